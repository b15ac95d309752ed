package load

import (
	"slices"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// blocks are the gateway's on a circuit.
type blocks uint8

const (
	maintenance blocks = 1 << iota
	hardware
)

// awaited names what must still happen before the first call. Once a trunk can be reached, it resets
// the circuits as a switch does that has restarted, since an earlier run may have left calls on them.
func (x *exchange) awaited() []string {
	x.unreset = slices.DeleteFunc(x.unreset, x.reset)
	switch {
	case len(x.links) > 0 && !slices.ContainsFunc(x.links, func(l *link) bool { return l.up }):
		return []string{"link \"" + x.links[0].Name + "\" to come up"}
	case len(x.unreset) > 0:
		return []string{"a link to trunk \"" + x.unreset[0].Name + "\" to come up"}
	case len(x.resetting) > 0:
		return []string{"the circuits' resets to be answered"}
	}
	return nil
}

// widestReset suits both variants.
const widestReset = 24

// reset reports false if no link would take the messages.
func (x *exchange) reset(t *trunk) bool {
	for rest := t.Circuits; len(rest) > 0; {
		count := 1
		for count < min(len(rest), widestReset) && rest[count] == rest[0]+isup.CIC(count) {
			count++
		}
		m, first := isup.Message{Type: isup.RSC}, circuitID{t.PointCode, rest[0]}
		if count > 1 {
			m = isup.Message{Type: isup.GRS, Params: []isup.Param{sim.Param(isup.ParamRangeAndStatus, isup.Range{Count: count}.Append(nil)...)}}
		}
		if !x.sendOn(first, x.encode(m)) {
			return false
		}
		x.resetting[first], rest = true, rest[count:]
	}
	return true
}

// supervise answers resets and blocking.
func (c *circuit) supervise(m isup.Message) {
	reply := func(t isup.Type) { c.send(c.encode(isup.Message{Type: t, Params: m.Params})) }
	why := maintenance
	if kind, _ := m.Get(isup.ParamSupervisionType); len(kind) > 0 && kind[0]&1 == 1 {
		why = hardware
	}
	switch m.Type {
	case isup.RSC, isup.GRS:
		for _, each := range c.group(m, false) {
			each.blocks = 0
			each.cleared(reason{text: "circuit reset"}, false)
		}
		confirmation, _ := sim.Confirmation(m)
		c.send(c.encode(confirmation))
	case isup.GRA:
		delete(c.resetting, c.circuitID)
		c.block(m, why)
	case isup.BLO, isup.CGB:
		c.block(m, why)
		reply(acknowledgements[m.Type])
	case isup.UBL, isup.CGU:
		for _, each := range c.group(m, true) {
			each.blocks &^= why
			each.offer()
		}
		reply(acknowledgements[m.Type])
	default:
	}
}

var acknowledgements = map[isup.Type]isup.Type{isup.BLO: isup.BLA, isup.UBL: isup.UBA, isup.CGB: isup.CGBA, isup.CGU: isup.CGUA}

func (c *circuit) block(m isup.Message, why blocks) {
	for _, each := range c.group(m, true) {
		if each.blocks |= why; why == hardware {
			each.cleared(reason{text: "circuit blocked"}, false)
		}
	}
}

// group returns the circuits that a message is about: all in its range, or those that its status marks.
func (c *circuit) group(m isup.Message, marked bool) (circuits []*circuit) {
	value, isGroup := m.Get(isup.ParamRangeAndStatus)
	if !isGroup {
		return []*circuit{c}
	}
	r, _ := isup.ParseRange(value)
	for i := range r.Count {
		each := c.circuits[circuitID{c.point, c.cic + isup.CIC(i)}]
		if each != nil && (!marked || i/8 < len(r.Status) && r.Status[i/8]>>(i%8)&1 == 1) {
			circuits = append(circuits, each)
		}
	}
	return circuits
}
