package m3ua

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// maxData is twice what a broadband signalling link carries.
const maxData = 8192

var errReplaced = errors.New("a newer association became active")

// A Link is the way to one peer, across however many associations it takes to stay connected.
// Run either Connect or Serve on it, one call at a time.
type Link struct {
	options Options
	log     *slog.Logger
	server  *Server          // the options', or one of its own for the lock and the list
	offers  offers           // guarded by the server's lock
	reaches []mtp3.PointCode // likewise
	// current is the association that was last active, until it ends. It alone has the user's ear.
	current atomic.Pointer[association]
}

// NewLink returns a link that is down.
func NewLink(o Options) *Link {
	o.Reaches = slices.Clone(o.Reaches)
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	if o.OnMessage == nil {
		o.OnMessage = func(mtp3.Message) {}
	}
	if o.OnActive == nil {
		o.OnActive = func(bool) {}
	}
	if o.OnReach == nil {
		o.OnReach = func(mtp3.PointCode, bool) {}
	}
	if o.OnReport == nil {
		o.OnReport = func(mtp3.Report) {}
	}
	if o.OnUnsent == nil {
		o.OnUnsent = func(mtp3.Message) {}
	}
	if o.OnMalformed == nil {
		o.OnMalformed = func(error) {}
	}
	return &Link{options: o, log: o.Log, server: cmp.Or(o.Server, &Server{}), offers: offers{}, reaches: o.Reaches}
}

// Send queues a copy of m. It never blocks, and may be called from any goroutine. It returns
// [ErrUnavailable] if the link is not active or a DUNA stands against the destination, and
// [ErrCongested] if 8 MiB are waiting.
func (l *Link) Send(m mtp3.Message) error {
	if len(m.Data) > maxData {
		return fmt.Errorf("M3UA message with %d octets of data: the most is %d", len(m.Data), maxData)
	}
	a := l.current.Load()
	if a == nil {
		return ErrUnavailable
	}
	return a.send(m)
}

// Congested reports that so much is waiting that no new work should be begun.
func (l *Link) Congested() bool {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	a := l.current.Load()
	return a != nil && a.machine.out.backlog() >= congestionOnset
}

// Flush calls done, in turn with the other callbacks, once the peer has read what Send has queued
// so far. A peer that does not say so is given two seconds. If the link is not active, or stops
// being so first, done is never called.
func (l *Link) Flush(done func()) {
	l.each(func(m *machine) {
		if m.active {
			m.beginFlush(done)
		}
	})
}

// SetReaches replaces the options' Reaches, and leaves the link up. A new destination is reported as
// it would have been at first. Of one that is left out, nothing more is reported.
func (l *Link) SetReaches(reaches []mtp3.PointCode) {
	l.server.mu.Lock()
	l.reaches = slices.Clone(reaches)
	l.server.mu.Unlock()
	l.each(func(m *machine) { m.setDestinations(l.reaches) })
}

// Activate asks for traffic on a link that stands by.
func (l *Link) Activate() { l.each((*machine).volunteer) }

// Announce tells an SG's peer of a destination on our side; the other roles have nothing to say.
// Whether it is available is remembered, for audits and for a peer that becomes active later.
func (l *Link) Announce(r mtp3.Report) {
	if l.options.Role != SG {
		return
	}
	if r.Condition <= mtp3.Unavailable {
		l.server.mu.Lock()
		l.offers[r.PointCode] = r.Condition
		l.server.mu.Unlock()
	}
	l.each(func(m *machine) {
		if m.active {
			m.announce(r)
		}
	})
}

// State returns that of the association that has come furthest, and its peer's address.
func (l *Link) State() (state mtp3.LinkState, peer netip.AddrPort) {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	for _, a := range l.server.associations {
		if s := a.machine.state(); a.link == l && s > state {
			state, peer = s, a.remote
		}
	}
	return state, peer
}

// each gives an event to the machine of every association that the link has.
func (l *Link) each(event func(*machine)) {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	now := time.Now()
	for _, a := range l.server.associations {
		if a.link == l {
			a.machine.now = now
			event(a.machine)
			a.follow(now)
		}
	}
}

// adopt makes an association current, once the user has heard the last of the one before.
func (l *Link) adopt(a *association) {
	for !l.current.CompareAndSwap(nil, a) {
		if old := l.current.Load(); old != nil {
			old.abort(errReplaced)
			<-old.done
		}
	}
}
