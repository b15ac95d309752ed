package replay

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// The names of a dialogue's two SIP parties.
const callerName, calleeName = "caller", "callee"

// A role is what surrounds Tandem as the SCP, or as the switch. Each method is given a place in the
// script, or a turn there.
type role interface {
	// send sends one of the other point's messages.
	send(ctx context.Context, scene int)
	// observe waits for what one of that point's turns should do in SIP, and names any difference.
	observe(context.Context, turn) string
	// bringAbout has SIP do what should make Tandem take one of our point's turns. It returns the turn
	// to expect.
	bringAbout(ctx context.Context, scene int, t turn) turn
	invited(*sipua.Message)
	// clear ends the call, however far the script got.
	clear(context.Context)
}

// An inPerformance is a dialogue being played against the gateway.
type inPerformance struct {
	performance
	stage    *inStage
	call     *inCall
	asSwitch bool
	role     role
	script   []scene
	result   Result

	tc       *sim.Transaction // nil until the dialogue has begun
	course   course
	turns    []turn                      // Tandem's, that have yet to be compared
	original map[tcap.InvokeID]tcap.Code // our point's invocations so far
	invoked  map[tcap.Code]tcap.InvokeID // Tandem's latest of each operation
	sent     map[tcap.InvokeID]move      // the other point's
	refused  bool                        // Tandem has refused one of that point's turns, or ended the dialogue before it
	untested int                         // ActivityTests that it has yet to answer
	charging bool                        // it has an ApplyCharging to report on

	caller, callee *party // the latest; each may be nil
}

func (c *inCall) cast(t *theatre) (player, string) {
	asSwitch := c.askedBy(t.own)
	switch {
	case t.in == nil:
		return nil, t.elsewhere()
	// A switch may share one SCP's calls out between the transfer points that lead to it.
	case !asSwitch && !slices.Contains(c.scpWay, t.own) && !t.in.survey.titles[titleAt{c.called.Title.Digits, t.own}]:
		return nil, t.elsewhere()
	case c.flaw != "":
		return nil, c.flaw
	case t.in.lacks(c.initial.ServiceKey):
		return nil, fmt.Sprintf("the capture has more than %d services", maxServices)
	}
	p := &inPerformance{
		stage: t.in, call: c, asSwitch: asSwitch,
		original: map[tcap.InvokeID]tcap.Code{}, invoked: map[tcap.Code]tcap.InvokeID{}, sent: map[tcap.InvokeID]move{},
	}
	p.performance = newPerformance(&t.in.stage, p, c.at, len(c.messages))
	if p.role = (scpRole{p}); asSwitch {
		p.role = switchRole{p}
	}
	return p, ""
}

func (p *inPerformance) enter() { p.stage.open(&p.performance) }

func (p *inPerformance) run(ctx context.Context) Result {
	var last phase
	p.script, last = p.call.script()
	p.result = p.call.account(p.script, p.asSwitch)
	difference := p.play(ctx, 0)
	p.stage.opened()
	for i := 1; i < len(p.script) && difference == "" && ctx.Err() == nil; i++ {
		difference = p.play(ctx, i)
	}
	// A call that the capture leaves as it is ending, Tandem may end.
	if difference == "" && len(p.turns) > 0 && last < ending {
		difference = "Tandem also sent " + p.turns[0].label
	}
	if !p.call.complete {
		p.remark("the capture does not have the dialogue's end")
	}
	result := p.result.judged(difference)
	result.Replayed, result.Remarks = slices.Clip(p.steps), slices.Clip(p.remarks)
	p.role.clear(ctx)
	if p.exit(); p.tc != nil {
		p.stage.assign(p.tc.ID, nil)
	}
	return result
}

// play plays one captured message, and names the first difference.
func (p *inPerformance) play(ctx context.Context, i int) (difference string) {
	s := p.script[i]
	p.keepPace(ctx, s.at)
	ours := s.bySwitch == p.asSwitch
	if !ours {
		p.role.send(ctx, i)
	}
	for _, m := range s.moves {
		if ours && m.Type == tcap.Invoke {
			p.original[m.ID] = m.Op
		}
		switch {
		case m.kind == noTurn || difference != "":
		case ours:
			difference = p.expect(ctx, p.role.bringAbout(ctx, i, m.turn))
		default:
			difference = p.role.observe(ctx, m.turn)
		}
	}
	return difference
}

