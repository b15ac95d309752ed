package demo

import (
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// blocks are the gateway's on a circuit, with the bits that CQR gives them.
type blocks byte

const (
	maintenance blocks = 0x02
	hardware    blocks = 0x20
)

// supervise answers what the gateway's operator can do to circuits.
func (x *exchange) supervise(m isup.Message) {
	l := &x.circuits[m.CIC]
	switch m.Type {
	case isup.BLO:
		l.blocks |= maintenance
		x.send(isup.Message{CIC: m.CIC, Type: isup.BLA})
	case isup.UBL:
		l.blocks &^= maintenance
		x.send(isup.Message{CIC: m.CIC, Type: isup.UBA})
	case isup.CGB, isup.CGU:
		x.blockGroup(m)
	case isup.RSC, isup.GRS:
		x.reset(m)
	case isup.CQM:
		x.answerQuery(m)
	case isup.CCR:
		l.state = incoming
		l.sound(l.handset().Echo)
	default:
	}
}

// group returns the circuits that a message is about, and its status bits.
func (x *exchange) group(m isup.Message) (lines []line, status []byte) {
	value, _ := m.Get(isup.ParamRangeAndStatus)
	r, _ := isup.ParseRange(value)
	first := int(m.CIC)
	return x.circuits[first:min(first+max(r.Count, 1), circuits)], r.Status
}

func (x *exchange) blockGroup(m isup.Message) {
	reason := maintenance
	if kind, _ := m.Get(isup.ParamSupervisionType); len(kind) > 0 && kind[0]&1 == 1 {
		reason = hardware
	}
	lines, status := x.group(m)
	for i := range min(len(lines), 8*len(status)) {
		switch l := &lines[i]; {
		case status[i/8]>>(i%8)&1 == 0:
		case m.Type == isup.CGU:
			l.blocks &^= reason
		default:
			if l.blocks |= reason; reason == hardware {
				l.clear()
			}
		}
	}
	answer := map[isup.Type]isup.Type{isup.CGB: isup.CGBA, isup.CGU: isup.CGUA}[m.Type]
	x.send(isup.Message{CIC: m.CIC, Type: answer, Params: m.Params})
}

// reset forgets the blocks too. The gateway announces again those that stand.
func (x *exchange) reset(m isup.Message) {
	lines, _ := x.group(m)
	for i := range lines {
		lines[i].clear()
		lines[i].blocks = 0
	}
	if answer, ok := sim.Confirmation(m); ok {
		x.send(answer)
	}
}

func (x *exchange) answerQuery(m isup.Message) {
	lines, _ := x.group(m)
	states := make([]byte, len(lines))
	for i, l := range lines {
		if l.state != releasing {
			states[i] = byte(l.state) | byte(l.blocks)
		}
	}
	x.send(isup.Message{CIC: m.CIC, Type: isup.CQR, Params: append(m.Params, sim.Param(isup.ParamCircuitState, states...))})
}
