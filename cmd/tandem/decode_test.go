package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// A message is a line of decode --json.
type message struct {
	Time            time.Time
	Protocol, Type  string
	OPC, DPC, CIC   int
	Called, Calling string
	Cause           int
}

// isup checks that every line is JSON, and returns the ISUP messages.
func (o outcome) isup() (messages []message) {
	o.t.Helper()
	for line := range strings.Lines(o.stdout) {
		var m message
		if err := json.Unmarshal([]byte(line), &m); err != nil || m.Protocol == "" {
			o.t.Fatalf("%s: not a message in JSON (%v): %s", o.command, err, line)
		}
		if m.Protocol == "ISUP" {
			messages = append(messages, m)
		}
	}
	return messages
}

// demoMessages returns the reset, and the five messages of each call.
func demoMessages(t *testing.T) []message {
	t.Helper()
	messages := tandem(t, "decode", "--json", demoCapture(t)).exits(0).isup()
	if len(messages) != 12 {
		t.Fatalf("the demo has these messages: %v", messages)
	}
	return messages
}

// secondCall returns the moment of the second IAM, as a flag takes it.
func secondCall(t *testing.T, offset time.Duration) string {
	t.Helper()
	return demoMessages(t)[7].Time.Add(offset).Format(time.RFC3339Nano)
}

func TestDecodeForPeople(t *testing.T) {
	t.Parallel()
	tandem(t, "decode", demoCapture(t)).exits(0).prints(
		"M3UA  ASPUP", "1 → 2  ISUP  CIC 1  IAM  from 1632960999 to 1632960001", "called party number", "normal call clearing")
}

func TestDecodeAsJSON(t *testing.T) {
	t.Parallel()
	messages := demoMessages(t)
	iam, rel := messages[2], messages[5]
	if want := (message{iam.Time, "ISUP", "IAM", 1, 2, 1, "1632960001", "1632960999", 0}); iam != want {
		t.Errorf("got %+v, want %+v", iam, want)
	}
	if want := (message{rel.Time, "ISUP", "REL", 1, 2, 1, "", "", 16}); rel != want {
		t.Errorf("got %+v, want %+v", rel, want)
	}
}

func TestDecodeFilters(t *testing.T) {
	t.Parallel()
	const reset, call = "RSC RLC ", "IAM ACM ANM REL RLC "
	for _, c := range []struct{ flag, value, want string }{
		{"--number", "+441632960001", call + call},
		{"--number", "5550100", ""},
		{"--circuit", "1-15", reset + call + call},
		{"--circuit", "2,17", ""},
		{"--from", secondCall(t, 0), call},
		{"--until", secondCall(t, -time.Microsecond), reset + call},
		{"--from", "1h", ""},
	} {
		o, got := tandem(t, "decode", "--json", demoCapture(t), c.flag, c.value).exits(0), ""
		for _, m := range o.isup() {
			got += m.Type + " "
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", o.command, got, c.want)
		}
		if c.want == "" {
			o.complains("no message passes the filter")
		}
	}
}

func TestThePointCodeFormatCanBeForced(t *testing.T) {
	t.Parallel()
	tandem(t, "decode", demoCapture(t), "--point-code-format", "24").exits(0).prints("0-0-1 → 0-0-2")
}

// The tests below hold for both of the commands that read a capture.
var readers = []string{"decode", "replay"}

func TestBadFlags(t *testing.T) {
	t.Parallel()
	for _, name := range readers {
		for _, flag := range []string{"--circuit", "--from", "--until", "--variant", "--point-code-format"} {
			tandem(t, name, demoCapture(t), flag, "wrong").refuses(flag, `"wrong"`)
		}
	}
}

func TestFilesThatCannotBeUsed(t *testing.T) {
	t.Parallel()
	const fileHeader = 24
	capture := must(os.ReadFile(demoCapture(t)))
	for path, want := range map[string]string{
		"absent.pcap":                          "absent.pcap",
		t.TempDir():                            "is a folder",
		write(t, "empty", nil):                 "is empty",
		"testdata/tandem.yaml":                 "is text",
		write(t, "bare", capture[:fileHeader]): "holds no packets",
	} {
		for _, name := range readers {
			tandem(t, name, path).refuses(want)
			tandem(t, name, path, "--json").refuses(want)
		}
	}
}

func TestACutFileIsReadUpToTheCut(t *testing.T) {
	t.Parallel()
	capture := string(must(os.ReadFile(demoCapture(t))))
	capture, _, _ = strings.Cut(capture, "Tandem-Service-Key")                             // the third call's INVITE
	path := write(t, "cut.pcap", []byte(capture[:strings.LastIndex(capture, "BYE sip:")])) // in the second call
	if got := tandem(t, "decode", "--json", path).exits(0).complains("warning:", "cut short").isup(); len(got) != 10 {
		t.Errorf("decode read %d ISUP messages, want 10", len(got))
	}
	tandem(t, "replay", "--json", path).exits(0).complains("warning:", "cut short").counts(tally{Calls: 2, Matched: 1, Skipped: 1})
}

func TestEverySharedCapture(t *testing.T) {
	t.Parallel()
	decoded := map[string]string{
		"ansi_tcap_over_itu_sccp_over_mtp3_over_mtp2.pcap": "ANSI TCAP",

		"bicc.pcap":                 "BICC",
		"camel.pcap":                "ITU TCAP Begin",
		"camel2.pcap":               "ITU TCAP Begin",
		"centile_m3ua.cap":          "M3UA  DAVA",
		"isup.cap":                  "CFN",
		"isup_load_generator.pcap":  "cause 19",
		"japan_tcap_over_m2pa.pcap": "3003 → 2730  SCCP",
		"m3ua_isup.cap":             "ANM",
	}
	withoutSS7 := map[string]string{
		"sctp-INIT-collision.cap": "32 SCTP control",
		"sip-rtp-g711.pcap":       "839 RTP, 10 SIP",
		"sipp_dtmf_2833_1.pcap":   "10 RTP",
	}
	folder := testenv.Shared(t, "captures")
	for _, file := range must(os.ReadDir(folder)) {
		t.Run(file.Name(), func(t *testing.T) {
			path := filepath.Join(folder, file.Name())
			if holds, ok := withoutSS7[file.Name()]; ok {
				tandem(t, "decode", path).refuses("no SS7", holds)
				tandem(t, "replay", path).refuses(holds)
				return
			}
			tandem(t, "decode", path).exits(0).prints(" → ", decoded[file.Name()])
			if o := tandem(t, "decode", "--json", path).exits(0); len(o.isup()) == 0 && !strings.Contains(strings.ToLower(o.stdout), `"initialdp"`) {
				tandem(t, "replay", path).refuses("it holds")
			}
		})
	}
}