// expect compares Tandem's next turn with a captured one.
func (p *inPerformance) expect(ctx context.Context, t turn) string {
	p.wait(ctx, patience, func() bool {
		if p.tc == nil {
			return p.caller.ended || p.callee != nil // it has dealt with the call, and asked nobody
		}
		return len(p.turns) > 0 || p.tc.Ended
	})
	if len(p.turns) == 0 {
		return "Tandem did not send " + t.label
	}
	sent := p.turns[0]
	p.turns = p.turns[1:]
	if t.kind == triggered && p.tc.Protocol.IsCAP() != p.call.protocol.IsCAP() {
		return fmt.Sprintf("Tandem asked in %s where the capture has %s", p.tc.Protocol, p.call.protocol)
	}
	return t.difference(sent, p.stage.plan)
}

// adapt returns captured components as they suit the replayed dialogue. A reply gets the ID that Tandem
// gave the operation, and is left out if Tandem has invoked none such.
func (p *inPerformance) adapt(moves []move) (components []tcap.Component) {
	for _, m := range moves {
		c, known := m.Component, true
		if c.Type != tcap.Invoke {
			c.ID, known = p.invoked[p.original[c.ID]]
		} else if c.HasLinked {
			c.Linked, known = p.invoked[p.original[c.Linked]]
		}
		if known {
			components = append(components, c)
		}
	}
	return components
}

func (p *inPerformance) isOpen() bool { return p.tc != nil && !p.tc.Ended && p.tc.Peer.Size > 0 }

// transmit sends a message as the other point.
func (p *inPerformance) transmit(kind tcap.MessageType, components ...tcap.Component) {
	var moves []move
	for _, c := range components {
		m := p.course.read(p.call.protocol, c)
		if moves = append(moves, m); c.Type == tcap.Invoke {
			p.sent[c.ID] = m
		}
		switch m.op.(type) {
		case *inap.ActivityTest:
			p.untested++
		case *inap.ApplyCharging:
			p.charging = true
		}
	}
	p.steps = append(p.steps, arrows(neighbourOf(p.asSwitch), Point, kind, moves)...)
	if err := p.tc.Send(kind, components...); err != nil {
		p.remark(err.Error())
	}
}

// settle waits until Tandem has dealt with a message that shows in nothing, such as one that arms an
// event. The SIP for a later turn could otherwise overtake it.
func (p *inPerformance) settle(ctx context.Context, scene int) {
	if !p.isOpen() || !p.turnsAfter(scene) {
		return
	}
	if p.untested == 0 {
		p.transmit(tcap.Continue, tcap.Component{Type: tcap.Invoke, ID: math.MaxInt8, Op: tcap.LocalCode(int(inap.CodeActivityTest))})
	}
	p.wait(ctx, patience, func() bool { return p.untested == 0 || p.tc.Ended })
}

func (p *inPerformance) turnsAfter(i int) bool {
	return slices.ContainsFunc(p.script[i+1:], scene.turns)
}

func (p *inPerformance) begin(tc *sim.Transaction) {
	p.tc = tc
	p.stage.assign(tc.ID, &p.performance)
}

func (p *inPerformance) receive(a arrival) {
	if p.tc == nil {
		p.begin(p.stage.nodes.SCP(*a.tcap))
	}
	if p.tc.Ended {
		return // it has crossed the end
	}
	p.tc.Learn(*a.tcap)
	var moves []move
	for _, c := range a.tcap.Components {
		m := p.course.read(p.tc.Protocol, c)
		moves = append(moves, m)
		p.note(m)
	}
	if a.tcap.Type == tcap.Abort {
		p.remark("Tandem aborted the dialogue")
	}
	p.steps = append(p.steps, arrows(Point, neighbourOf(p.asSwitch), a.tcap.Type, moves)...)
}

// note follows one of Tandem's components.
func (p *inPerformance) note(m move) {
	switch {
	case m.refuses():
		p.remark(fmt.Sprintf("Tandem answered %s with %s", p.sent[m.ID].label, m.label))
		p.refused = p.refused || p.sent[m.ID].kind != noTurn
	case m.Type != tcap.Invoke:
		p.untested--
	default:
		if _, reports := m.op.(*inap.ApplyChargingReport); reports {
			p.charging = false
		}
		if p.invoked[m.Op] = m.ID; m.kind != noTurn {
			p.turns = append(p.turns, m.turn)
		}
	}
}

func (p *inPerformance) invited(invite *sipua.Message) { p.role.invited(invite) }

// calledDifference compares the number of an INVITE with a captured turn's.
func (p *inPerformance) calledDifference(t turn, invite *sipua.Message) string {
	called, _ := p.stage.plan.ParseURI(invite.URI)
	return calledNumber.difference(t.called, called.Number, p.stage.plan)
}
