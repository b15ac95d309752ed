package mgcp

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func parseAll(text string) (messages []Message, faults []error) {
	for m, err := range Parse([]byte(text)) {
		messages, faults = append(messages, m), append(faults, err)
	}
	return messages, faults
}

const createText = "CRCX 17 ds/e1-1/5@mgw MGCP 1.0\r\nC: 1F\r\nL: p:20, a:PCMA\r\nK:\r\n\r\nv=0\r\nc=IN IP4 192.0.2.1\r\n"

var create = Message{
	Verb: CRCX, ID: 17, Endpoint: "ds/e1-1/5@mgw",
	Params: []Param{{CallID, "1F"}, {LocalOptions, "p:20, a:PCMA"}, {ResponseAck, ""}},
	SDP:    []string{"v=0", "c=IN IP4 192.0.2.1"},
}

func TestMessagesAndTheirText(t *testing.T) {
	for text, want := range map[string]Message{
		createText:                        create,
		"000 999999999\r\n":               {ID: 999_999_999},
		"510 3 not so good\r\n":           {ID: 3, Code: ProtocolError, Comment: "not so good"},
		"200 3\r\n\r\nv=0\r\n\r\nv=0\r\n": {ID: 3, Code: OK, SDP: []string{"v=0", "", "v=0"}},
	} {
		if got := string(want.Append([]byte("x"))); got != "x"+text {
			t.Errorf("wrote %q, want %q", got, text)
		}
		if got, faults := parseAll(text); !reflect.DeepEqual(got, []Message{want}) || faults[0] != nil {
			t.Errorf("%q is %+v, %v", text, got, faults)
		}
	}
}

var spellings = []string{
	strings.ReplaceAll(createText, "\r", ""),
	strings.ReplaceAll(createText, "\n", ""),
	strings.TrimSpace(createText),
	"\r\n" + createText + "\r\n\r\n\x00",
	createText + ".\r\n",
	"crcx\t0017  ds/e1-1/5@mgw mgcp 0.1 TGCP 1.0 \nc:1F\nl :\tp:20, a:PCMA \nk: \n \nv=0\nc=IN IP4 192.0.2.1",
}

func TestHoweverItIsSpelt(t *testing.T) {
	for _, text := range spellings {
		if got, faults := parseAll(text); !reflect.DeepEqual(got, []Message{create}) || faults[0] != nil {
			t.Errorf("%q is %+v, %v", text, got, faults)
		}
	}
}

var malformed = map[string]string{
	"hello there":                       "neither a verb nor",
	"2000 1":                            "neither a verb nor",
	"200":                               "is not a number",
	"200 0":                             "is not a number",
	"RSIP 1000000000 a@b MGCP 1.0":      "is not a number",
	"RSIP 1 a@b":                        "needs an endpoint and a version",
	"RSIP 1 a MGCP 1.0":                 "needs an endpoint and a version",
	"RSIP 1 a@b MGCP 2.0":               "only MGCP 1.0",
	"RSIP 1 a@b MGCP 1.0\r\nRM restart": "not a parameter",
}

func TestAFaultSparesItsNeighbours(t *testing.T) {
	for text, want := range malformed {
		got, faults := parseAll("200 5 OK\n.\n" + text + "\r\n.\r\n" + createText)
		if len(got) != 3 || got[0].ID != 5 || !reflect.DeepEqual(got[2], create) || faults[0] != nil || faults[2] != nil {
			t.Fatalf("around %q: %+v, %v", text, got, faults)
		}
		if faults[1] == nil || !strings.Contains(faults[1].Error(), want) {
			t.Errorf("%q: %v, want %q", text, faults[1], want)
		}
	}
}

func TestListsComeInBothForms(t *testing.T) {
	got, _ := parseAll("200 1\nI: A1, B2\nM: sendrecv\ni:C3\nI:\n")
	if list := got[0].List(ConnectionID); !slices.Equal(list, []string{"A1", "B2", "C3"}) {
		t.Error(list)
	}
}

func TestCovers(t *testing.T) {
	const one = "ds/e1-2/17@mgw"
	for want, names := range map[bool][]Endpoint{
		true: {one, "DS/E1-2/17@MGW", "*@mgw", "ds/*@mgw", "ds/e1-2/*@mgw", "*/*/17@mgw", "ds/e1-[1-2]/[1-15,17-31]@mgw", "ds/e1-[2]/*@mgw", "ds/e[1]-[2]/[17]@mgw"},
		false: {
			"", "*", "*@other", "ds/e1-2@mgw", "ds/e1-1/*@mgw", "ds/e1-2/1@mgw", "ds/e1-2/17/*@mgw", "ds/e1-2/$@mgw", "*/e1-2@mgw",
			"ds/e1-2/[1-16,18]@mgw", "ds/e1-2/[1-31@mgw", "ds/e1-2/[x-y]@mgw", "ds/t1-[2]/17@mgw", "ds/e[1]/17@mgw", "[1]/*@mgw",
		},
	} {
		for _, name := range names {
			if name.Covers(one) != want {
				t.Errorf("%q covers %s: want %v", name, one, want)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range spellings {
		f.Add(text)
	}
	for text := range malformed {
		f.Add(text + "\n.\nRSIP 2 ds/[1-2,4]/*@mgw MGCP 1.0\nRM: forced")
	}
	f.Fuzz(func(t *testing.T, text string) {
		for m, err := range Parse([]byte(text)) {
			if m.Endpoint.Covers("ds/1/5@mgw"); err != nil {
				continue
			}
			if again, faults := parseAll(string(m.Append(nil))); !reflect.DeepEqual(again, []Message{m}) || faults[0] != nil {
				t.Errorf("%#v came back as %#v, %v", m, again, faults)
			}
		}
	})
}
