package replay

import (
	"cmp"
	"context"
	"slices"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An scpRole has Tandem as the SCP: it sends the switch's messages, and plays an IP-SCP. The caller is
// that server's dialog for Tandem's INVITE, and the callee the call that it last sent back.
type scpRole struct{ *inPerformance }

func (p scpRole) send(ctx context.Context, i int) {
	s := p.script[i]
	if i == 0 {
		p.open(ctx)
		return
	}
	if components := p.adapt(s.moves); p.isOpen() && (len(components) > 0 || s.kind != tcap.Continue) {
		if p.transmit(s.kind, components...); s.refuses() {
			p.settle(ctx, i)
		}
	}
}

// open sends the InitialDP. A switch can say no more until it has been answered, and Tandem has nothing
// to say before its first instruction. So if an event comes before that, an empty Begin goes ahead.
func (p scpRole) open(ctx context.Context) {
	c := p.call
	tc := p.stage.nodes.SSP(p.stage.neighbour(c.origin), c.protocol)
	tc.Local, tc.Remote, tc.Portion = titled(tc.Local, c.calling), titled(tc.Remote, c.called), c.portion
	p.begin(tc)
	kind, rest := tcap.Begin, p.script[1:]
	if next := slices.IndexFunc(rest, scene.turns); next >= 0 && rest[next].bySwitch {
		p.transmit(tcap.Begin)
		if p.wait(ctx, patience, func() bool { return p.isOpen() || tc.Ended }); !p.isOpen() {
			return
		}
		kind = tcap.Continue
	}
	p.transmit(kind, p.adapt(p.script[0].moves)...)
}

// titled has an address routed on a global title, if the captured one was.
func titled(plain, captured sccp.Address) sccp.Address {
	if !captured.RouteOnTitle || captured.Title.Digits == "" {
		return plain
	}
	return sccp.Address{SSN: plain.SSN, Title: sccp.E164(captured.Title.Digits), RouteOnTitle: true}
}

func (p scpRole) invited(invite *sipua.Message) {
	p.caller = p.take(callerName, invite)
	p.caller.explains = true // a bare 503 would say that the server is down
}

func (p scpRole) observe(ctx context.Context, t turn) string {
	if t.kind == triggered {
		return p.observeTrigger(ctx, t)
	}
	told := p.callee
	if t.kind == callerLeft || t.kind == abandoned {
		told = p.caller
	}
	heard := func() bool { return told.ended }
	if t.kind == answered {
		heard = func() bool { return told.answered }
	}
	if told != nil {
		p.wait(ctx, patience, func() bool { return heard() || told.ended })
	}
	if told == nil || !heard() {
		return "Tandem did not tell the IP-SCP of " + t.label
	}
	if t.kind == answered && !p.caller.settled() {
		p.caller.pickUp()
		p.wait(ctx, patience, func() bool { return p.caller.acknowledged })
	}
	return ""
}

func (p scpRole) observeTrigger(ctx context.Context, t turn) string {
	p.wait(ctx, patience, func() bool { return p.caller != nil || p.tc.Ended })
	rest := p.script[1:]
	switch {
	case p.caller != nil:
		return p.calledDifference(t, p.caller.invite)
	case len(p.turns) > 0:
		return "Tandem sent " + p.turns[0].label + " without asking the IP-SCP"
	case len(rest) > 0 && !rest[0].bySwitch && rest[0].refuses() && !p.turnsAfter(0):
		return "" // the captured SCP would not have the call either
	default:
		return "Tandem did not tell the IP-SCP of " + t.label
	}
}

func (p scpRole) bringAbout(_ context.Context, i int, t turn) turn {
	switch {
	case p.caller.ended:
	case t.kind == released && t.cause == 0 && p.callee != nil:
		p.caller.hangUp(cmp.Or(p.callee.cause, normalClearing)) // as a proxy passes on what it got
	case t.kind == released:
		p.caller.hangUp(cmp.Or(t.cause, normalClearing))
	case p.monitors(i) || p.caller.answered:
		dialog, content := p.caller.SendBack(p.stage.uri(t.called))
		p.callee = p.place(calleeName, dialog, content)
	default:
		p.caller.ended = true
		p.caller.says(statusLabel(sim.Redirected))
		p.caller.Redirect(p.stage.uri(t.called))
	}
	return t
}

// monitors reports whether the captured SCP stayed in the call after one of its messages.
func (p scpRole) monitors(i int) bool {
	return p.turnsAfter(i) || p.script[i].kind == tcap.Continue && slices.ContainsFunc(p.script, scene.arms)
}

func (p scpRole) clear(ctx context.Context) {
	if p.isOpen() && p.course.phase != over {
		p.transmit(tcap.Abort)
		p.wait(ctx, patience, func() bool { return p.caller == nil || p.caller.ended })
	}
	for _, party := range p.parties {
		party.hangUp(normalClearing)
	}
	p.wait(ctx, patience, func() bool { return p.tc.Ended && p.allEnded() })
}
