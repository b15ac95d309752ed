package scf

import (
	"log/slog"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

var number = isup.Number{Digits: "1632960001", Nature: isup.NatureNational, Plan: 1}

// pressedGate has seen a loop that is stuck for so long that it refuses calls.
func pressedGate(t *testing.T) *overload.Gate {
	log := slog.New(slog.DiscardHandler)
	l, stuck := loop.New(log), make(chan struct{})
	gate := overload.NewGate(overload.Options{
		Loops: []*loop.Loop{l}, Alarms: alarm.NewBoard(log), Awaited: func(call.Number, string) bool { return false },
	})
	t.Cleanup(func() { close(stuck); l.Close(); gate.Close() })
	for range 100 {
		l.Offer(func() { <-stuck })
	}
	for gate.Admit(overload.SIP, func() overload.Call { return overload.Call{} }) {
		time.Sleep(10 * time.Millisecond)
	}
	return gate
}

// A sender is a side that keeps what it sends.
type sender struct {
	*Side
	sent []sccp.Unitdata
}

func newSender(gate *overload.Gate) *sender {
	s := new(sender)
	s.Side = NewSide(Options{Gate: gate, Send: func(u sccp.Unitdata) error {
		s.sent = append(s.sent, u)
		return nil
	}})
	s.Configure(Settings{
		Subsystems: map[sccp.SSN]inap.Protocol{241: inap.CS1},
		Triggers:   []Trigger{{ServiceKey: 10}, {ServiceKey: 11, ContinueOnFailure: true}},
	})
	return s
}

type clock struct{}

func (clock) After(time.Duration, func()) tcap.Timer { return (*loop.Timer)(nil) }

func begin(p inap.Protocol, op inap.InitialDP, change func(*tcap.Message)) sccp.Unitdata {
	m := tcap.Message{
		Type: tcap.Begin, OTID: tcap.TransactionID{Value: 77, Size: 2},
		Dialogue: tcap.DialoguePortion{PDU: tcap.AARQ, Context: p.Context()}, Components: []tcap.Component{invocation(p, &op)},
	}
	change(&m)
	return sccp.Unitdata{
		Called: sccp.Address{SSN: 241}, Calling: sccp.Address{SSN: 12, PointCode: 200, HasPointCode: true},
		Via: 200, SLS: 5, ReturnOnError: true, Data: m.Append(nil),
	}
}

func unchanged(*tcap.Message) {}

func TestARefusalAtOnceIsWhatADialogueWouldHaveSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, l := pressedGate(t), loop.New(slog.New(slog.DiscardHandler))
		defer l.Close()
		for p := inap.CS1; p <= inap.CAP4; p++ {
			for _, key := range []int{10, 11} {
				early, late := newSender(gate), newSender(gate)
				endpoint := tcap.NewEndpoint(tcap.Options{
					Clock: clock{}, Send: late.Send, Accept: func(d *tcap.Dialogue) (tcap.Handler, tcap.Refusal) { return late.Accept(l, d) },
				})
				op := inap.InitialDP{ServiceKey: key, Called: number, Category: isup.CategoryOrdinary}
				begins := []sccp.Unitdata{ // the first is sent a gap too
					begin(p, op, unchanged),
					begin(p, op, func(m *tcap.Message) { m.Dialogue.Version = tcap.VersionOmitted }),
					begin(inap.CS1, op, func(m *tcap.Message) { m.Dialogue = tcap.DialoguePortion{} }),
					begin(p, inap.InitialDP{ServiceKey: key, Called: number, Dialled: number}, unchanged),
				}
				for _, u := range begins {
					endpoint.Receive(u)
				}
				for _, u := range begins {
					early.ShedsAtOnce(u)
				}
				if len(early.sent) != len(begins) || !reflect.DeepEqual(early.sent, late.sent) {
					t.Errorf("%v, key %d: got\n%+v, want\n%+v", p, key, early.sent, late.sent)
				}
			}
		}
	})
}

func TestWhatIsNotAnOrdinaryCallIsLeftToTheLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, op := newSender(pressedGate(t)), inap.InitialDP{ServiceKey: 10, Called: number}
		elsewhere := begin(inap.CS1, op, unchanged)
		elsewhere.Called.SSN = 6
		for name, u := range map[string]sccp.Unitdata{
			"priority":          begin(inap.CS1, inap.InitialDP{ServiceKey: 10, Called: number, Category: isup.CategoryPriority}, unchanged),
			"no trigger":        begin(inap.CS1, inap.InitialDP{ServiceKey: 12, Called: number}, unchanged),
			"another subsystem": elsewhere,
			"another context":   begin(inap.CS1, op, func(m *tcap.Message) { m.Dialogue.Context = ber.NewOID(1, 2, 3) }),
			"another version":   begin(inap.CS1, op, func(m *tcap.Message) { m.Dialogue.Version = tcap.VersionUnknown }),
			"no component":      begin(inap.CS1, op, func(m *tcap.Message) { m.Components = nil }),
			"another operation": begin(inap.CS1, op, func(m *tcap.Message) { m.Components[0].Op = tcap.LocalCode(55) }),
			"no argument":       begin(inap.CS1, op, func(m *tcap.Message) { m.Components[0].Parameter = nil }),
			"a Continue":        begin(inap.CS1, op, func(m *tcap.Message) { m.Type, m.DTID = tcap.Continue, m.OTID }),
		} {
			if s.ShedsAtOnce(u) || len(s.sent) > 0 {
				t.Errorf("%s: it is refused", name)
			}
		}
	})
}

// A glance may overlook a fault in a later field, but must otherwise agree with the decoder.
func FuzzGlance(f *testing.F) {
	for _, seed := range []struct {
		protocol inap.Protocol
		op       inap.InitialDP
		usual    bool
	}{
		{inap.CS1, inap.InitialDP{ServiceKey: 10, Called: number, Calling: number, Category: isup.CategoryOrdinary}, true},
		{inap.CAP3, inap.InitialDP{ServiceKey: 70000, Called: number, Category: isup.CategoryPriority, IMSI: "001010123456789"}, true},
		{inap.CS2, inap.InitialDP{ServiceKey: 10, Called: number}, false},
		{inap.CAP2, inap.InitialDP{ServiceKey: 10, Called: number, Dialled: number, Category: isup.CategoryPriority}, false},
	} {
		argument, err := seed.protocol.Append(nil, &seed.op)
		if _, usual := readUsual(argument); err != nil || usual != seed.usual {
			f.Errorf("%+v is usual: %t, %v", seed.op, usual, err)
		}
		f.Add(uint8(seed.protocol-inap.CS1), argument)
	}
	f.Fuzz(func(t *testing.T, which uint8, argument []byte) {
		protocol := inap.CS1 + inap.Protocol(which)%inap.CAP4
		got, readable := glance(protocol, argument)
		decoded, err := protocol.Decode(inap.CodeInitialDP, argument)
		if err != nil {
			return
		}
		op := decoded.(*inap.InitialDP)
		if want := (gist{op.ServiceKey, op.Called, op.Category}); !readable || got != want {
			t.Errorf("got %+v, %t; want %+v", got, readable, want)
		}
	})
}
