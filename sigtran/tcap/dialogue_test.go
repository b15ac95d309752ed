package tcap

import (
	"errors"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sccp"
)

func TestOnlyTheFirstMessageBackAnswersTheRequest(t *testing.T) {
	l := newLab(t)
	l.hear(Message{Type: Begin, Dialogue: request, Components: []Component{invoke(1, 0)}})
	equal(t, l.d.Context(), capV2)
	l.d.Invoke(LocalCode(23), nil, 0)
	l.d.InvokeLinked(1, LocalCode(20), nil, 0)
	equal(t, l.d.Flush(), nil)
	equal(t, l.last.Called, there)
	equal(t, l.last.Calling, here)
	equal(t, l.last.Via, 9)
	equal(t, l.last.SLS, 5)
	l.hearComponents(invoke(2, 55))
	l.d.Result(2, LocalCode(55), nil)
	equal(t, l.d.End(), nil)
	l.expect("received, Invoke 1 op 0", "Continue 0a0b accepted, Invoke 1 op 23, Invoke 2 linked 1 op 20",
		"received, Invoke 2 op 55", "End 0a0b, ReturnResult 2")
	equal(t, l.d.Flush(), ErrEnded)
}

func TestPeerWithoutADialoguePortionGetsNone(t *testing.T) {
	l := newLab(t)
	l.hear(Message{Type: Begin})
	l.d.Error(1, LocalCode(6), nil)
	equal(t, l.d.End(), nil)
	l.expect("received", "End 0a0b, ReturnError 1")

	l.begin(capV2)
	l.hearComponents()
	l.d.Abort()
	l.expect("received", "Abort 0a0b")
}

func TestBeginIsRepeatedForAPeerThatPredatesTheDialoguePortion(t *testing.T) {
	l := newLab(t)
	l.begin(capV2)
	abort := Message{Type: Abort, HasCause: true, Cause: IncorrectTransactionPortion}
	l.hear(abort)
	l.expect("Begin, Invoke 1 op 0")
	l.hear(abort)
	l.expect("aborted by the peer's TCAP: incorrect transaction portion")
}

func TestRefusals(t *testing.T) {
	for refusal, want := range map[Refusal]string{
		{}:                          "Abort 0a0b rejected 1 0.4.0.0.1.0.50.1",
		{Cause: UnsupportedContext}: "Abort 0a0b rejected 2 0.4.0.0.1.0.50.1",
		{UnsupportedContext, capV3}: "Abort 0a0b rejected 2 0.4.0.0.1.21.3.4",
		{Cause: NoResources}:        "Abort 0a0b resource limitation",
	} {
		l := newLab(t)
		l.refusal = &refusal
		l.hear(Message{Type: Begin, Dialogue: request})
		l.expect(want)
	}
}

func TestEndings(t *testing.T) {
	refused := DialoguePortion{PDU: AARE, Context: capV3, Rejected: true, Diagnostic: DiagnosticUnsupported}
	for _, c := range []struct {
		last Message
		want []string
	}{
		{Message{Type: End, Dialogue: accepted, Components: []Component{invoke(1, 20)}}, []string{"received, Invoke 1 op 20", "ended by the peer"}},
		{Message{Type: Abort}, []string{"aborted by the peer"}},
		{Message{Type: Abort, Dialogue: DialoguePortion{PDU: ABRT}}, []string{"aborted by the peer"}},
		{Message{Type: Abort, Dialogue: abnormalDialogue}, []string{"aborted by the peer's TCAP"}},
		{Message{Type: Abort, HasCause: true, Cause: ResourceLimitation}, []string{"aborted by the peer's TCAP: resource limitation"}},
		{Message{Type: Abort, Dialogue: refused}, []string{"application context refused: the peer names 0.4.0.0.1.21.3.4"}},
		{Message{Type: Continue, Dialogue: refused}, []string{"Abort 0a0b ABRT by provider", "protocol error"}},
		{Message{Type: End, Dialogue: request}, []string{"protocol error"}},
	} {
		l := newLab(t)
		l.begin(capV2)
		l.hear(c.last)
		l.expect(c.want...)
	}
}

func TestNothingIsSentInAnswerToAnEnd(t *testing.T) {
	l := established(t)
	l.onReceive = func() {
		equal(t, l.d.Closing(), true)
		l.d.Invoke(LocalCode(1), nil, time.Second)
		equal(t, l.d.Flush(), ErrEnded)
		l.d.Abort()
	}
	l.hear(Message{Type: End, Components: []Component{{Type: Result, ID: 9}}})
	l.expect("received, Reject 9 local result for an unrecognised invoke ID")
}

func TestComponentsWaitForTheFirstContinueAndFollowItsAddress(t *testing.T) {
	l := newLab(t)
	l.begin(capV2)
	l.d.Invoke(LocalCode(24), nil, 0)
	equal(t, l.d.Flush(), nil)
	l.expect()
	node := sccp.Address{Title: sccp.E164("441632960009"), SSN: 146, RouteOnTitle: true}
	l.from = node
	l.hear(Message{Type: Continue, Dialogue: accepted})
	l.expect("received", "Continue 0a0b, Invoke 2 op 24")

	l.from = there
	l.hear(Message{Type: Continue, OTID: TransactionID{0x77, 1}, Dialogue: accepted})
	l.expect("Abort 77 unrecognised transaction ID")
	l.hearComponents()
	l.d.Abort()
	l.expect("received", "Abort 0a0b ABRT")
	equal(t, l.last.Called, node)
	equal(t, l.last.Via, 9)
}

