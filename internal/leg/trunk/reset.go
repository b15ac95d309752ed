package trunk

import (
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

const resetUnanswered alarm.Kind = "reset-unanswered"

func (x *Exchange) ascending() []*circuit {
	var circuits []*circuit
	for _, cic := range slices.Sorted(maps.Keys(x.circuits)) {
		circuits = append(circuits, x.circuits[cic])
	}
	return circuits
}

func (x *Exchange) repeatPending() {
	var last *request
	for _, c := range x.ascending() {
		if c.pending != nil && c.pending != last {
			last = c.pending
			last.send()
		}
	}
}

func (c *circuit) reset() { c.trunk.exchange.reset([]*circuit{c}) }

// reset sends GRS for each run of circuits, and RSC for one alone, until it is answered. A reset that
// is under way is only sent once more: were a circuit to leave a GRS, the repeats would end its calls.
func (x *Exchange) reset(circuits []*circuit) {
	if !x.everSeen {
		return // all of them will be
	}
	var fresh []*circuit
	var repeated *request
	for _, c := range circuits {
		switch {
		case c.state != Resetting || c.pending == nil:
			fresh = append(fresh, c)
		case c.pending != repeated:
			repeated = c.pending
			repeated.send()
		}
	}
	for run := range x.runs(fresh) {
		resetRun(run)
	}
}

func resetRun(run []*circuit) {
	timers, g := &run[0].trunk.Timers, groupOf(run)
	m, short, long := convert.NewMessage(isup.GRS, g.bare()), timers.T22, timers.T23
	if len(run) == 1 {
		m, short, long = convert.NewMessage(isup.RSC), timers.T16, timers.T17
	}
	r := newRequest(m, g, run)
	for _, c := range run {
		c.beginReset()
		c.pending = r
	}
	r.insist(short, long, resetUnanswered)
}

// beginReset forgets the exchange's blocks too, since it states them again when it is reset.
func (c *circuit) beginReset() {
	c.evict(Resetting)
	c.setTheirs(0)
}

func (x *Exchange) groupResetAnswered(gra groupMessage) {
	first := x.circuits[gra.first]
	if first == nil || first.pending == nil || first.pending.group != gra.group {
		return
	}
	for _, c := range gra.marked {
		c.setTheirs(c.theirs | Maintenance)
	}
	for _, c := range gra.circuits {
		c.enter(Idle)
	}
	x.restate(gra.circuits, Maintenance|Hardware)
}

// groupWasReset answers GRS. The answer has room for our maintenance blocks only.
func (x *Exchange) groupWasReset(grs groupMessage) {
	for _, c := range grs.circuits {
		c.wasReset()
	}
	x.restate(grs.circuits, Hardware)
	x.send(grs.first, isup.GRA, grs.marking(those(grs.circuits, func(c *circuit) bool { return c.blocks(Maintenance) })))
}

// wasReset follows the exchange's RSC or GRS.
func (c *circuit) wasReset() {
	c.setTheirs(0)
	c.drop()
}

// drop ends the circuit's call with no message, as the exchange does. A reset of our own still needs
// its answer.
func (c *circuit) drop() {
	if c.state != Resetting {
		c.evict(Idle)
	}
}
