package replay

import (
	"context"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// act has the phone do what leads to an ISUP message. It reports false if nothing can.
func (p *isupPerformance) act(ctx context.Context, m isup.Message) bool {
	switch m.Type {
	case isup.IAM:
		medium, _ := m.Get(isup.ParamTransmissionMedium)
		data := len(medium) > 0 && isup.Medium(medium[0]) == isup.MediumUnrestricted64k
		p.phone = p.dial("", p.trunk.phone, sim.NumberOf(m, isup.ParamCallingPartyNumber), sim.NumberOf(m, isup.ParamCalledPartyNumber), data)
	case isup.RLC:
		return p.owed > 0 || len(p.sent) > p.awaited
	case isup.REL:
		return p.hangUp(ctx, sim.CauseOf(m).Value)
	case isup.ACM, isup.CPG, isup.ANM, isup.CON:
		if p.outgoing || !p.awaitInvite(ctx) || p.phone.answered || p.phone.ended {
			return false
		}
		p.respond(m)
	default:
		return false
	}
	return true
}

func (p *isupPerformance) awaitInvite(ctx context.Context) bool {
	p.wait(ctx, patience+p.stage.cfg.ENUM.Timeout, func() bool { return p.phone != nil || p.released })
	return p.phone != nil
}

func (p *isupPerformance) respond(m isup.Message) {
	switch event := sim.EventOf(m); {
	case m.Type == isup.ANM || m.Type == isup.CON:
		p.phone.pickUp()
	case event == isup.EventAlerting:
		p.phone.reply(sipua.Ringing, sipua.Content{})
	case event == isup.EventInBand:
		p.phone.reply(sipua.SessionProgress, p.phone.answer)
	case event >= isup.EventForwardedBusy && event <= isup.EventForwardedUnconditional:
		p.phone.reply(sipua.Forwarded, sipua.Content{})
	default:
		p.phone.reply(sipua.SessionProgress, sipua.Content{})
	}
}

func (p *isupPerformance) hangUp(ctx context.Context, cause isup.CauseValue) bool {
	if !p.outgoing && !p.awaitInvite(ctx) {
		return p.released // the gateway has refused the call by itself
	}
	if p.outgoing && p.connected {
		p.wait(ctx, patience, p.phone.settled)
	}
	if p.phone.ended {
		return p.released
	}
	p.phone.hangUp(cause)
	return true
}

func (p *isupPerformance) invited(invite *sipua.Message) {
	if p.outgoing {
		p.remark("Tandem routed the call back to SIP")
		p.take("", invite).hangUp(unallocated)
		return
	}
	p.phone = p.takeOver(p.phone, "", invite)
}
