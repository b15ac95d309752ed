package ssf

import (
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/sipconv"
)

// A bench is one call and its SCP, for what cannot be brought about from outside a gateway.
// Whole calls are tested in testbed/calls.
type bench struct {
	loop     *loop.Loop
	model    *call.Model
	endpoint *tcap.Endpoint
	scp      *SCP
	sent     []tcap.Message
	failSend func() error
	causes   []call.CauseValue // of the calls that have ended
}

func (b *bench) Loop() *loop.Loop  { return b.loop }
func (b *bench) Fault()            {}
func (b *bench) Handle(call.Event) {}

func (b *bench) After(d time.Duration, run func()) tcap.Timer { return b.loop.After(d, nil, run) }

func (b *bench) send(u sccp.Unitdata) error {
	if fail := b.failSend; fail != nil {
		b.failSend = nil
		return fail()
	}
	m, err := tcap.Decode(u.Data)
	b.sent = append(b.sent, m)
	return err
}

// onBench checks that the call ends with the cause, that these messages were sent, and that nothing is left.
func onBench(t *testing.T, cause call.CauseValue, messages []tcap.MessageType, test func(*bench)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		log := slog.New(slog.DiscardHandler)
		b := &bench{loop: loop.New(log)}
		defer b.loop.Close()
		b.model = call.NewModel(call.Options{OnEnd: func(r call.Record) { b.causes = append(b.causes, r.Cause.Value) }})
		b.endpoint = tcap.NewEndpoint(tcap.Options{Clock: b, Send: b.send})
		b.scp = New(Options{
			Protocol: inap.CS1, Timeout: time.Second, Plan: sipconv.Plan{CountryCode: "44"}, Log: log,
			Endpoint: func(*loop.Loop) *tcap.Endpoint { return b.endpoint }, Malformed: func(err error) { panic(err) },
		})
		test(b)
		synctest.Wait()
		b.loop.Do(func() {
			var sent []tcap.MessageType
			for _, m := range b.sent {
				sent = append(sent, m.Type)
			}
			if !slices.Equal(b.causes, []call.CauseValue{cause}) || !slices.Equal(sent, messages) {
				t.Errorf("ended with %v after %v, want %v after %v", b.causes, sent, cause, messages)
			}
			if b.endpoint.Dialogues()+b.loop.Timers() > 0 {
				t.Errorf("%d dialogues and %d timers are left", b.endpoint.Dialogues(), b.loop.Timers())
			}
		})
	})
}

// dial has the caller's events wait in the loop's queue while the call begins.
func (b *bench) dial(setup call.Setup, events ...call.Event) {
	b.loop.Do(func() {
		line := b.model.Begin(b, call.Party{}, setup, nil, call.Arming{Service: b.scp.Ask(), Points: call.AnalysedInfo})
		for _, e := range events {
			line.Report(e)
		}
	})
	synctest.Wait()
}

func (b *bench) invoke(code inap.Code, argument []byte) {
	m := tcap.Message{
		Type: tcap.Continue, OTID: tcap.TransactionID{Value: 1, Size: 1}, DTID: b.sent[0].OTID,
		Components: []tcap.Component{{Type: tcap.Invoke, ID: 1, Op: in.Code(code), Parameter: argument}},
	}
	b.loop.Do(func() { b.endpoint.Receive(sccp.Unitdata{Data: m.Append(nil)}) })
}

var aborted = []tcap.MessageType{tcap.Begin, tcap.Abort}

func TestAPanicInAHandlerEndsTheCall(t *testing.T) {
	onBench(t, call.TemporaryFailure, aborted, func(b *bench) {
		b.dial(call.Setup{})
		b.invoke(200, nil)
	})
}

func TestAFailureToBeginEndsTheCall(t *testing.T) {
	for _, fail := range []func() error{func() error { return errors.New("no route") }, func() error { panic("no route") }} {
		onBench(t, call.TemporaryFailure, nil, func(b *bench) {
			b.failSend = fail
			b.dial(call.Setup{})
		})
	}
}

func TestAPanicInATimerEndsTheCall(t *testing.T) {
	onBench(t, call.TemporaryFailure, []tcap.MessageType{tcap.Begin}, func(b *bench) {
		b.scp.opts.ContinueOnFailure = true
		b.dial(call.Setup{})
		b.invoke(inap.CodeFurnishChargingInformation, []byte{4, 1, 0})
		b.loop.Do(func() { b.failSend = func() error { panic("as Tssf aborts the dialogue") } })
		time.Sleep(time.Second)
	})
}

func TestACallerWhoLeavesAtOnceLeavesNoDialogue(t *testing.T) {
	onBench(t, call.NormalClearing, aborted, func(b *bench) {
		b.dial(call.Setup{}, call.Release{Cause: call.NormalClearing.Here()})
		b.invoke(inap.CodeContinue, nil)
	})
}

func TestStoppingAbortsTheDialogue(t *testing.T) {
	onBench(t, call.TemporaryFailure, aborted, func(b *bench) {
		b.dial(call.Setup{})
		b.invoke(inap.CodeFurnishChargingInformation, []byte{4, 1, 0})
		b.model.Close()
	})
}

func TestInitialDPGivesTheRedirection(t *testing.T) {
	onBench(t, call.TemporaryFailure, []tcap.MessageType{tcap.Begin}, func(b *bench) {
		b.dial(call.Setup{Redirection: &call.Redirection{
			Original: call.Diversion{Number: call.ParseNumber("+441632960001", 0), Reason: call.DivertedBusy},
			Last:     call.Diversion{Number: call.ParseNumber("+12025550100", 0), Reason: call.DivertedAlways, Withheld: true},
			Count:    9,
		}})
		decoded, err := inap.CS1.Decode(inap.CodeInitialDP, b.sent[0].Components[0].Parameter)
		if err != nil {
			t.Error(err)
		} else if op := decoded.(*inap.InitialDP); op.OriginalCalled.Digits != "1632960001" || op.Redirecting.Digits != "12025550100" ||
			op.Redirecting.Presentation == 0 || op.Redirection != (inap.Redirection{Indicator: 3, OriginalReason: 1, Counter: 5, Reason: 3}) {
			t.Errorf("the InitialDP is %+v", op)
		}
		b.model.Close()
	})
}

func TestGapsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var table gaps
		set := func(prefix int) bool {
			return table.set(gap{criteria: criteria{called: call.Number{Digits: strconv.Itoa(prefix)}}, until: time.Now().Add(time.Minute)})
		}
		for prefix := range maxGaps {
			set(prefix)
		}
		if set(maxGaps) || !set(0) {
			t.Error("a full table must drop a new gap, and renew an old one")
		}
		if time.Sleep(time.Minute); !set(maxGaps) || len(table.active) != 1 {
			t.Errorf("%d gaps are left after their time", len(table.active))
		}
	})
}
