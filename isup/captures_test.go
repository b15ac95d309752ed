package isup

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// A dissection maps tshark's field names to their first value in one message.
type dissection map[string]string

// dissect returns every ISUP message of a capture. A packet may bundle several, as JSON keys
// that repeat, so the text is read as a stream: each "isup_raw" starts a message.
func dissect(t *testing.T, path string, options []string) []dissection {
	t.Helper()
	out := tshark(t, nil, append([]string{"-r", path, "-Y", "isup", "-T", "json", "-x", "-J", "isup"}, options...)...)
	var (
		messages []dissection
		previous string
	)
	for tokens := json.NewDecoder(bytes.NewReader(out)); ; {
		token, err := tokens.Token()
		if errors.Is(err, io.EOF) {
			return messages
		} else if err != nil {
			t.Fatal(err)
		}
		text, ok := token.(string)
		if !ok {
			continue
		}
		if text == "isup_raw" {
			messages = append(messages, dissection{})
		} else if last := len(messages) - 1; last >= 0 {
			if _, seen := messages[last][previous]; !seen {
				messages[last][previous] = text
			}
		}
		previous = text
	}
}

func TestCapturesDecodeAsInTshark(t *testing.T) {
	for name, options := range map[string][]string{
		"vectors-isup.pcap":        nil,
		"m3ua_isup.cap":            nil,
		"isup.cap":                 {"-o", "m3ua.version:Internet Draft version 6"},
		"isup_load_generator.pcap": {"-o", "mtp2.capture_contains_frame_check_sequence:TRUE"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			messages := dissect(t, testenv.Shared(t, "captures/"+name), options)
			if len(messages) == 0 {
				t.Fatal("tshark finds no ISUP")
			}
			t.Logf("%d messages", len(messages))
			for _, d := range messages {
				checkDissection(t, d)
			}
		})
	}
}

func checkDissection(t *testing.T, d dissection) {
	t.Helper()
	wire := octets(d["isup_raw"])
	m, err := ITU.Decode(wire)
	if err != nil {
		t.Fatalf("%x: %v", wire, err)
	}
	for field, got := range map[string]string{
		"isup.cic":             strconv.Itoa(int(m.CIC)),
		"isup.message_type":    strconv.Itoa(int(m.Type)),
		"isup.called":          digitsOf(m, ParamCalledPartyNumber),
		"isup.calling":         digitsOf(m, ParamCallingPartyNumber),
		"isup.cause_indicator": causeOf(m),
	} {
		if got != d[field] {
			t.Errorf("%x: %s is %q, and tshark says %q", wire, field, got, d[field])
		}
	}
	if again, err := ITU.Append(nil, m); err != nil || !bytes.Equal(again, wire) {
		t.Errorf("%x is encoded again as %x, %v", wire, again, err)
	}
}

func digitsOf(m Message, code Code) string {
	value, _ := m.Get(code)
	n, _ := ParseNumber(value)
	if n.Stop {
		return n.Digits + "F"
	}
	return n.Digits
}

func causeOf(m Message) string {
	value, _ := m.Get(ParamCauseIndicators)
	c, err := ParseCause(value)
	if err != nil || c.Standard != 0 { // tshark shows only ITU's values
		return ""
	}
	return strconv.Itoa(int(c.Value))
}
