package trunk

import (
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/isup"
)

// A keptOrder is a circuit's blocks, where the operator has made them other than the file's.
type keptOrder struct {
	cic     isup.CIC
	ordered Blocks // never empty unless listed, which is how the last order is known
	listed  bool
}

func (o *keptOrder) fields(f *journal.Fields) (more bool) {
	journal.Number(f, &o.cic)
	journal.Number(f, &o.ordered)
	f.Flags(&o.listed)
	return o.ordered != 0 || o.listed
}

// keepOrders follows any change in them.
func (x *Exchange) keepOrders() {
	if x.saveOrders == nil {
		return
	}
	x.saveOrders(func(f *journal.Fields) {
		for _, c := range x.ascending() {
			if asListed := c.listed && c.ordered == Maintenance || !c.listed && c.ordered == 0; !asListed && !c.retired {
				(&keptOrder{c.cic, c.ordered, c.listed}).fields(f)
			}
		}
	})
}

// RestoreOrders takes up the operator's blocks from an earlier process, before the exchange is first
// reachable, and has them saved from now on. As in a reload, a change in a trunk's list comes first.
func (x *Exchange) RestoreOrders(f *journal.Fields, save func(layout func(*journal.Fields))) {
	x.Loop.Do(func() {
		x.saveOrders = save
		restored := false
		for o := new(keptOrder); o.fields(f); restored = true {
			for _, c := range x.find([]isup.CIC{o.cic}) {
				if c.listed != o.listed {
					o.ordered = o.ordered&^Maintenance | c.ordered
				}
				c.ordered = o.ordered
				c.changed()
			}
		}
		if restored {
			x.keepOrders()
		}
	})
}
