//go:build linux

package interop

import (
	"encoding/json"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// A packet is what tshark makes of one, by the names of its fields.
type packet map[string][]string

func (p packet) get(field string) string { return strings.Join(p[field], ",") }

var fields = []string{
	"frame.number", "frame.protocols", "_ws.malformed", "_ws.expert.severity", "_ws.expert.message",
	"mtp3.opc", "isup.message_type", "isup.called", "isup.calling", "isup.cause_indicator",
	"sip.Method", "sip.Status-Code", "sip.CSeq.method", "sip.resend", "sip.r-uri.user",
}

// dissect reads a capture with no settings but those given, whatever the user's own may be.
func dissect(t *testing.T, path string, settings ...string) (packets []packet) {
	t.Helper()
	tshark := exec.CommandContext(t.Context(), testenv.Program(t, "tshark", "tshark"), "-n", "-r", path, "-T", "json")
	for _, field := range fields {
		tshark.Args = append(tshark.Args, "-e", field)
	}
	tshark.Args = append(tshark.Args, settings...)
	tshark.Env = append(tshark.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	out, err := tshark.Output()
	check(t, err)
	var frames []struct {
		Source struct{ Layers packet } `json:"_source"`
	}
	check(t, json.Unmarshal(out, &frames))
	for _, frame := range frames {
		packets = append(packets, frame.Source.Layers)
	}
	return packets
}

// recording runs a command with --pcap, and returns its packets. Each must be M3UA or SIP, and draw
// no warning.
func recording(t *testing.T, args ...string) []packet {
	t.Helper()
	path := filepath.Join(t.TempDir(), "recorded.pcap")
	start(t, tandemPath(t), append(args, "--pcap", path)...).awaitSuccess()
	return soundPackets(t, path)
}

// A tally counts messages by their names.
type tally map[string]int

var callControl = map[string]string{"1": "IAM", "6": "ACM", "7": "CON", "9": "ANM", "12": "REL", "44": "CPG"}

// count names ISUP's call control with its sender and cause, and SIP by its method or status.
func count(packets []packet) tally {
	counts := tally{}
	for _, p := range packets {
		if name := callControl[p.get("isup.message_type")]; name != "" {
			counts[strings.TrimSpace(p.get("mtp3.opc")+" "+name+" "+p.get("isup.cause_indicator"))]++
		} else if p.get("sip.resend") == "0" {
			counts[strings.TrimSpace(p.get("sip.Status-Code")+" "+p.get("sip.CSeq.method"))]++
		}
	}
	delete(counts, "183 INVITE") // it can lose a race with the CANCEL
	return counts
}

func expectTally(t *testing.T, packets []packet, want tally) {
	t.Helper()
	if got := count(packets); !maps.Equal(got, want) {
		t.Errorf("tshark counts\n%v, want\n%v", got, want)
	}
}

// values lists a field in the order of the capture, without the stop digit that a number may have.
func values(packets []packet, field string) (all []string) {
	for _, p := range packets {
		for _, value := range p[field] {
			all = append(all, strings.TrimSuffix(value, "F"))
		}
	}
	return all
}

func TestTsharkReadsTheDemo(t *testing.T) {
	t.Parallel()
	packets := recording(t, "demo")
	expectTally(t, packets, tally{
		"1 IAM": 1, "2 ACM": 1, "2 ANM": 1, "1 REL 16": 1,
		"2 IAM": 1, "1 ACM": 1, "1 ANM": 1, "2 REL 16": 1,
		"INVITE": 5, "100 INVITE": 4, "180 INVITE": 2, "486 INVITE": 1, "200 INVITE": 4, "ACK": 5, "BYE": 4, "200 BYE": 4,
	})
	expectOperations(t, packets, "0 23 20 24 23 20 24 24", "")
	for field, want := range map[string][]string{
		"isup.called":    {extension, subscriber, freephone, firstTarget, secondTarget},
		"isup.calling":   {subscriber, extension, subscriber},
		"sip.r-uri.user": {e164(extension), e164(subscriber), e164(freephone), e164(firstTarget), e164(secondTarget)},
	} {
		if got := slices.Compact(values(packets, field)); !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v", field, got, want)
		}
	}
}

func TestTsharkReadsAReplay(t *testing.T) {
	for name, c := range map[string]struct {
		settings []string // that the original needs
		calls    int
		want     tally
	}{
		"isup.cap": {[]string{"-o", "m3ua.version:Internet Draft version 6"}, 1, tally{
			"11522 IAM": 1, "12163 ACM": 1, "12163 ANM": 1, "11522 REL 16": 1,
			"INVITE": 1, "100 INVITE": 1, "180 INVITE": 1, "200 INVITE": 1, "ACK": 1, "BYE": 1, "200 BYE": 1,
		}},
		"m3ua_isup.cap": {nil, 94, tally{
			"1 IAM": 94, "2 ACM": 94, "2 ANM": 94, "1 REL 16": 94,
			"INVITE": 94, "100 INVITE": 94, "180 INVITE": 94, "200 INVITE": 94, "ACK": 94, "BYE": 94, "200 BYE": 94,
		}},
		"isup_load_generator.pcap": {nil, 1091, tally{
			"1 IAM": 541, "2 ACM": 540, "2 ANM": 342, "2 CON": 1, "1 REL 16": 344, "1 REL 19": 209,
			"2 IAM": 550, "1 ACM": 549, "1 ANM": 350, "2 REL 16": 347, "2 REL 19": 191,
			"INVITE": 1091, "100 INVITE": 1091, "ACK": 1091,
			"200 INVITE": 693, "BYE": 693, "200 BYE": 693,
			"CANCEL": 370, "200 CANCEL": 370, "487 INVITE": 370, "480 INVITE": 28,
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := testenv.Shared(t, "captures/"+name)
			original, replayed := dissect(t, path, c.settings...), recording(t, "replay", path)
			expectTally(t, replayed, c.want)
			for _, field := range []string{"isup.called", "isup.calling"} {
				expectAmong(t, values(replayed, field), c.calls, values(original, field))
			}
		})
	}
}

// expectAmong checks that each call has a number of the capture's, and none more often than there.
func expectAmong(t *testing.T, numbers []string, calls int, captured []string) {
	t.Helper()
	if len(numbers) != calls {
		t.Errorf("%d numbers in %d calls", len(numbers), calls)
	}
	left := tally{}
	for _, number := range captured {
		left[number]++
	}
	for _, number := range numbers {
		if left[number]--; left[number] < 0 {
			t.Errorf("%s is not a number of the capture's", number)
		}
	}
}
