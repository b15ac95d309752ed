package trunk

import (
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// ours returns the blocks of our own making.
func (c *circuit) ours() Blocks {
	if c.failed {
		return c.ordered | Hardware
	}
	return c.ordered
}

// blocks reports whether the exchange should hold the circuit to be blocked by us, for a reason.
func (c *circuit) blocks(reason Blocks) bool { return c.ours()&c.trunk.exchange.alike(reason) != 0 }

// notice is the place of the request that tells the exchange of one of our blocks, or of its end.
func (c *circuit) notice(reason Blocks) **request {
	if c.trunk.exchange.alike(reason) == Hardware {
		return &c.notices[1]
	}
	return &c.notices[0]
}

func (c *circuit) announcing() bool { return c.notices != [2]*request{} }

func (c *circuit) settle(reason Blocks) {
	notice := c.notice(reason)
	(*notice).excuse(c)
	*notice = nil
}

// blocksChanged follows an order to block or unblock.
func (x *Exchange) blocksChanged(circuits []*circuit, reason Blocks) {
	for _, c := range circuits {
		if c.changed(); c.ours()&Hardware != 0 {
			c.drop()
		}
	}
	x.restate(circuits, reason)
	lifted := those(circuits, func(c *circuit) bool { return !c.blocks(reason) })
	doubtful := those(lifted, func(c *circuit) bool { return reason == Hardware && c.failureUnheard() })
	x.announce(lifted, reason, false)
	x.reset(doubtful)
}

// failureUnheard reports whether the exchange may have missed our hardware block, and so still have
// the call that it ended here.
func (c *circuit) failureUnheard() bool {
	r := *c.notice(Hardware)
	return c.state == Idle && r != nil && r.Type == isup.CGB
}

// restate tells the exchange of the blocks that stand, for these reasons.
func (x *Exchange) restate(circuits []*circuit, reasons Blocks) {
	for _, reason := range [...]Blocks{Maintenance, Hardware} {
		x.announce(those(circuits, func(c *circuit) bool { return c.ours()&reasons&reason != 0 }), reason, true)
	}
}

// announce sends a block or its end until that is acknowledged, in place of any earlier word.
func (x *Exchange) announce(circuits []*circuit, reason Blocks, blocked bool) {
	if !x.everSeen {
		return // the blocks will follow the first reset
	}
	for run := range x.runs(circuits) {
		r, timers := x.newNotice(run, reason, blocked), &run[0].trunk.Timers
		for _, c := range run {
			c.settle(reason)
			*c.notice(reason) = r
		}
		kind := blockingUnanswered
		if reason == Hardware {
			kind = failureUnanswered
		}
		switch r.Type {
		case isup.BLO:
			r.insist(timers.T12, timers.T13, kind)
		case isup.UBL:
			r.insist(timers.T14, timers.T15, kind)
		case isup.CGB:
			r.insist(timers.T18, timers.T19, kind)
		case isup.CGU:
			r.insist(timers.T20, timers.T21, kind)
		}
	}
}

func (x *Exchange) newNotice(run []*circuit, reason Blocks, blocked bool) *request {
	g, single, several := groupOf(run), isup.UBL, isup.CGU
	if blocked {
		single, several = isup.BLO, isup.CGB
	}
	if g.count == 1 && reason == Maintenance {
		return newRequest(convert.NewMessage(single), g, run)
	}
	if g.count == 1 {
		// Only a group message can say "hardware", and the smallest group is two.
		g.count = 2
		if x.circuits[g.first+1] == nil && x.circuits[g.first-1] != nil || g.first == x.Variant.MaxCIC() {
			g.first--
		}
	}
	kind := byte(forMaintenance)
	if reason == Hardware && (blocked || x.Variant == isup.ITU) {
		kind = forHardware
	}
	return newRequest(convert.NewMessage(several, param(isup.ParamSupervisionType, kind)), g, run)
}

// acknowledged takes the exchange's word that it holds circuits to be blocked by us, or not. Where it
// is wrong, and no correction is on its way, it is told.
func (x *Exchange) acknowledged(circuits []*circuit, reason Blocks, blocked bool) {
	var mistaken []*circuit
	for _, c := range circuits {
		switch {
		case c.blocks(reason) == blocked:
			c.settle(reason)
		case *c.notice(reason) == nil:
			mistaken = append(mistaken, c)
		}
	}
	x.announce(mistaken, reason, !blocked)
}
