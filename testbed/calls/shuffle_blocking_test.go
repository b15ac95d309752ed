package calls_test

import (
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A modelBlock is our blocking of a circuit, for one of the two reasons.
type modelBlock struct {
	blocked bool
	awaited isup.Type // the acknowledgement, or 0
	epoch   int
}

const byMaintenance, byHardware = 0, 1

func (b modelBlock) lifted() bool { return !b.blocked && b.awaited == 0 }

// toggleBlock waits for the last change to be acknowledged. A hardware failure ends the call with no
// release.
func (c *modelCircuit) toggleBlock(reason int) {
	if b := &c.ours[reason]; b.awaited == 0 {
		if b.blocked = !b.blocked; b.blocked && reason == byHardware {
			c.dropCall()
		}
		c.announce(reason)
	}
}

// announce repeats our blocking or unblocking until it is acknowledged.
func (c *modelCircuit) announce(reason int) {
	b := &c.ours[reason]
	m := isup.Message{CIC: c.cic, Type: map[bool]isup.Type{true: isup.BLO, false: isup.UBL}[b.blocked]}
	if reason == byHardware {
		first := min(c.cic, shuffleCircuits-1)
		m = isup.Message{CIC: first, Type: map[bool]isup.Type{true: isup.CGB, false: isup.CGU}[b.blocked], Params: []isup.Param{
			sim.Param(isup.ParamSupervisionType, byHardware), circuits(2, 1<<(c.cic-first)),
		}}
	}
	b.awaited, b.epoch = acknowledgements[m.Type], b.epoch+1
	epoch := b.epoch
	c.carry(atSwitch, m)
	c.after(15*time.Second, func() { // T12, T14, T18, T20
		if b.awaited != 0 && b.epoch == epoch {
			c.announce(reason)
		}
	})
}

// remind announces our blocks again, and reports whether there are any.
func (c *modelCircuit) remind() (blocked bool) {
	for reason, b := range c.ours {
		if b.blocked {
			blocked = true
			c.announce(reason)
		}
	}
	return blocked
}

func (x *modelSwitch) restore() {
	for _, c := range x.all() {
		if c.suspended {
			c.toggleSuspension()
		}
		for reason, b := range c.ours {
			if b.blocked {
				c.toggleBlock(reason)
				x.after(time.Second, x.restore)
				return
			}
		}
	}
}
