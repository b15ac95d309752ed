package m3ua

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"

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
	// Associations may share the listener's socket, so it stays open until they have said goodbye.
	defer listener.Close()

	accepted := make(chan sctp.Conn)
	running.Go(func() { l.accept(ctx, listener, accepted) })

	var open []*association
	for {
		select {
		case conn := <-accepted:
			a := l.newAssociation(conn)
			open = append(l.makeRoom(open), a)
			running.Go(func() { a.logEnd(ctx, a.run(ctx)) })
		case <-ctx.Done():
			for _, a := range open {
				<-a.done
			}
			return
		}
	}
}

func (l *Link) accept(ctx context.Context, listener sctp.Listener, accepted chan<- sctp.Conn) {
	retry := backoff{log: l.log}
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			retry.wait(ctx, "M3UA link cannot accept an association", err)
			continue
		}
		retry.reset()
		select {
		case accepted <- conn:
		case <-ctx.Done():
			_ = conn.Close()
		}
	}
}

// makeRoom forgets the associations that have ended, and closes the oldest caller if need be.
func (l *Link) makeRoom(open []*association) []*association {
	open = slices.DeleteFunc(open, (*association).ended)
	current := l.current.Load()
	callers := slices.DeleteFunc(slices.Clone(open), func(a *association) bool {
		return a == current || a.alive.Err() != nil
	})
	if len(callers) >= maxCallers {
		callers[0].abort(errCrowdedOut)
	}
	return open
}

func (a *association) ended() bool {
	select {
	case <-a.done:
		return true
	default:
		return false
	}
}

// logEnd is quiet about a caller that never became active, since anyone can be one.
func (a *association) logEnd(ctx context.Context, why error) {
	if a.adopted && ctx.Err() == nil {
		a.log.Warn("M3UA association ended", "error", why)
	} else {
		a.log.Debug("M3UA association ended", "error", why)
	}
}
