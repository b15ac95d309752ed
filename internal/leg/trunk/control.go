package trunk

import (
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Block takes circuits out of use, for Maintenance or for Hardware. The first lets their calls go on,
// and the second ends them. Like the other orders, it may be given from any goroutine, does not wait
// for the exchange, and does nothing if one of the circuits is not the trunk's.
func (t *Trunk) Block(cics []isup.CIC, reason Blocks) error {
	return t.orderBlocks(cics, reason, reason)
}

// Unblock undoes Block for one reason.
func (t *Trunk) Unblock(cics []isup.CIC, reason Blocks) error {
	return t.orderBlocks(cics, reason, 0)
}

func (t *Trunk) orderBlocks(cics []isup.CIC, reason, wanted Blocks) error {
	if reason != Maintenance && reason != Hardware {
		return fmt.Errorf("trunk %q: %d is no reason to block: give Maintenance or Hardware", t.Name, reason)
	}
	return t.order(cics, func(circuits []*circuit) {
		for _, c := range circuits {
			c.ordered = c.ordered&^reason | wanted
		}
		t.exchange.blocksChanged(circuits, reason)
		t.exchange.keepOrders()
	})
}

// SetFailed says that the equipment of some circuits has failed, or works again. That blocks them as
// Block does for Hardware, but neither lifts the other's block.
func (t *Trunk) SetFailed(cics []isup.CIC, failed bool) {
	if err := t.order(cics, func(circuits []*circuit) { t.exchange.setFailed(circuits, failed) }); err != nil {
		t.exchange.Log.Error("a bearer's report was ignored", "error", err)
	}
}

// setFailed spares an inherited call: if its own voice is lost, the bearer that it has will say so.
func (x *Exchange) setFailed(circuits []*circuit, failed bool) {
	var changed []*circuit
	for _, c := range circuits {
		if c.failing = failed && c.inherited; !c.failing && c.failed != failed {
			c.failed, changed = failed, append(changed, c)
		}
	}
	x.blocksChanged(changed, Hardware)
}

// Reset ends the circuits' calls, and has both ends forget what they knew of them.
func (t *Trunk) Reset(cics []isup.CIC) error { return t.order(cics, t.exchange.reset) }

// Query asks the exchange for its view of the circuits, and puts right what differs from ours.
func (t *Trunk) Query(cics []isup.CIC) error { return t.order(cics, t.exchange.query) }

// CheckContinuity tests the speech path of those circuits that have no call. One that fails stays
// out of use, with an alarm, until a later check passes.
func (t *Trunk) CheckContinuity(cics []isup.CIC) error {
	return t.order(cics, func(circuits []*circuit) {
		for _, c := range circuits {
			c.checkOnDemand()
		}
	})
}

// order runs a task on the loop, with the circuits in ascending order.
func (t *Trunk) order(cics []isup.CIC, task func([]*circuit)) error {
	cics = slices.Compact(slices.Sorted(slices.Values(cics)))
	for _, cic := range cics {
		if !lists(t.CICs, cic) {
			return fmt.Errorf("trunk %q has no circuit %d: name only its own", t.Name, cic)
		}
	}
	t.exchange.Loop.Post(nil, func() { task(t.exchange.find(cics)) })
	return nil
}

// find leaves out the circuits that have been removed meanwhile.
func (x *Exchange) find(cics []isup.CIC) (circuits []*circuit) {
	for _, cic := range cics {
		if c := x.circuits[cic]; c != nil && !c.retired {
			circuits = append(circuits, c)
		}
	}
	return circuits
}

// A Status is how one circuit stands.
type Status struct {
	CIC           isup.CIC
	State         State
	Local, Remote Blocks  // ours, and the exchange's
	Unconfirmed   bool    // the exchange has yet to acknowledge a change in ours
	Call          call.ID // 0 if it has none, or one that has not begun
	Outgoing      bool    // we placed that call
}

// Circuits describes each circuit, in ascending order. It must not be called from a loop.
func (t *Trunk) Circuits() []Status {
	statuses := make([]Status, 0, len(t.CICs))
	t.exchange.Loop.Do(func() {
		for _, c := range t.exchange.find(t.CICs) {
			statuses = append(statuses, c.status())
		}
	})
	return statuses
}

func (c *circuit) status() Status {
	s := Status{CIC: c.cic, State: c.state, Local: c.ours(), Remote: c.theirs, Unconfirmed: c.announcing()}
	if c.leg != nil {
		_, s.Outgoing = c.leg.(*outgoing)
		s.Call = c.leg.callID()
	}
	return s
}

// A Census counts circuits by state.
type Census struct{ Idle, Busy, Releasing, Resetting, Testing int }

// Census adds the exchange's circuits to a count. It must not be called from a loop.
func (x *Exchange) Census(sum *Census) {
	counts := [...]*int{Idle: &sum.Idle, Busy: &sum.Busy, Releasing: &sum.Releasing, Resetting: &sum.Resetting, Testing: &sum.Testing}
	x.Loop.Do(func() {
		for _, c := range x.circuits {
			*counts[c.state]++
		}
	})
}
