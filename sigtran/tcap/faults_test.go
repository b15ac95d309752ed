package tcap

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"
)

// A peer's bad messages, and what follows from each. OURS stands for an established dialogue's ID.
var badMessages = []struct {
	name, wire string
	want       []string
}{
	{"nothing", "", nil},
	{"ANSI", "e208 c70401020304 e800", nil},
	{"Unidirectional", "610a 6c08 a106020101020100", nil},
	{"unknown type", "6303 480107", []string{"Abort 07 unrecognised message type"}},
	{"unknown type, no ID", "6300", nil},
	{"unknown type, in a dialogue", "660a 48020a0b 4904OURS", []string{"Abort 0a0b unrecognised message type", "protocol error: unrecognised message type"}},
	{"Begin cut short", "6220 480107 6c", []string{"Abort 07 badly formatted transaction portion"}},
	{"Begin with a cut portion", "6205 480107 6c09", []string{"Abort 07 badly formatted transaction portion"}},
	{"Begin with a stray element", "6205 480107 0500", []string{"Abort 07 incorrect transaction portion"}},
	{"Begin with our ID", "6209 480107 4904OURS", []string{"Abort 07 incorrect transaction portion"}},
	{"Begin with a long ID", "6207 48050102030405", nil},
	{"Begin with a bad dialogue portion", "6207 480107 6b020500", []string{"Abort 07 ABRT by provider"}},
	{"Begin with a dialogue abort", "6217 480107 6b12 2810 060700118605010101 a005 6403800100", []string{"Abort 07 ABRT by provider"}},
	{"Begin of another version", "621e 480107 6b19 2817 060700118605010101 a00c 600a 80020640 a10406022a03", []string{"Abort 07 rejected 2 1.2.3 by provider"}},
	{"Continue for nobody", "6506 480107 490108", []string{"Abort 07 unrecognised transaction ID"}},
	{"End for nobody", "6403 490108", nil},
	{"Abort for nobody", "6703 490108", nil},
	{"Continue without its own ID", "6506 4904OURS", nil},
	{"End with a stray element", "6408 4904OURS 0500", []string{"protocol error: incorrect transaction portion"}},
	{"Continue with a bad dialogue portion", "650c 48020a0b 4904OURS 6b00", []string{"Abort 0a0b ABRT by provider", "protocol error"}},
}

func TestBadMessages(t *testing.T) {
	for _, c := range badMessages {
		t.Run(c.name, func(t *testing.T) {
			l := established(t)
			l.hearOctets(octets(strings.ReplaceAll(c.wire, "OURS", l.d.ID())))
			l.expect(c.want...)
		})
	}
}

func TestANSIIsRefusedByName(t *testing.T) {
	_, err := Decode(octets("e208 c70401020304 e800"))
	equal(t, errors.Is(err, ErrANSI), true)
}

var badComponents = []struct{ name, wire, received, sent string }{
	{"unknown tag", "a503 020105", "Reject local unrecognised component", "Reject unrecognised component"},
	{"cut short", "a109 020105", "Reject local badly structured component", "Reject badly structured component"},
	{"cut argument", "a108 020105 020100 3005", "Reject 5 local badly structured component", "Reject 5 badly structured component"},
	{"no operation", "a103 020105", "Reject 5 local mistyped component", "Reject 5 mistyped component"},
	{"ID out of range", "a107 02020100 020100", "Reject local mistyped component", "Reject mistyped component"},
	{"two arguments", "a10a 020105 020100 0500 0500", "Reject 5 local mistyped component", "Reject 5 mistyped component"},
	{"bad error for ours", "a303 020101", "Reject 1 op 0 local mistyped component", "Reject 1 mistyped component"},
	{"bad Reject", "a403 020101", "Reject 1 local mistyped component", ""},
	{"Reject for nobody", "a406 020109 810101", "Reject 9 unrecognised operation", ""},
	{"result for nobody", "a203 020109", "Reject 9 local result for an unrecognised invoke ID", "Reject 9 result for an unrecognised invoke ID"},
	{"error for nobody", "a306 020109 020100", "Reject 9 local error for an unrecognised invoke ID", "Reject 9 error for an unrecognised invoke ID"},
	{"link to nobody", "a109 020105 800109 020100", "Reject 5 local unrecognised linked ID", "Reject 5 unrecognised linked ID"},
	{"one ID twice", "a106020105020100 a106020105020101", "Invoke 5 op 0, Reject 5 local duplicate invoke ID", "Reject 5 duplicate invoke ID"},
	{"good, bad, good", "a106020104020100 a103020105 a106020106020100", "Invoke 4 op 0, Reject 5 local mistyped component", "Reject 5 mistyped component"},
}

