package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/lease"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var errNoLease = errors.New("the node's lease has lapsed")

// standBy opens the store and the records, so that an old spool is emptied meanwhile, and begins to wait
// for the lease.
func (g *Gateway) standBy() (err error) {
	c := g.cfg.Lease
	if len(c.Machines) == 0 || !g.opts.Store {
		return nil
	}
	if err := g.buildStore(); err != nil {
		return err
	}
	g.lease, err = lease.Open(lease.Options{
		DB: g.store, Node: g.Node(), Machines: c.Machines, Address: c.Address, Term: c.Term, Lapsed: g.opts.Lapsed,
		Journal: g.journalPath(), Orphan: g.recordOrphan, Settle: g.records.Flush, Log: g.log, Alarms: g.alarms,
	})
	if err != nil {
		return err
	}
	g.closers = append(g.closers, g.lease.Close, g.vacate) // after all that acts for the node
	g.starters = append(g.starters, func() {
		g.reloading.Lock()
		defer g.reloading.Unlock()
		g.surplus = time.AfterFunc(0, g.freeSurplus)
	})
	// A standby had better hear of this now than when it is needed.
	if taken, is := errors.AsType[lease.TakenError](g.lease.Check(context.Background(), g.circuitsOf(g.cfg))); is {
		return g.blame(g.cfg, taken)
	}
	return nil
}

// Lease is nil if the node has none.
func (g *Gateway) Lease() *lease.Lease { return g.lease }

func (g *Gateway) recordOrphan(key uint64, entry *journal.Entry, lastKnown time.Time) {
	if r, ok := call.Orphan(key, entry, lastKnown); ok {
		g.records.Add(r)
	}
}

func (g *Gateway) circuits(exchange mtp3.PointCode, cics []isup.CIC) (circuits []lease.Circuit) {
	relation := fmt.Sprintf("%d to %d in network %d", g.cfg.SS7.PointCode, exchange, g.cfg.SS7.Network)
	for _, cic := range cics {
		circuits = append(circuits, lease.Circuit{Relation: relation, CIC: int(cic)})
	}
	return circuits
}

func (g *Gateway) circuitsOf(cfg *config.Config) (circuits []lease.Circuit) {
	for _, t := range cfg.Trunks {
		circuits = append(circuits, g.circuits(t.PointCode, t.Circuits)...)
	}
	return circuits
}

// claimCircuits comes before a configuration takes effect. If it then does not, they are freed again.
func (g *Gateway) claimCircuits(cfg *config.Config) error {
	if g.lease == nil {
		return nil
	}
	if g.surplus != nil {
		g.surplus.Reset(0) // it waits for the reload
	}
	err := g.lease.Claim(context.Background(), g.circuitsOf(cfg))
	if taken, is := errors.AsType[lease.TakenError](err); is {
		return g.blame(cfg, taken)
	}
	if err != nil {
		return fmt.Errorf("%s: trunks: new circuits cannot be claimed: %w", cfg.Source.Place("trunks"), err)
	}
	return nil
}

func (g *Gateway) blame(cfg *config.Config, taken lease.TakenError) error {
	i := slices.IndexFunc(cfg.Trunks, func(t config.Trunk) bool { return slices.Contains(g.circuits(t.PointCode, t.Circuits), taken.Circuit) })
	return (&layout{cfg: cfg}).trunkFault(cfg.Trunks[i].Name, taken)
}

// freeSurplus lets other nodes have the circuits that have left the configuration, each once its last call
// is over.
func (g *Gateway) freeSurplus() {
	g.reloading.Lock()
	defer g.reloading.Unlock()
	if g.isClosed() {
		return
	}
	var present []lease.Circuit
	for pc, x := range g.layout.Load().exchanges {
		present = append(present, g.circuits(pc, x.Codes())...)
	}
	err := g.lease.KeepOnly(context.Background(), present)
	if err != nil || len(present) > len(g.circuitsOf(g.Config())) {
		g.surplus.Reset(time.Second)
	}
}

// vacate frees every circuit after a shutdown, which has left no call on any.
func (g *Gateway) vacate() {
	if !g.vacating {
		return
	}
	if err := g.lease.KeepOnly(context.Background(), nil); err != nil {
		g.log.Warn("the circuits stay this node's in the database", "error", err)
	}
}
