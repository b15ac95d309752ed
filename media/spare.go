package media

import (
	"net/netip"
	"time"
)

const (
	// quarantine is how long a spare of the range must have heard nothing before another call has it.
	quarantine = 2 * time.Second
	// sweepTime is how often spares are looked over, and how long one may have been idle by then.
	sweepTime = 5 * time.Second

	maxSpares = 16384
	// maxDiscards bounds the spares that one call waits to see closed, when descriptors run out.
	maxDiscards = 64
)

// A spare is a socket that is kept bound between calls, since binding and closing one costs more than
// the rest of a call without voice. It has never received anything, so no far end is known to be
// sending to it, and its first datagram closes it.
type spare struct {
	socket    reusableSocket // nil while a port has it, and once it is closed
	unwanted  receiver       // closes it
	since     time.Time
	allocated bool
}

func (s *spare) isIdle() bool { return s != nil && s.socket != nil }

// spares are a relay's, and guarded by its lock.
type spares struct {
	byAddress map[netip.AddrPort]*spare // with those that ports have, which are likely to come back
	idle      int
	queue     []*spare    // those of the range, oldest first
	sweeper   *time.Timer // nil unless a sweep is to come
	budget    int         // none is kept once the relay has this many, with its ports
}

// oldest returns the spare of the range that has been idle longest, or nil.
func (s *spares) oldest() *spare {
	for ; len(s.queue) > 0; s.queue = s.queue[1:] {
		if s.queue[0].socket != nil {
			return s.queue[0]
		}
	}
	return nil
}

func (s *spares) take(taken *spare) reusableSocket {
	socket := taken.socket
	taken.socket = nil
	s.idle--
	s.oldest() // or the queue would still have it when it comes back
	return socket
}

// keep makes a spare of a port's socket, if it can. One that is bound to every interface would be in
// the way of too much. Here and below, the caller holds the lock.
func (r *Relay) keep(p *Port) bool {
	socket, reusable := p.socket.(reusableSocket)
	count := r.spares.idle
	if !reusable || socket.local().Addr().IsUnspecified() || r.ports == nil || count == maxSpares || count+len(r.ports) >= r.spares.budget {
		return false
	}
	s := r.spares.byAddress[socket.local()]
	if s == nil {
		s = &spare{allocated: p.allocated}
		s.unwanted = func(*workspace, []byte, netip.AddrPort) { r.lockAndDiscard(s) }
		r.spares.byAddress[socket.local()] = s
	}
	s.socket, s.since = socket, time.Now()
	socket.handTo(s.unwanted)
	r.spares.idle++
	if s.allocated {
		r.spares.queue = append(r.spares.queue, s)
	}
	if r.spares.sweeper == nil {
		r.spares.sweeper = time.AfterFunc(sweepTime, r.sweep)
	}
	return true
}

// reuse opens a port on a spare.
func (r *Relay) reuse(s *spare) *Port {
	socket, p := r.spares.take(s), r.newPort(s.allocated)
	p.socket = socket
	socket.handTo(p.receive)
	r.ports[p] = struct{}{}
	return p
}

func (r *Relay) discard(s *spare) {
	if s.socket != nil {
		r.closeSocket(r.spares.take(s), s.allocated)
	}
}

// makeRoom closes the spares that may be why an address could not be bound, and reports whether
// there were any.
func (r *Relay) makeRoom(local netip.AddrPort, failure error) bool {
	before := r.spares.idle
	switch {
	case isOutOfDescriptors(failure):
		r.discardSome(func(netip.AddrPort) bool { return before-r.spares.idle < maxDiscards })
	case local.Addr().IsUnspecified():
		r.discardSome(func(kept netip.AddrPort) bool { return kept.Port() == local.Port() })
	case r.spares.byAddress[local] != nil:
		r.discard(r.spares.byAddress[local])
	}
	return r.spares.idle < before
}

func (r *Relay) discardSome(unwanted func(netip.AddrPort) bool) {
	for address, s := range r.spares.byAddress {
		if unwanted(address) {
			r.discard(s)
		}
	}
}

func (r *Relay) lockAndDiscard(s *spare) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.discard(s)
}

// sweep gives idle spares back to the system, one at a time so that no call waits for them all.
func (r *Relay) sweep() {
	for _, s := range r.staleSpares() {
		r.lockAndDiscard(s)
	}
}

// staleSpares also arranges the next sweep, if any spare will be left for it.
func (r *Relay) staleSpares() (stale []*spare) {
	r.mu.Lock()
	defer r.mu.Unlock()
	limit := time.Now().Add(-sweepTime)
	for _, s := range r.spares.byAddress {
		if s.isIdle() && !s.since.After(limit) {
			stale = append(stale, s)
		}
	}
	if r.spares.sweeper = nil; len(stale) < r.spares.idle {
		r.spares.sweeper = time.AfterFunc(sweepTime, r.sweep)
	}
	return stale
}

func (r *Relay) discardAll() {
	if r.spares.sweeper != nil {
		r.spares.sweeper.Stop()
	}
	r.discardSome(func(netip.AddrPort) bool { return true })
}
