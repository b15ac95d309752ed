package replay

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// patience is how long a message that the gateway should send is waited for.
const patience = 5 * time.Second

// An arrival is an ISUP or a SIP message from the gateway, or a remark on what it did.
type arrival struct {
	isup   isup.Message
	to     mtp3.PointCode
	sip    *sipua.Message
	remark string
}

// A performance is one captured call being played against the gateway.
type performance struct {
	stage    *stage
	call     *capturedCall
	trunk    *trunk
	outgoing bool // the point that we stand in for began the call
	speed    float64
	inbox    chan arrival

	// These are under the stage's lock.
	callIDs []string
	claimed bool // it has its one circuit
	gone    bool

	circuit   home
	seized    bool           // there has been an IAM
	connected bool           // there has been an ANM or a CON
	released  bool           // there has been a REL
	owed      int            // RLCs that the gateway has yet to send
	owing     int            // and that we have
	sent      []isup.Message // the gateway's call-control messages
	awaited   int            // how many of them the script has accounted for
	steps     []Step
	remarks   []string
	phone
}

// deliver is called under the stage's lock.
func (p *performance) deliver(a arrival) bool {
	if p.gone {
		return false
	}
	select {
	case p.inbox <- a:
		return true
	default:
		return false
	}
}

// claimCircuit reports whether a circuit that the gateway seizes is the call's own. A further attempt
// would be another call in the capture. It is called under the stage's lock.
func (p *performance) claimCircuit(trunk string) bool {
	first := !p.claimed
	if p.claimed = true; !first || trunk != p.trunk.Name {
		p.deliver(arrival{remark: fmt.Sprintf("Tandem tried the call on trunk %q", trunk)})
	}
	return first && trunk == p.trunk.Name
}

// script returns the messages to send or to bring about, in an order in which that can be done. What
// our point sent after the other's REL had crossed it on the way, and so comes first.
func (p *performance) script() []message {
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

func (p *performance) run(ctx context.Context) Result {
	began, script := time.Now(), p.script()
	for i, m := range script {
		if p.speed > 0 && m.Type != isup.SAM {
			due := began.Add(time.Duration(float64(m.at.Sub(script[0].at)) / p.speed))
			p.wait(ctx, time.Until(due), func() bool { return false })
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
func (p *performance) diverged() bool {
	return slices.ContainsFunc(p.sent[p.awaited:], func(m isup.Message) bool { return m.Type == isup.REL }) ||
		p.outgoing && !p.seized
}

// send sends one of the other point's messages as it was captured, but for the circuit.
func (p *performance) send(ctx context.Context, m message, first bool) {
	data := slices.Clone(m.data)
	if len(data) >= 2 {
		binary.LittleEndian.PutUint16(data, uint16(p.circuit.cic))
	}
	p.note(m.Message, Neighbour)
	if err := p.stage.exchange.SendBytes(p.circuit.neighbour, data); err != nil {
		p.remarks = append(p.remarks, err.Error())
	}
	if first && !p.trunk.Overlap {
		p.awaitInvite(ctx)
	}
}

// bringAbout has the phone do what should make the gateway send a message, and waits for that.
func (p *performance) bringAbout(ctx context.Context, m isup.Message) {
	if !p.act(ctx, m) {
		return
	}
	arrived := func() bool { return len(p.sent) > p.awaited }
	p.wait(ctx, patience, func() bool { return arrived() || m.Type == isup.IAM && p.ended })
	if arrived() && (p.sent[p.awaited].Type != isup.REL || m.Type == isup.REL) {
		p.awaited++
	}
}

// clear frees the circuit and ends the dialog, however far the script got.
func (p *performance) clear(ctx context.Context) {
	if p.seized && (!p.released || p.owing > 0) {
		m := isup.Message{CIC: p.circuit.cic, Type: isup.RSC}
		if p.owing > 0 {
			m.Type = isup.RLC
		}
		p.note(m, Neighbour)
		_ = p.stage.exchange.Send(p.circuit.neighbour, m) // a failed link has been remarked on
	}
	p.wait(ctx, patience, func() bool { return p.owed == 0 && (p.dialog == nil || p.ended) })
	p.stage.leave(p)
}

// wait takes what arrives until a condition holds or the time is up.
func (p *performance) wait(ctx context.Context, limit time.Duration, done func() bool) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for !done() {
		select {
		case a := <-p.inbox:
			p.take(a)
		case <-timer.C:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (p *performance) take(a arrival) {
	switch {
	case a.remark != "":
		p.remarks = append(p.remarks, a.remark)
	case a.sip != nil:
		p.hear(a.sip)
	default:
		p.circuit = home{a.to, a.isup.CIC}
		p.note(a.isup, Point)
		if compared(a.isup.Type) {
			p.sent = append(p.sent, a.isup)
		}
	}
}

// note adds an ISUP message to the ladder, and follows the circuit's state.
func (p *performance) note(m isup.Message, from Party) {
	step := Step{From: from, To: Point, Message: sim.Label(m), Compared: compared(m.Type)}
	asked, answered := &p.owed, &p.owing
	if from == Point {
		step.To, asked, answered = Neighbour, &p.owing, &p.owed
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
