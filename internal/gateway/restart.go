package gateway

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/leg/voip"
)

func (g *Gateway) journalPath() string { return filepath.Join(g.store.Dir(), "journal") }

func (g *Gateway) openJournal() (err error) {
	switch {
	case g.store == nil:
		return nil
	case g.lease == nil:
		g.journal, g.unrestored = journal.Open(g.journalPath(), g.log, g.alarms)
	default:
		if g.journal, g.unrestored, err = g.lease.OpenJournal(); err != nil {
			return err
		}
	}
	// It closes after the records, which it then need not keep, and before the store unlocks the folder.
	g.closers = slices.Insert(g.closers, 1, g.journal.Close)
	return nil
}

// restoreCalls acts at the start only. The trunks and peers are in place by then, and no neighbour has
// been heard or told anything.
func (g *Gateway) restoreCalls(next *layout) {
	entries := g.unrestored
	if g.unrestored = nil; entries == nil {
		return
	}
	g.resumeAborts(entries)
	g.calls.Restore(call.Restoration{
		Journal: g.journal, Entries: entries, Loops: g.loops, Ended: g.records.Add,
		Leg: func(line *call.Line, f *journal.Fields) (call.Keeper, call.Voice, error) {
			return g.restoreLeg(next, line, f)
		},
		Lost: func(id call.ID, err error) {
			g.log.Warn("a call cannot be restored, and is released", "call", id, "error", err)
		},
	})
	if g.AwaitLoops(); len(entries) > 0 {
		g.log.Info("calls restored", "calls", g.calls.WholeCalls())
	}
}

func (g *Gateway) restoreLeg(next *layout, line *call.Line, f *journal.Fields) (call.Keeper, call.Voice, error) {
	var kind string
	switch f.Texts(&kind); kind {
	case trunk.Kind:
		return trunk.Restore(line, f, next.trunks)
	case voip.Kind:
		return g.sip.Restore(line, f, g.listens)
	case in.Kind:
		g.abortDialogue(newAbortKey(), in.ReadAbort(f))
		return nil, nil, errors.New("it had a TCAP dialogue")
	default:
		return nil, nil, fmt.Errorf("it has a leg of the kind %.20q, from a later release", kind)
	}
}

// Leave is Shutdown, but the answered calls are left in the journal for the next process.
func (g *Gateway) Leave(ctx context.Context) {
	g.keepDrain(false)
	g.leave(ctx)
}

// StepAside is Leave for a machine that has lost the service address, where no release could be confirmed.
func (g *Gateway) StepAside() {
	over, cancel := context.WithCancel(context.Background())
	cancel()
	g.leave(over)
}

func (g *Gateway) leave(ctx context.Context) {
	defer g.Close()
	g.stopping.Store(true)
	g.log.Info("stopping, and keeping the answered calls", "calls", g.calls.Calls())
	g.calls.Leave()
	g.await(ctx, func() bool {
		g.AwaitLoops() // the releases reach their legs
		c := g.Census()
		return c.Circuits.Releasing == 0 && !c.SIP.Waiting
	})
}
