package replay

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// A switchRole has Tandem as the switch: it sends the SCP's messages, and plays two phones.
type switchRole struct{ *inPerformance }

// untimely are the operations that are not sent, since they would work in real time: on recordings and
// keys that the capture does not have, or on the calls that follow.
var untimely = []inap.Code{
	inap.CodeConnectToResource, inap.CodeEstablishTemporaryConnection,
	inap.CodePlayAnnouncement, inap.CodePromptAndCollectUserInformation,
	inap.CodeDisconnectForwardConnection, inap.CodeDisconnectForwardConnectionWithArgument,
	inap.CodeResetTimer, inap.CodeCallGap,
}

func (p switchRole) isUntimely(m move) bool {
	switch op := m.op.(type) {
	case nil:
		return false
	case *inap.Cancel:
		return !op.All
	case *inap.ApplyCharging:
		return p.charging // the captured period ran out, and the replayed one has not
	default:
		return slices.Contains(untimely, op.Code())
	}
}

func (p switchRole) send(ctx context.Context, i int) {
	s := p.script[i]
	if slices.ContainsFunc(s.moves, func(m move) bool { return m.kind == routed }) {
		p.callee = nil
	}
	if !p.isOpen() {
		p.refused = true
		return
	}
	components := p.adapt(slices.DeleteFunc(slices.Clone(s.moves), p.isUntimely))
	if len(components) == 0 && s.kind == tcap.Continue && p.tc.Portion.PDU == tcap.NoPDU {
		return
	}
	if p.transmit(s.kind, components...); !s.turns() {
		p.settle(ctx, i)
	}
}

func (p switchRole) invited(invite *sipua.Message) {
	p.callee = p.takeOver(p.callee, calleeName, invite)
}

func (p switchRole) observe(ctx context.Context, t turn) string {
	if t.kind == routed {
		p.wait(ctx, patience, func() bool { return p.callee != nil || p.caller.ended || p.refused })
		if p.callee == nil {
			return "Tandem did not obey " + t.label
		}
		return p.calledDifference(t, p.callee.invite)
	}
	p.wait(ctx, patience, func() bool { return p.caller.ended || p.refused && !p.caller.hungUp })
	switch {
	case t.kind != released || !p.caller.ended:
		return "Tandem did not obey " + t.label
	case t.cause != 0 && p.caller.cause != t.cause:
		return fmt.Sprintf("the caller got cause %d where the capture has %s", p.caller.cause, t.label)
	default:
		return ""
	}
}

func (p switchRole) bringAbout(ctx context.Context, _ int, t turn) turn {
	ringing := p.callee != nil && !p.callee.settled()
	switch t.kind {
	case triggered:
		p.dialAsCaptured()
	case answered:
		if ringing {
			p.callee.pickUp()
		}
	case abandoned:
		p.caller.hangUp(cmp.Or(t.cause, normalClearing))
	case callerLeft, calleeLeft:
		if ringing { // the answer was not reported
			p.callee.pickUp()
		}
		p.disconnect(ctx, t)
	case routeFailed, busy, unanswered:
		if t.cause != 0 && !t.suitsCause(p.tc.Protocol) {
			t.cause = 0
			p.result.leaveOut("a cause that does not suit its event")
		}
		if ringing {
			p.callee.hangUp(cmp.Or(t.cause, usualCauses[t.kind]))
		}
	}
	return t
}

func (p switchRole) dialAsCaptured() {
	op := p.call.initial
	number := convert.Number(p.stage.plan.Globalize(op.Called)).String()
	phone := p.stage.phoneFor(number, service{p.stage.neighbour(p.call.destination), p.call.protocol, op.ServiceKey})
	p.caller = p.dial(callerName, phone, op.Calling, op.Called, op.Bearer.Medium() == isup.MediumUnrestricted64k)
}

func (p switchRole) disconnect(ctx context.Context, t turn) {
	if p.callee != nil && p.callee.answered {
		p.wait(ctx, patience, func() bool { return p.caller.settled() && p.callee.acknowledged || len(p.turns) > 0 })
	}
	leaving := p.caller
	if t.kind == calleeLeft {
		leaving = p.callee
	}
	if leaving != nil {
		leaving.hangUp(cmp.Or(t.cause, normalClearing))
	}
}

// usualCauses bring about a failure whose report has no cause, or one that would lead to another event.
var usualCauses = map[turnKind]isup.CauseValue{routeFailed: unallocated, busy: 17, unanswered: 19}

// suitsCause reports whether a called party's refusal with a failure's cause is that failure.
func (t turn) suitsCause(p inap.Protocol) bool {
	const userBusy, noResponse, noAnswer, absent, rejected = 17, 18, 19, 20, 21
	switch {
	case t.cause == userBusy || t.cause == rejected || t.cause == absent && p.IsCAP():
		return t.kind == busy
	case t.cause == noResponse || t.cause == noAnswer || t.cause == absent:
		return t.kind == unanswered
	default:
		return t.kind == routeFailed || t.event == inap.TBusy // the terminating half has no route failure
	}
}

func (p switchRole) clear(ctx context.Context) {
	p.caller.hangUp(normalClearing)
	if p.wait(ctx, patience, p.allEnded); p.isOpen() {
		p.transmit(tcap.Abort)
	}
}
