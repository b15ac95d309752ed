package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// A tally is the counts of replay --json.
type tally struct{ Calls, Matched, Differs, Skipped int }

// counts checks that the output is one JSON object, whose details add up to these counts.
func (o outcome) counts(want tally) {
	o.t.Helper()
	var got struct {
		tally
		Details []struct{ Result, Reason string }
	}
	if err := json.Unmarshal([]byte(o.stdout), &got); err != nil {
		o.t.Fatalf("%s: %v in\n%s", o.command, err, o.stdout)
	}
	results := map[string]int{}
	for _, call := range got.Details {
		if results[call.Result]++; call.Result != "matched" && call.Reason == "" {
			o.t.Errorf("%s: a call is %s, with no reason", o.command, call.Result)
		}
	}
	if detailed := (tally{len(got.Details), results["matched"], results["differs"], results["skipped"]}); got.tally != want || detailed != want {
		o.t.Errorf("%s: the counts are %+v and the details %+v, want %+v", o.command, got.tally, detailed, want)
	}
}

func TestReplayForPeople(t *testing.T) {
	t.Parallel()
	o := tandem(t, "replay", demoCapture(t)).exits(0).prints("Captured", "Replayed", "point code 2, 3 calls: 3 matched, 0 differ, 0 skipped")
	if o.stderr != "" {
		t.Errorf("with no terminal, it still drew %q", o.stderr)
	}
	tandem(t, "replay", demoCapture(t), "--as", "0-0-1").exits(0).prints("point code 1, 3 calls: 3 matched")
}

func TestReplayFlags(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		flag, value string
		calls       int
	}{
		{"--speed", "10", 3},
		{"--number", "01632 960001", 2},
		{"--number", "5550100", 0},
		{"--circuit", "1", 2},
		{"--circuit", "2-31", 0},
		{"--from", secondCall(t, 0), 2},
		{"--until", secondCall(t, -time.Microsecond), 1},
	} {
		tandem(t, "replay", "--json", demoCapture(t), c.flag, c.value).exits(0).counts(tally{Calls: c.calls, Matched: c.calls})
	}
	// The file has no trigger for the third call.
	tandem(t, "replay", "--json", demoCapture(t), "--config", "testdata/tandem.yaml").exits(failed).counts(tally{Calls: 3, Matched: 2, Differs: 1})
}

func TestARouteThatIsMissingMakesACallDiffer(t *testing.T) {
	t.Parallel()
	path := edited(t, "from: exchange,", "from: exchange, prefix: +4420,")
	tandem(t, "replay", demoCapture(t), "-c", path).exits(failed).prints("differs", "Captured", "Replayed", "1 matched, 2 differ")
	tandem(t, "replay", demoCapture(t), "-c", path, "--json").exits(failed).counts(tally{Calls: 3, Matched: 1, Differs: 2})
}

func TestARecordedReplayReplays(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "again.pcap")
	tandem(t, "replay", demoCapture(t), "--pcap", path).exits(0)
	tandem(t, "replay", "--json", path).exits(0).counts(tally{Calls: 3, Matched: 3})
}

func TestReplayRefusals(t *testing.T) {
	t.Parallel()
	capture := must(os.ReadFile(demoCapture(t)))
	path := write(t, "precious.pcap", capture)
	tandem(t, "replay", path, "--as", "9").refuses("--as", "9")
	tandem(t, "replay", path, "--as", "nine").refuses("--as", `"nine"`)
	tandem(t, "replay", path, "--speed", "-1").refuses("--speed")
	tandem(t, "replay", path, "--enum").refuses("--enum", "-c")
	tandem(t, "replay", path, "--pcap", filepath.Join(t.TempDir(), "absent", "x")).refuses("--pcap")
	tandem(t, "replay", path, "--pcap", path).refuses("overwrite")
	if string(must(os.ReadFile(path))) != string(capture) {
		t.Error("the capture was changed")
	}
}

func TestReplayOfRealCalls(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]tally{
		"isup.cap":                 {Calls: 1, Matched: 1},
		"m3ua_isup.cap":            {Calls: 94, Matched: 94},
		"isup_load_generator.pcap": {Calls: 1149, Matched: 1091, Skipped: 58},
	} {
		tandem(t, "replay", "--json", testenv.Shared(t, "captures/"+name)).exits(0).counts(want)
	}
}