func TestLeavingBeforeTheFirstContinueWaitsForIt(t *testing.T) {
	l := newLab(t)
	first := Message{Type: Continue, Dialogue: accepted}
	l.begin(capV2)
	l.d.Abort()
	l.expect()
	equal(t, l.Dialogues()+len(l.timers), 0)
	l.hear(first)
	l.hear(first)
	l.expect("Abort 0a0b ABRT", "Abort 0a0b unrecognised transaction ID")

	l.begin(capV2)
	l.d.Invoke(LocalCode(24), nil, 0)
	equal(t, l.d.End(), nil)
	l.hear(first)
	l.expect("End 0a0b, Invoke 2 op 24")

	for range 2 * len(l.farewells.order) {
		l.begin(capV2)
		l.d.Abort()
	}
	equal(t, len(l.farewells.byID), len(l.farewells.order))
}

func TestSilentDialogueGetsOneAbort(t *testing.T) {
	l := established(t)
	l.pass(idleTime - 1)
	l.hearComponents()
	l.pass(idleTime - 1)
	l.expect("received")
	l.pass(time.Hour)
	l.expect("Abort 0a0b ABRT", "idle for too long")
}

func TestUnansweredBeginGetsOnlyLocalCleanUp(t *testing.T) {
	l := newLab(t)
	l.begin(capV2)
	l.d.SetIdle(time.Second)
	l.pass(time.Second)
	l.expect("idle for too long")
}

func TestPrearrangedEndIsSilent(t *testing.T) {
	l := established(t)
	l.d.Invoke(LocalCode(55), nil, time.Second)
	l.d.Close()
	l.hear(Message{Type: End})
	l.pass(time.Hour)
	l.expect()
}

func TestReturnedMessageEndsItsDialogueEvenIfCutShort(t *testing.T) {
	l := newLab(t)
	l.begin(capV2)
	equal(t, l.last.ReturnOnError, true)
	l.last.Data = l.last.Data[:12]
	l.Returned(l.last)
	l.Returned(l.last)
	l.expect("message undeliverable")
}

func TestFailedSendLeavesTheDialogueToItsUser(t *testing.T) {
	l := newLab(t)
	l.hear(Message{Type: Begin, Dialogue: request})
	l.opts.Send = func(sccp.Unitdata) error { return sccp.MTPFailure }
	equal(t, errors.Is(l.d.Flush(), sccp.MTPFailure), true)
	l.opts.Send = l.transmit
	equal(t, l.d.End(), nil)
	l.expect("received", "End 0a0b accepted")
}

func TestRepeatedBeginOpensNoSecondDialogue(t *testing.T) {
	l := newLab(t)
	for range 2 {
		l.hear(Message{Type: Begin})
		l.hear(Message{Type: Begin})
		equal(t, l.d.End(), nil)
		l.expect("received", "End 0a0b")
	}
}

func TestDialoguesAreBoundedAndExpire(t *testing.T) {
	l := newLab(t)
	for id := range uint32(3) {
		l.hear(Message{Type: Begin, OTID: TransactionID{id, 1}})
	}
	l.expect("received", "received", "Abort 02 resource limitation")
	_, err := l.Open(here, there, "", l)
	equal(t, errors.Is(err, ErrTooManyDialogues), true)
	l.pass(idleTime)
	l.expect("Abort 00", "idle for too long", "Abort 01", "idle for too long")
}

func TestRepliesCarryTheirOperation(t *testing.T) {
	l := established(t)
	for op := range 4 {
		l.d.Invoke(LocalCode(50+op), nil, 10*time.Second)
	}
	l.hearComponents(
		Component{Type: Error, ID: 1, Error: LocalCode(6)},
		Component{Type: ResultNotLast, ID: 2}, Component{Type: Result, ID: 2},
		Component{Type: Reject, ID: 3, Problem: UnrecognizedOperation},
		Component{Type: Reject, ID: 4, Problem: MistypedResult}, // about their invocation 4, not ours
		Component{Type: Invoke, ID: 7, Linked: 4, HasLinked: true, Op: LocalCode(49)},
		Component{Type: Result, ID: 5},
	)
	l.expect("received, ReturnError 1 op 0, ReturnResultNotLast 2 op 50, ReturnResult 2 op 50, " +
		"Reject 3 op 51 unrecognised operation, Reject 4 mistyped result, Invoke 7 linked 4 op 49, ReturnResult 5 op 53")
	l.pass(10 * time.Second)
	l.expect("expired 4 op 52")
}

func TestInvokeIDsWrapAroundThoseStillAwaited(t *testing.T) {
	l := established(t)
	awaited := l.d.Invoke(LocalCode(48), nil, time.Hour)
	var id InvokeID
	for op := range 1000 {
		if id = l.d.Invoke(LocalCode(op), nil, 0); id == awaited || id <= 0 {
			t.Fatalf("invocation %d got ID %d", op, id)
		}
		equal(t, l.d.Flush(), nil)
	}
	equal(t, len(l.d.invocations), maxInvokeID)
	equal(t, l.d.invocation(id).op, LocalCode(999))
	l.events = nil
	l.hearComponents(Component{Type: Result, ID: awaited})
	l.expect("received, ReturnResult 2 op 48")
}

func TestTooMuchForOneFlushIsAnError(t *testing.T) {
	l := established(t)
	l.d.Invoke(LocalCode(1), make([]byte, maxQueued+1), 0)
	equal(t, l.d.Flush() != nil, true)
	for range maxInvokeID {
		l.d.Invoke(LocalCode(1), nil, time.Hour)
	}
	equal(t, l.d.Invoke(LocalCode(1), nil, time.Hour), 0)
	equal(t, l.d.Flush() != nil, true)
}
