package replay

import (
	"cmp"
	"fmt"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// A turnKind is what an operation does to its call.
type turnKind uint8

const (
	noTurn turnKind = iota
	triggered
	// The instructions.
	routed
	released
	// The events.
	routeFailed
	busy
	unanswered
	answered
	calleeLeft
	callerLeft
	abandoned
)

var eventTurns = map[inap.EventType]turnKind{
	inap.RouteSelectFailure: routeFailed,
	inap.OCalledPartyBusy:   busy, inap.TBusy: busy,
	inap.ONoAnswer: unanswered, inap.TNoAnswer: unanswered,
	inap.OAnswer: answered, inap.TAnswer: answered,
	inap.ODisconnect: callerLeft, inap.TDisconnect: callerLeft,
	inap.OAbandon: abandoned, inap.TAbandon: abandoned,
}

// A turn is a step in the course of a call. It is all that is compared of an operation.
type turn struct {
	kind            turnKind
	label           string
	key             int
	called, calling isup.Number
	event           inap.EventType
	cause           isup.CauseValue // 0 if any will do
}

// difference names the first one between a captured turn and Tandem's, if there is any.
func (t turn) difference(sent turn, plan sipconv.Plan) string {
	switch {
	case sent.kind != t.kind || sent.event != t.event || t.cause != 0 && sent.cause != t.cause:
		return fmt.Sprintf("Tandem sent %s where the capture has %s", sent.label, t.label)
	case sent.key != t.key:
		return fmt.Sprintf("the service key is %d where the capture has %d", sent.key, t.key)
	default:
		return cmp.Or(calledNumber.difference(t.called, sent.called, plan), callingNumber.difference(t.calling, sent.calling, plan))
	}
}

type phase uint8

const (
	idle     phase = iota
	asking         // the switch waits at its trigger
	underWay       // it has been told where the call goes
	ending         // it waits at an event after which the call ends, unless it is connected anew
	over
)

// A course follows a dialogue's operations. What one means depends on those before it: Continue
// routes a call at its trigger, ends it after a failure, and does neither after an answer.
type course struct {
	phase      phase
	dialled    isup.Number
	callerGone bool
}

func (c *course) follow(op inap.Operation) turn {
	if initial, ok := op.(*inap.InitialDP); ok && c.phase == idle {
		c.phase, c.dialled = asking, initial.Called
		return turn{kind: triggered, key: initial.ServiceKey, called: initial.Called, calling: initial.Calling}
	}
	if c.phase == idle || c.phase == over {
		return turn{}
	}
	switch op := op.(type) {
	case *inap.Connect:
		return c.route(c.destination(op))
	case *inap.Continue, *inap.ContinueWithArgument:
		switch c.phase {
		case asking:
			return c.route(c.dialled)
		case ending:
			return c.release(0)
		}
	case *inap.ReleaseCall:
		return c.release(op.Cause.Value)
	case *inap.EventReportBCSM:
		return c.report(op)
	}
	return turn{}
}

func (c *course) destination(op *inap.Connect) isup.Number {
	n := op.Destinations[0]
	if cut := op.CutAndPaste; cut != nil {
		n.Digits += c.dialled.Digits[min(max(*cut, 0), len(c.dialled.Digits)):]
	}
	return n
}

func (c *course) route(to isup.Number) turn {
	if c.callerGone {
		return c.release(0)
	}
	c.phase = underWay
	return turn{kind: routed, called: to}
}

// release has no cause once the caller has left: in SIP, that has ended the call already.
func (c *course) release(cause isup.CauseValue) turn {
	if c.phase = over; c.callerGone {
		return turn{kind: released}
	}
	return turn{kind: released, cause: cause}
}

func (c *course) report(op *inap.EventReportBCSM) turn {
	t := turn{kind: eventTurns[op.Type], event: op.Type, cause: op.Cause.Value}
	if t.kind == callerLeft && op.Leg == inap.CalledLeg {
		t.kind = calleeLeft
	}
	switch {
	case t.kind == noTurn || t.kind == answered:
	case op.Notification:
		c.phase = over
	default:
		c.phase = ending
	}
	c.callerGone = c.callerGone || t.kind == callerLeft || t.kind == abandoned
	return t
}
