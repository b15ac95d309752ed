package gateway

import (
	"math/rand/v2"
	"time"

	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// An Abort that waits for a link outlives its call, so it has an entry of its own in the journal. No
// call uses its part, and its key is above the orders' and below any call's.
const abortPart = journal.Last - 1

func newAbortKey() uint64 { return 1<<48 + rand.N[uint64](1<<48) }

// resumeAborts takes those that an earlier process could not send out of its entries.
func (g *Gateway) resumeAborts(entries map[uint64]*journal.Entry) {
	for key, entry := range entries {
		if len(entry[abortPart]) > 0 {
			g.abortDialogue(key, in.ReadAbort(journal.Read(entry[abortPart])))
			delete(entries, key)
		}
	}
}

// abortDialogue sends an earlier process's Abort, as soon as a link will take it.
func (g *Gateway) abortDialogue(key uint64, abort sccp.Unitdata) {
	const every, patience = 500 * time.Millisecond, 5 * time.Minute
	g.journal.Put(key, abortPart, func(f *journal.Fields) { in.AbortFields(f, &abort) })
	l, began, nothing := g.loops[0], time.Now(), func(*journal.Fields) {}
	var try func()
	try = func() {
		if g.sendUnitdata(abort) != nil && time.Since(began) < patience {
			l.After(every, nil, try)
			return
		}
		g.journal.Put(key, abortPart, nothing)
		g.journal.End(key, nothing)
	}
	l.Post(nil, try)
}