func (l *lab) hearEncodedComponents(b []byte) {
	m := Message{Type: Continue, OTID: peerID, DTID: l.d.ownID()}
	l.hearOctets(m.appendWith(nil, b))
}

func TestBadComponents(t *testing.T) {
	for _, c := range badComponents {
		t.Run(c.name, func(t *testing.T) {
			l := established(t)
			l.d.Invoke(LocalCode(99), nil, 0) // queued, and not for a Reject to take along
			l.hearEncodedComponents(octets(c.wire))
			want := []string{"received, " + c.received}
			if c.sent != "" {
				want = append(want, "Continue 0a0b, "+c.sent)
			}
			l.expect(want...)
		})
	}
}

func TestRejectTravelsWithTheUsersAnswer(t *testing.T) {
	l := newLab(t)
	l.onReceive = func() { equal(t, l.d.End(), nil) }
	begin := Message{Type: Begin, OTID: peerID, Dialogue: request}
	l.hearOctets(begin.appendWith(nil, octets("a103020105")))
	l.expect("received, Reject 5 local mistyped component", "End 0a0b accepted, Reject 5 mistyped component")
}

func TestPeersIDIsTakenWhileWePerformIt(t *testing.T) {
	l := established(t)
	l.hearComponents(invoke(-3, 48))
	l.d.Performing(-3)
	l.hearComponents(invoke(-3, 31))
	l.d.Error(-3, LocalCode(4), nil)
	l.hearComponents(invoke(-3, 31))
	l.expect("received, Invoke -3 op 48", "received, Reject -3 local duplicate invoke ID",
		"Continue 0a0b, Reject -3 duplicate invoke ID", "received, Invoke -3 op 31")
}

// FuzzReceive counts on the lab to check that all we send decodes, and that nothing is left over.
func FuzzReceive(f *testing.F) {
	placeholder := octets("feedc0de")
	for _, c := range badMessages {
		f.Add(true, octets(strings.ReplaceAll(c.wire, "OURS", "feedc0de")))
	}
	for _, c := range badComponents {
		f.Add(true, octets(c.wire))
	}
	for _, m := range samples() {
		f.Add(false, m.Append(nil))
	}
	f.Fuzz(func(t *testing.T, answered bool, b []byte) {
		l := newLab(t)
		l.begin(capV2)
		if answered {
			l.hearEncodedComponents(b)
		}
		l.hearOctets(bytes.ReplaceAll(b, placeholder, octets(l.d.ID())))
		l.pass(time.Hour)
		l.events = nil
		if owner := Owner(b, 3); owner < 0 || owner > 2 {
			t.Errorf("owner %d of 3", owner)
		}
		if m, err := Decode(b); err == nil {
			roundTrip(t, m)
		}
	})
}

func TestOctetsAfterAMessageGiveItNoTransactionID(t *testing.T) {
	seven := TransactionID{7, 1}
	for wire, want := range map[string][2]TransactionID{
		"62034801074904feedc0de": {seven, {}},
		"6203480107480109":       {seven, {}},
		"6403490107480109":       {{}, seven},
		"6403490107490109":       {{}, seven},
	} {
		if m, err := Decode(octets(wire)); err != nil || [2]TransactionID{m.OTID, m.DTID} != want {
			t.Errorf("%s: got %+v, %v", wire, m, err)
		}
	}
	if m, err := Decode(octets("620748050102030405480102")); err == nil {
		t.Errorf("a later ID stands in for one that is too long: %+v", m)
	}
}
