package trunk

import (
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/isup"
)

// groupSize is the most circuits that one GRS may name.
var groupSize = map[isup.Variant]int{isup.ITU: 32, isup.ANSI: 24}

// A groupReset is a GRS of ours that awaits its GRA. The first of its circuits holds it.
type groupReset struct {
	*repetition
	circuits []*circuit
}

// resetAll resets each run of a trunk's consecutive circuits: with GRS, or RSC for one alone.
func (x *Exchange) resetAll() {
	var run []*circuit
	for _, cic := range slices.Sorted(maps.Keys(x.circuits)) {
		c := x.circuits[cic]
		if n := len(run); n > 0 && (n == groupSize[x.Variant] || run[n-1].cic+1 != cic || run[0].trunk != c.trunk) {
			resetRun(run)
			run = nil
		}
		run = append(run, c)
	}
	if len(run) > 0 {
		resetRun(run)
	}
}

func resetRun(run []*circuit) {
	first, t := run[0], run[0].trunk
	if len(run) == 1 {
		first.reset()
		return
	}
	first.group = &groupReset{t.repeat(first.cic, isup.GRS, rangeParam(isup.Range{Count: len(run)})), run}
	first.group.insist(t.Timers.T22, t.Timers.T23)
}

func rangeParam(r isup.Range) isup.Param {
	return isup.Param{Code: isup.ParamRangeAndStatus, Value: r.Append(nil)}
}

func statusSize(count int) int { return (count + 7) / 8 }

func marked(r isup.Range, i int) bool { return i/8 < len(r.Status) && r.Status[i/8]>>(i%8)&1 == 1 }

// receiveGroup reports false for a message that is not about a group. A group may start at a circuit
// that we do not have, such as an E1's time slot 0.
func (x *Exchange) receiveGroup(m isup.Message) bool {
	if m.Type != isup.GRS && m.Type != isup.GRA && m.Type != isup.CGB && m.Type != isup.CGU {
		return false
	}
	value, _ := m.Get(isup.ParamRangeAndStatus)
	r, err := isup.ParseRange(value)
	switch {
	case err != nil:
		x.malformed(m, err.Error())
	case m.Type == isup.GRS:
		x.groupWasReset(m, r)
	case m.Type == isup.GRA:
		x.groupResetAnswered(m.CIC, r)
	default:
		x.groupBlocking(m, r)
	}
	return true
}

func (x *Exchange) groupWasReset(m isup.Message, r isup.Range) {
	if r.Count > groupSize[isup.ITU] {
		x.malformed(m, "the range is above 32 circuits")
		return
	}
	// The answer goes first: a call that loses its circuit may seize another of the same group.
	x.send(m.CIC, isup.GRA, rangeParam(isup.Range{Count: r.Count, Status: make([]byte, statusSize(r.Count))}))
	for i := range r.Count {
		if c := x.circuits[m.CIC+isup.CIC(i)]; c != nil {
			c.wasReset()
		}
	}
}

func (x *Exchange) groupResetAnswered(cic isup.CIC, r isup.Range) {
	first := x.circuits[cic]
	if first == nil || first.group == nil || len(first.group.circuits) != r.Count {
		return
	}
	group := first.group
	first.group = nil
	group.answered()
	for i, c := range group.circuits {
		c.blocked &^= forMaintenance
		if marked(r, i) {
			c.blocked |= forMaintenance
		}
		c.enter(idle)
	}
}

// groupBlocking obeys CGB or CGU, and acknowledges it for the circuits that we have.
func (x *Exchange) groupBlocking(m isup.Message, r isup.Range) {
	kind, _ := m.Get(isup.ParamSupervisionType)
	reason := forMaintenance
	if len(kind) > 0 && kind[0]&3 == 1 {
		reason = forHardware
	}
	done := isup.Range{Count: r.Count, Status: make([]byte, statusSize(r.Count))}
	var circuits []*circuit
	for i := range r.Count {
		if c := x.circuits[m.CIC+isup.CIC(i)]; c != nil && marked(r, i) {
			done.Status[i/8] |= 1 << (i % 8)
			circuits = append(circuits, c)
		}
	}
	answer, change := isup.CGBA, (*circuit).block
	if m.Type == isup.CGU {
		answer, change = isup.CGUA, (*circuit).unblock
	}
	x.send(m.CIC, answer, isup.Param{Code: isup.ParamSupervisionType, Value: kind}, rangeParam(done))
	for _, c := range circuits {
		change(c, reason)
	}
}
