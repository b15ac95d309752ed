package trunk

import (
	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// Blocks are the reasons for which one end keeps a circuit out of use.
type Blocks uint8

// The reasons.
const (
	Maintenance Blocks = 1 << iota
	Hardware
	Unequipped // the exchange says that it has no such circuit
)

const (
	circuitUnequipped  alarm.Kind = "circuit-unequipped"
	blockingUnanswered alarm.Kind = "blocking-unanswered"
	failureUnanswered  alarm.Kind = "hardware-blocking-unanswered"
)

var supervisionType = convert.Bits(isup.ParamSupervisionType, 0, 0x03)

const forMaintenance, forHardware = 0, 1 // the supervision types

// alike returns the reasons that the exchange does not tell from this one. ANSI has a single blocked
// state: its supervision type says only whether calls are released.
func (x *Exchange) alike(reason Blocks) Blocks {
	if x.Variant == isup.ANSI {
		return Maintenance | Hardware
	}
	return reason
}

func (c *circuit) setTheirs(blocks Blocks) {
	switch alarms := c.trunk.exchange.Alarms; {
	case blocks&^c.theirs&Unequipped != 0:
		alarms.Raise(circuitUnequipped, c.subject(), "the exchange does not have this circuit; reset it once it does")
	case c.theirs&^blocks&Unequipped != 0:
		alarms.Clear(circuitUnequipped, c.subject())
	}
	c.theirs = blocks
	c.changed()
}

func (c *circuit) blocked(reason Blocks) {
	c.setTheirs(c.theirs&^Unequipped | reason)
	switch {
	case reason == Hardware:
		c.drop()
	case c.state == Busy && c.leg.seizing():
		c.release(newREL(call.TemporaryFailure)).lose()
	}
}

func (c *circuit) unblocked(reason Blocks) {
	c.setTheirs(c.theirs &^ (c.trunk.exchange.alike(reason) | Unequipped))
}

// groupBlocking takes CGB, CGU and their acknowledgements. It acknowledges for the circuits that we have.
func (x *Exchange) groupBlocking(m groupMessage) {
	kind, reason := m.Read(supervisionType), Maintenance
	if kind == forHardware {
		reason = Hardware
	}
	if m.Is(isup.CGBA, isup.CGUA) {
		x.acknowledged(m.marked, reason, m.Type == isup.CGBA)
		return
	}
	answer, change := isup.CGBA, (*circuit).blocked
	if m.Type == isup.CGU {
		answer, change = isup.CGUA, (*circuit).unblocked
	}
	x.send(m.first, answer, param(isup.ParamSupervisionType, kind), m.marking(m.marked))
	for _, c := range m.marked {
		change(c, reason)
	}
}

// admits reports whether an IAM may have the circuit. A test call passes maintenance blocks and leaves
// them standing. Any other shows that the exchange's own block is over, and that it may have missed ours.
func (c *circuit) admits(iam message) bool {
	barring := c.ours()
	if isup.Category(iam.Read(convert.Category)) == isup.CategoryTest {
		barring &^= Maintenance
	} else if c.theirs != 0 {
		c.setTheirs(0)
	}
	if barring != 0 {
		c.trunk.exchange.restate([]*circuit{c}, barring)
	}
	return barring == 0
}

// unequipped takes a circuit that the exchange does not have out of use, until either end resets it,
// or the exchange unblocks or seizes it.
func (c *circuit) unequipped() {
	c.setTheirs(Unequipped)
	c.settle(Maintenance)
	c.settle(Hardware)
	r := c.pending
	switch {
	case c.state != Resetting:
		c.evict(Idle)
	case r != nil && r.first == c.cic:
		// The reset was refused for the circuit that it is addressed to. The others need a new one.
		rest := those(r.waiting, func(other *circuit) bool { return other != c })
		c.enter(Idle)
		for run := range c.trunk.exchange.runs(rest) {
			resetRun(run)
		}
	}
}
