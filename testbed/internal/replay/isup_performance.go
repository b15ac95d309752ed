package replay

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An isupPerformance is an ISUP call being played against the gateway.
type isupPerformance struct {
	performance
	stage    *isupStage
	call     *isupCall
	trunk    *trunk
	outgoing bool // the point that we stand in for began the call
	claimed  bool // it has its one circuit; this is under the stage's lock

	circuit   home
	seized    bool           // there has been an IAM
	connected bool           // there has been an ANM or a CON
	released  bool           // there has been a REL
	owed      int            // RLCs that the gateway has yet to send
	owing     int            // and that we have
	sent      []isup.Message // the gateway's call-control messages
	awaited   int            // how many of them the script has accounted for

	phone *party // nil until there is an INVITE
}

func (c *isupCall) cast(t *theatre) (player, string) {
	p := &isupPerformance{stage: t.isup, call: c, outgoing: c.origin == t.own}
	neighbour := c.origin
	if p.outgoing {
		neighbour = c.destination
	}
	if t.isup != nil && (p.outgoing || c.destination == t.own) {
		p.trunk = t.isup.homes[home{neighbour, c.iam().CIC}]
	}
	if p.trunk == nil {
		return nil, t.elsewhere()
	}
	if c.flaw != "" {
		return nil, c.flaw
	}
	p.performance = newPerformance(&t.isup.stage, p, c.at, 0)
	return p, ""
}

// enter waits until the trunk has room for the call.
func (p *isupPerformance) enter() {
	if p.outgoing {
		p.trunk.outgoing <- struct{}{}
	} else {
		p.circuit = home{p.trunk.PointCode, p.trunk.incoming.take(p.call.iam().CIC)}
		p.stage.occupy(p)
	}
}

func (p *isupPerformance) leave() {
	p.stage.vacate(p)
	p.exit()
	if p.outgoing {
		<-p.trunk.outgoing
	} else {
		p.trunk.incoming.give(p.circuit.cic)
	}
}

// claimCircuit reports whether a circuit that the gateway seizes is the call's own. A further attempt
// would be another call in the capture. It is called under the stage's lock.
func (p *isupPerformance) claimCircuit(trunk string) bool {
	first := !p.claimed
	if p.claimed = true; !first || trunk != p.trunk.Name {
		p.deliver(arrival{remark: fmt.Sprintf("Tandem tried the call on trunk %q", trunk)})
	}
	return first && trunk == p.trunk.Name
}

// script returns the messages to send or to bring about, in an order in which that can be done. What
// our point sent after the other's REL had crossed it on the way, and so comes first.
func (p *isupPerformance) script() []message {
	script := slices.DeleteFunc(slices.Clone(p.call.messages), func(m message) bool {
		return m.repeat || !compared(m.Type) && (m.from == p.stage.own || m.Type != isup.COT && m.Type != isup.CFN)
	})
	release := slices.IndexFunc(script, func(m message) bool { return m.Type == isup.REL && m.from != p.stage.own })
	for i := release + 1; release >= 0 && i < len(script); i++ {
		if m := script[i]; m.from == p.stage.own && m.Type == isup.RLC {
			break
		} else if m.from == p.stage.own {
			copy(script[release+1:i+1], script[release:i])
			script[release] = m
			release++
		}
	}
	return script
}

func (p *isupPerformance) run(ctx context.Context) Result {
	defer p.leave()
	for i, m := range p.script() {
		if m.Type != isup.SAM {
			p.keepPace(ctx, m.at)
		}
		if m.from == p.stage.own {
			p.bringAbout(ctx, m.Message)
		} else {
			p.send(ctx, m, i == 0)
		}
		if p.diverged() || ctx.Err() != nil {
			break
		}
	}
	p.wait(ctx, patience, func() bool { return p.owed == 0 })
	result := p.verdict()
	p.clear(ctx)
	result.Replayed, result.Remarks = p.steps, p.remarks
	return result
}

// diverged reports whether the call has ended in a way that the script did not ask for.
func (p *isupPerformance) diverged() bool {
	return slices.ContainsFunc(p.sent[p.awaited:], func(m isup.Message) bool { return m.Type == isup.REL }) ||
		p.outgoing && !p.seized
}

// send sends one of the other point's messages as it was captured, but for the circuit.
func (p *isupPerformance) send(ctx context.Context, m message, first bool) {
	data := slices.Clone(m.data)
	if len(data) >= 2 {
		binary.LittleEndian.PutUint16(data, uint16(p.circuit.cic))
	}
	p.note(m.Message, Switch)
	if err := p.stage.nodes.SendBytes(p.circuit.neighbour, data); err != nil {
		p.remark(err.Error())
	}
	if first && !p.trunk.Overlap {
		p.awaitInvite(ctx)
	}
}

// bringAbout has the phone do what should make the gateway send a message, and waits for that.
func (p *isupPerformance) bringAbout(ctx context.Context, m isup.Message) {
	if !p.act(ctx, m) {
		return
	}
	arrived := func() bool { return len(p.sent) > p.awaited }
	p.wait(ctx, patience, func() bool { return arrived() || m.Type == isup.IAM && p.phone.ended })
	if arrived() && (p.sent[p.awaited].Type != isup.REL || m.Type == isup.REL) {
		p.awaited++
	}
}

// clear frees the circuit and ends the dialog, however far the script got.
func (p *isupPerformance) clear(ctx context.Context) {
	if p.seized && (!p.released || p.owing > 0) {
		m := isup.Message{CIC: p.circuit.cic, Type: isup.RSC}
		if p.owing > 0 {
			m.Type = isup.RLC
		}
		p.note(m, Switch)
		_ = p.stage.nodes.Send(p.circuit.neighbour, m) // a failed link has been remarked on
	}
	p.wait(ctx, patience, func() bool { return p.owed == 0 && p.allEnded() })
}

func (p *isupPerformance) receive(a arrival) {
	p.circuit = home{a.to, a.isup.CIC}
	p.note(a.isup, Point)
	if compared(a.isup.Type) {
		p.sent = append(p.sent, a.isup)
	}
}

// note adds an ISUP message to the ladder, and follows the circuit's state.
func (p *isupPerformance) note(m isup.Message, from Party) {
	step := Step{From: from, To: Point, Message: sim.Label(m), Compared: compared(m.Type)}
	asked, answered := &p.owed, &p.owing
	if from == Point {
		step.To, asked, answered = Switch, &p.owing, &p.owed
	}
	p.steps = append(p.steps, step)
	switch m.Type {
	case isup.IAM:
		p.seized = true
	case isup.ANM, isup.CON:
		p.connected = true
	case isup.REL, isup.RSC:
		p.released = true
		*asked++
	case isup.RLC:
		*answered = max(0, *answered-1)
	}
}
