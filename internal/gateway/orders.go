package gateway

import (
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// The operator's orders are in the journal under keys that are far below any call's: the drain, and the
// blocks towards each exchange. They leave the first part empty, so a release that knows only calls
// passes over them.
const (
	drainKey                = 1
	ordersPart journal.Part = 1
)

func blocksKey(exchange mtp3.PointCode) uint64 { return 1<<32 | uint64(exchange) }

// takeOrders leaves the calls among the entries, and the blocks towards exchanges that have gone, which
// are then forgotten.
func (g *Gateway) takeOrders(key uint64) *journal.Fields {
	entry := g.unrestored[key]
	if delete(g.unrestored, key); entry == nil {
		return journal.Read(nil)
	}
	return journal.Read(entry[ordersPart])
}

// restoreOrders follows the trunks of each layout. Only the first finds any.
func (g *Gateway) restoreOrders(next, former *layout) {
	if g.journal == nil {
		return
	}
	for pc, x := range next.exchanges {
		if former.exchanges[pc] == nil {
			x.RestoreOrders(g.takeOrders(blocksKey(pc)), func(layout func(*journal.Fields)) { g.journal.Put(blocksKey(pc), ordersPart, layout) })
		}
	}
	var draining bool
	if g.takeOrders(drainKey).Flags(&draining); draining {
		g.draining.Store(true)
		g.log.Warn("still draining, as before this start: new calls are refused")
	}
}

// keepDrain says whether the next process is to drain. One that was stopped on purpose has had its drain.
func (g *Gateway) keepDrain(on bool) {
	if g.journal != nil {
		g.journal.Put(drainKey, ordersPart, func(f *journal.Fields) { f.Flags(&on) })
	}
}
