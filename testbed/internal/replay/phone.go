package replay

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// plainRefusals are the causes that a phone gives with a status alone, as real ones do, so that the
// gateway's cause table is put to the test. They are from RFC 3398, 8.2.6.1, and are kept apart from
// that table on purpose. Any other cause goes into a Reason header.
var plainRefusals = map[isup.CauseValue]sipua.Status{
	1: 404, 17: 486, 18: 480, 21: 603, 22: 410, 25: 483, 28: 484, 38: 502, 41: 503, 63: 405, 79: 501, 102: 504,
}

const normalClearing = 16

// voiceAddress is for the phone's SDP. No voice is sent in a replay.
var voiceAddress = netip.AddrPortFrom(loopback, 40000)

// phone is a performance's SIP side.
type phone struct {
	dialog   *sim.Dialog
	answer   sipua.Content    // to the gateway's offer
	refusal  *isup.CauseValue // once given, it holds for the route's other entries too
	answered bool
	ended    bool
}

// act has the phone do what leads to an ISUP message. It reports false if nothing can.
func (p *performance) act(ctx context.Context, m isup.Message) bool {
	switch m.Type {
	case isup.IAM:
		p.dial(m)
	case isup.RLC:
		return p.owed > 0 || len(p.sent) > p.awaited
	case isup.REL:
		return p.hangUp(ctx, sim.CauseOf(m).Value)
	case isup.ACM, isup.CPG, isup.ANM, isup.CON:
		if p.outgoing || !p.awaitInvite(ctx) || p.answered || p.ended {
			return false
		}
		p.respond(m)
	default:
		return false
	}
	return true
}

func (p *performance) awaitInvite(ctx context.Context) bool {
	p.wait(ctx, patience+p.stage.cfg.ENUM.Timeout, func() bool { return p.dialog != nil || p.released })
	return p.dialog != nil
}

func (p *performance) dial(iam isup.Message) {
	plan, host := p.stage.plan, p.trunk.phone.String()
	calling := sim.NumberOf(iam, isup.ParamCallingPartyNumber)
	calling.Screening = isup.ScreeningNetwork
	id := plan.Identity(calling, host, true)
	content := sim.SDP(voiceAddress, sim.PCMA, sim.PCMU)
	if medium, _ := iam.Get(isup.ParamTransmissionMedium); len(medium) > 0 && isup.Medium(medium[0]) == isup.MediumUnrestricted64k {
		content = sim.SDP(voiceAddress, sim.Clearmode)
	}
	for _, uri := range id.Asserted {
		content.Headers = append(content.Headers, sipua.Header{Name: "P-Asserted-Identity", Value: "<" + uri + ">"})
	}
	if id.Privacy != "" {
		content.Headers = append(content.Headers, sipua.Header{Name: "Privacy", Value: id.Privacy})
	}
	called := plan.URI(sipconv.Subscriber{Number: sim.NumberOf(iam, isup.ParamCalledPartyNumber)}, p.stage.network.Gateway.String())
	p.dialog = p.stage.network.Phone(sipua.UDP, p.trunk.phone).NewCall(id.From, called)
	p.stage.enter(p)
	p.says(string(sipua.INVITE))
	p.dialog.Invite(content)
}

func (p *performance) respond(m isup.Message) {
	switch event := sim.EventOf(m); {
	case m.Type == isup.ANM || m.Type == isup.CON:
		p.answered = true
		p.reply(sipua.OK, p.answer)
	case event == isup.EventAlerting:
		p.reply(sipua.Ringing, sipua.Content{})
	case event == isup.EventInBand:
		p.reply(sipua.SessionProgress, p.answer)
	case event >= isup.EventForwardedBusy && event <= isup.EventForwardedUnconditional:
		p.reply(sipua.Forwarded, sipua.Content{})
	default:
		p.reply(sipua.SessionProgress, sipua.Content{})
	}
}

func (p *performance) hangUp(ctx context.Context, cause isup.CauseValue) bool {
	if !p.outgoing && !p.awaitInvite(ctx) {
		return p.released // the gateway has refused the call by itself
	}
	if p.outgoing && p.connected {
		p.wait(ctx, patience, func() bool { return p.answered || p.ended })
	}
	var content sipua.Content
	if cause != normalClearing {
		content = reason(cause)
	}
	switch {
	case p.ended:
		return p.released
	case p.answered:
		p.says(string(sipua.BYE))
		p.dialog.Request(sipua.BYE, content)
	case p.outgoing:
		p.says(string(sipua.CANCEL))
		p.dialog.Cancel(content)
	default:
		p.refusal = &cause
		p.refuse()
	}
	return true
}

func (p *performance) refuse() {
	p.ended = true
	if status, ok := plainRefusals[*p.refusal]; ok {
		p.reply(status, sipua.Content{})
	} else {
		p.reply(480, reason(*p.refusal))
	}
}

func reason(cause isup.CauseValue) sipua.Content {
	return sipua.With("Reason", fmt.Sprintf("Q.850;cause=%d", cause))
}

// hear does what any phone does without being told.
func (p *performance) hear(m *sipua.Message) {
	if m.Status != sipua.Trying {
		p.steps = append(p.steps, Step{From: Point, To: Phone, Message: sim.SIPLabel(m)})
	}
	phone := p.stage.network.Phone(m.Flow.Protocol, m.Flow.Local)
	switch {
	case m.Status >= sipua.OK && m.Method == sipua.INVITE:
		p.answered, p.ended = m.Status == sipua.OK, m.Status != sipua.OK
		p.says(string(sipua.ACK))
		p.dialog.Ack(m, sipua.Content{})
	case m.Status != 0:
		p.ended = p.ended || m.Method == sipua.BYE
	case m.Method == sipua.INVITE:
		p.invited(phone, m)
	case m.Method == sipua.BYE || m.Method == sipua.CANCEL:
		p.says(sim.SIPLabel(&sipua.Message{Status: sipua.OK}))
		phone.Respond(m, sipua.OK)
		if m.Method == sipua.CANCEL && !p.answered && !p.ended {
			p.reply(sipua.Terminated, sipua.Content{})
		}
		p.ended = p.ended || m.Method == sipua.BYE || !p.answered
	}
}

func (p *performance) invited(phone *sim.Phone, invite *sipua.Message) {
	switch {
	case p.outgoing:
		p.remarks = append(p.remarks, "Tandem routed the call back to SIP")
		phone.Respond(invite, sipua.NotFound)
	case p.dialog != nil && p.dialog.CallID == invite.CallID: // a repeat
	default:
		_, formats := sim.ReadSDP(invite)
		p.dialog, p.answer, p.ended = phone.Take(invite), sim.SDP(voiceAddress, formats[:min(1, len(formats))]...), false
		p.dialog.Reply(sipua.Trying, sipua.Content{})
		if p.refusal != nil {
			p.refuse()
		}
	}
}

func (p *performance) reply(status sipua.Status, c sipua.Content) {
	p.says(sim.SIPLabel(&sipua.Message{Status: status}))
	p.dialog.Reply(status, c)
}

func (p *performance) says(label string) {
	p.steps = append(p.steps, Step{From: Phone, To: Point, Message: label})
}
