package trunk

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/isup"
)

// SetTrunks puts new trunks in place of all that the exchange has, and must not be called from a
// loop. A circuit keeps its state, its blocks and its call, whichever trunk it is now in. A new one is
// reset. One that is left out goes when its call has.
func (x *Exchange) SetTrunks(trunks ...*Trunk) {
	x.Loop.Do(func() {
		x.succeed(trunks)
		// In this order the pools fill as they stood.
		former := slices.SortedFunc(maps.Values(x.circuits), func(a, b *circuit) int { return cmp.Compare(a.rank, b.rank) })
		owners := map[isup.CIC]*Trunk{}
		for _, t := range trunks {
			for _, cic := range t.CICs {
				owners[cic] = t
				if x.circuits[cic] == nil {
					x.circuits[cic] = &circuit{trunk: t, cic: cic, state: Resetting, index: unpooled}
					x.circuits[cic].join(t)
				}
			}
		}
		for _, c := range former {
			if c.inherited = c.state == Busy; owners[c.cic] != nil {
				c.join(owners[c.cic])
			} else {
				c.retired, c.outgoing = true, false
				c.changed()
			}
		}
		x.regrouped()
	})
}

// succeed lets the calls that were routed to a trunk find the one that now has its name.
func (x *Exchange) succeed(trunks []*Trunk) {
	for _, old := range x.trunks {
		if i := slices.IndexFunc(trunks, func(t *Trunk) bool { return t.Name == old.Name }); i >= 0 {
			old.successor, trunks[i].unchecked = trunks[i], old.unchecked
		} else {
			x.Alarms.Clear(queryUnanswered, old.subject())
		}
	}
	x.trunks = trunks
}

func (t *Trunk) latest() *Trunk {
	for t.successor != nil {
		t = t.successor
	}
	return t
}

func (c *circuit) join(t *Trunk) {
	c.outgoing = false
	c.trunk.pool.update(c)
	theirs := c.theirs
	if c.trunk.Name != t.Name { // its alarms name the trunk
		c.setTheirs(0)
		t.exchange.Alarms.Clear(continuityFailed, c.subject())
	}
	c.trunk, c.retired, c.outgoing = t, false, lists(t.Outgoing, c.cic)
	c.setTheirs(theirs)
}

func lists(ascending []isup.CIC, cic isup.CIC) bool {
	_, found := slices.BinarySearch(ascending, cic)
	return found
}

// regrouped tells the exchange what follows from new trunks.
func (x *Exchange) regrouped() {
	retired := func(c *circuit) bool { return c.retired }
	all := x.ascending()
	kept := those(all, func(c *circuit) bool { return !c.retired })
	// A GRS that names a circuit which has gone may never be answered.
	unreset := those(kept, func(c *circuit) bool {
		return c.state == Resetting && (c.pending == nil || slices.ContainsFunc(c.pending.waiting, retired))
	})
	for _, c := range those(all, retired) {
		c.vanish()
	}
	for _, c := range unreset {
		c.enter(Resetting)
	}
	x.reset(unreset)

	// Only a change in the list counts, so that the operator's own orders stand.
	relisted := those(kept, func(c *circuit) bool { return c.listed != lists(c.trunk.Blocked, c.cic) })
	for _, c := range relisted {
		if c.listed, c.ordered = !c.listed, c.ordered&^Maintenance; c.listed {
			c.ordered |= Maintenance
		}
	}
	x.blocksChanged(those(relisted, func(c *circuit) bool { return c.state != Resetting || !c.listed }), Maintenance)
	x.keepOrders()
}

// callEnded does what was put off for the sake of a call from before SetTrunks.
func (c *circuit) callEnded() {
	switch {
	case c.retired:
		c.vanish()
	case c.failing:
		c.trunk.exchange.setFailed([]*circuit{c}, true)
	}
}

// vanish removes a retired circuit, unless it has a call or its release.
func (c *circuit) vanish() {
	if c.state == Busy || c.state == Releasing {
		return
	}
	c.retired, c.failing = false, false // or it would be looked at again
	c.enter(Idle)
	c.setTheirs(0)
	c.settle(Maintenance)
	c.settle(Hardware)
	if c.query != nil {
		c.query.timer.Stop()
	}
	delete(c.trunk.exchange.circuits, c.cic)
}

// HasCircuits reports whether any is left, if only for its call. It must not be called from a loop.
func (x *Exchange) HasCircuits() (has bool) {
	x.Loop.Do(func() { has = len(x.circuits) > 0 })
	return has
}

// Codes lists the circuits, with those that are left only for their calls. It must not be called from a loop.
func (x *Exchange) Codes() (cics []isup.CIC) {
	x.Loop.Do(func() { cics = slices.Collect(maps.Keys(x.circuits)) })
	return cics
}
