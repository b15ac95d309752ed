package m3ua

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/tandem-gw/tandem/sigtran/internal/persist"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// maxCallers bounds the associations that are open besides the current one.
const maxCallers = 8

var errCrowdedOut = errors.New("newer associations took its place before it became active")

// Serve runs the link on the associations that the listener accepts, until ctx ends. Then it
// closes as [Link.Connect] does, and closes the listener.
//
// One association carries the traffic. A second replaces it by becoming active, as a restarted
// peer does and a port scan does not; the user sees the link go down and come up. Of those that
// have yet to become active, the newest eight are kept.
func (l *Link) Serve(ctx context.Context, listener sctp.Listener) {
	var running sync.WaitGroup
	defer running.Wait()
	var open []*association
	persist.Serve(ctx, l.log, "M3UA", listener, func(conn sctp.Conn) {
		a := l.newAssociation(conn)
		open = append(l.makeRoom(open), a)
		running.Go(func() { a.logEnd(ctx, a.run(ctx)) })
	})
}

// makeRoom forgets the associations that have ended, and ends the oldest caller if need be.
func (l *Link) makeRoom(open []*association) []*association {
	open = slices.DeleteFunc(open, func(a *association) bool { return a.alive.Err() != nil })
	current := l.current.Load()
	callers := slices.DeleteFunc(slices.Clone(open), func(a *association) bool { return a == current })
	if len(callers) >= maxCallers {
		callers[0].abort(errCrowdedOut)
	}
	return open
}

// logEnd is quiet about a caller that never became active, since anyone can be one.
func (a *association) logEnd(ctx context.Context, why error) {
	if a.adopted && ctx.Err() == nil {
		a.log.Warn("M3UA association ended", "error", why)
	} else {
		a.log.Debug("M3UA association ended", "error", why)
	}
}
