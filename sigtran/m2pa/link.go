package m2pa

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/sigtran/internal/persist"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// reminder is how often an alignment that keeps failing is logged again.
const reminder = time.Minute

var errReplaced = errors.New("a newer association took its place")

// A Link is one link of a set, across however many associations it takes to stay connected. Run
// either Connect or Serve on it, one call at a time; it may be stopped and run again.
type Link struct {
	set     *LinkSet
	options LinkOptions
	link    *link
	current *association // nil while it has none

	nextComplaint time.Time // the herald's own
}

// AddLink returns a link that is down. It takes the place of any that has its code, whose Connect or
// Serve must have returned for good.
func (s *LinkSet) AddLink(o LinkOptions) *Link {
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	l := &Link{set: s, options: o, link: &link{code: o.Code & 15, level2: level2{transfer: newTransfer(0)}}}
	s.step(func(n *level3) {
		i := slices.IndexFunc(n.links, func(other *link) bool { return other.code == l.link.code })
		if i < 0 {
			s.links, n.links = append(s.links, l), append(n.links, l.link)
			return
		}
		s.links = slices.Clone(s.links) // the herald reads it with no lock
		s.links[i], l.link = l, n.links[i]
	})
	return l
}

// Connect keeps the link connected until ctx ends, with waits between attempts that grow from
// 0.1 to 4 seconds. The context given to dial bounds the attempt, and not the connection.
//
// When ctx ends, Connect waits for what is queued to be acknowledged and takes the link out of
// service, within two seconds. The set's other links take over its traffic.
func (l *Link) Connect(ctx context.Context, dial func(context.Context) (sctp.Conn, error)) {
	persist.Connect(ctx, l.options.Log, "M2PA", dial, func(conn sctp.Conn) error { return l.newAssociation(conn).run(ctx) })
}

// Serve runs the link on the associations that the listener accepts, until ctx ends. Then it closes
// as [Link.Connect] does, and closes the listener.
//
// A new association replaces one that is not in service. Otherwise it is closed, and the link is
// tested: if the peer has restarted, the old association fails within seconds, and it can call again.
func (l *Link) Serve(ctx context.Context, listener sctp.Listener) {
	var (
		running sync.WaitGroup
		latest  *association
	)
	defer running.Wait()
	persist.Serve(ctx, l.options.Log, "M2PA", listener, func(conn sctp.Conn) {
		if l.challenge() {
			_ = conn.Close()
			return
		}
		if latest != nil {
			latest.abort(errReplaced)
			running.Wait()
		}
		a := l.newAssociation(conn)
		latest = a
		running.Go(func() { l.options.Log.Debug("M2PA association ended", "peer", a.remote, "error", a.run(ctx)) })
	})
}

// challenge reports whether the link is in service, and if so has it prove that it still is.
func (l *Link) challenge() (serving bool) {
	l.set.step(func(n *level3) {
		if serving = l.link.state == inService; serving && l.link.test.tries == 0 && !l.link.blocked {
			n.beginTest(l.link)
		}
	})
	return serving
}

// State returns how far the link has come, and its peer's address.
func (l *Link) State() (mtp3.LinkState, netip.AddrPort) {
	l.set.mu.Lock()
	defer l.set.mu.Unlock()
	switch {
	case l.current == nil:
		return mtp3.LinkDown, netip.AddrPort{}
	case l.link.available:
		return mtp3.LinkActive, l.current.remote
	default:
		return mtp3.LinkStarting, l.current.remote
	}
}

// follow wakes the writer if it has work.
func (l *Link) follow() {
	if a := l.current; a != nil && (l.link.hasOutput() || l.link.closed()) {
		wake(a.queued)
	}
}

func (l *Link) tell(i *indication) {
	o, now := &l.options, time.Now()
	switch {
	case i.event == linkChanged:
		o.Log.Info("M2PA link changed state", "active", i.on)
		if i.on {
			l.nextComplaint = time.Time{}
		}
		if o.OnActive != nil {
			o.OnActive(i.on)
		}
	case !errors.Is(i.err, errGoodbye) && !now.Before(l.nextComplaint):
		l.nextComplaint = now.Add(reminder)
		o.Log.Warn("M2PA link is out of service", "error", i.err)
	}
}
