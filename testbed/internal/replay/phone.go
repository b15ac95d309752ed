package replay

import (
	"fmt"
	"net/netip"
	"strings"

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

const unallocated, normalClearing isup.CauseValue = 1, 16

// voiceAddress is for a phone's SDP. No voice is sent in a replay.
var voiceAddress = netip.AddrPortFrom(loopback, 40000)

// A party is one of a performance's SIP dialogs.
type party struct {
	*sim.Dialog
	performance *performance
	name        string         // in the ladder; may be empty
	invite      *sipua.Message // the gateway's, unless the party began the dialog
	answer      sipua.Content  // to that INVITE's offer
	explains    bool           // its refusals always have a Reason

	answered, acknowledged bool
	hungUp, ended          bool
	cause                  isup.CauseValue // that it hung up with or was given
}

// dial has a phone call the gateway.
func (p *performance) dial(name string, phone netip.AddrPort, calling, called isup.Number, data bool) *party {
	calling.Screening = isup.ScreeningNetwork
	id := p.stage.plan.Identity(calling, phone.String(), true)
	content := sim.SDP(voiceAddress, sim.PCMA, sim.PCMU)
	if data {
		content = sim.SDP(voiceAddress, sim.Clearmode)
	}
	for _, uri := range id.Asserted {
		content.Headers = append(content.Headers, sipua.Header{Name: "P-Asserted-Identity", Value: "<" + uri + ">"})
	}
	if id.Privacy != "" {
		content.Headers = append(content.Headers, sipua.Header{Name: "Privacy", Value: id.Privacy})
	}
	return p.place(name, p.stage.network.Phone(sipua.UDP, phone).NewCall(id.From, p.stage.uri(called)), content)
}

func (p *performance) place(name string, d *sim.Dialog, c sipua.Content) *party {
	placed := &party{Dialog: d, performance: p, name: name}
	p.parties = append(p.parties, placed)
	p.stage.expect(d.CallID, p)
	placed.says(string(sipua.INVITE))
	d.Invite(c)
	return placed
}

// take has a phone accept an INVITE, and leaves it unanswered.
func (p *performance) take(name string, invite *sipua.Message) *party {
	_, formats := sim.ReadSDP(invite)
	taken := &party{
		Dialog: p.stage.phoneOf(invite).Take(invite), performance: p, name: name,
		invite: invite, answer: sim.SDP(voiceAddress, formats[:min(1, len(formats))]...),
	}
	p.parties = append(p.parties, taken)
	taken.hears(invite)
	taken.Reply(sipua.Trying, sipua.Content{})
	return taken
}

// takeOver is take for a route's next entry, for which the refusal of the one before holds too.
func (p *performance) takeOver(before *party, name string, invite *sipua.Message) *party {
	taken := p.take(name, invite)
	if before != nil && before.hungUp && !before.answered {
		taken.hangUp(before.cause)
	}
	return taken
}

// settled reports whether the INVITE has had its final response.
func (p *party) settled() bool { return p.answered || p.ended }

func (p *party) pickUp() {
	p.answered = true
	p.reply(sipua.OK, p.answer)
}

// hangUp ends the dialog in the way that its state calls for.
func (p *party) hangUp(cause isup.CauseValue) {
	if p.hungUp || p.ended {
		return
	}
	p.hungUp, p.cause = true, cause
	var content sipua.Content
	if cause != normalClearing {
		content = reason(cause)
	}
	switch {
	case p.answered:
		p.bye(content)
	case p.invite == nil:
		p.says(string(sipua.CANCEL))
		p.Cancel(content)
	default:
		p.refuse()
	}
}

func (p *party) bye(c sipua.Content) {
	p.says(string(sipua.BYE))
	p.Request(sipua.BYE, c)
}

func (p *party) refuse() {
	p.ended = true
	switch status, plain := plainRefusals[p.cause]; {
	case !plain:
		p.reply(480, reason(p.cause))
	case p.explains:
		p.reply(status, reason(p.cause))
	default:
		p.reply(status, sipua.Content{})
	}
}

func reason(cause isup.CauseValue) sipua.Content {
	return sipua.With("Reason", fmt.Sprintf("Q.850;cause=%d", cause))
}

// hear does what any phone does without being told.
func (p *party) hear(m *sipua.Message) {
	p.hears(m)
	if cause, given := sipconv.ParseReason(m.Header("Reason")); given && !p.hungUp {
		p.cause = cause
	}
	switch {
	case m.Status >= sipua.OK && m.Method == sipua.INVITE:
		p.answered, p.ended = m.Status == sipua.OK, m.Status != sipua.OK
		p.says(string(sipua.ACK))
		if p.Ack(m, sipua.Content{}); p.answered && p.hungUp {
			p.bye(sipua.Content{}) // the answer has crossed our CANCEL
		}
	case m.Status != 0:
		p.ended = p.ended || m.Method == sipua.BYE
	case m.Method == sipua.ACK:
		p.acknowledged = true
	case m.Method == sipua.BYE || m.Method == sipua.CANCEL:
		p.says(statusLabel(sipua.OK))
		p.Phone.Respond(m, sipua.OK)
		if m.Method == sipua.CANCEL && !p.settled() {
			p.reply(sipua.Terminated, sipua.Content{})
		}
		p.ended = p.ended || m.Method == sipua.BYE || !p.answered
	}
}

func (p *party) reply(status sipua.Status, c sipua.Content) {
	p.says(statusLabel(status))
	p.Reply(status, c)
}

func statusLabel(status sipua.Status) string { return sim.SIPLabel(&sipua.Message{Status: status}) }

func (p *party) says(label string) { p.note(Phone, Point, label) }

func (p *party) hears(m *sipua.Message) {
	if m.Status != sipua.Trying {
		p.note(Point, Phone, sim.SIPLabel(m))
	}
}

func (p *party) note(from, to Party, label string) {
	p.performance.steps = append(p.performance.steps, Step{From: from, To: to, Message: strings.TrimPrefix(p.name+": "+label, ": ")})
}
