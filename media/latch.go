package media

import (
	"net/netip"
	"time"
)

// latchPatience is how long a latched source must be silent before another can take its place.
const latchPatience = 2 * time.Second

// A latch holds the address from which a far end really sends. The zero value is open.
type latch struct {
	address netip.AddrPort
	heard   time.Time
}

func (l *latch) yields(to netip.AddrPort, now time.Time, patience time.Duration) bool {
	return !l.address.IsValid() || l.address == to || now.Sub(l.heard) >= patience
}

// or returns the latched address, or the given one while there is none.
func (l *latch) or(negotiated netip.AddrPort) netip.AddrPort {
	if l.address.IsValid() {
		return l.address
	}
	return negotiated
}

// admits reports whether a datagram may be the far end's, before anything in it is read.
func (p *Port) admits(from netip.AddrPort, now time.Time) bool {
	return p.stream.valid && p.stream.allows(from.Addr()) && p.in.latch.yields(from, now, latchPatience)
}

// heardFrom notes a valid packet that the port admitted, and reports whether it is the far end's.
// Any is a sign of life, as comfort noise is, but only a negotiated payload moves the latch.
func (p *Port) heardFrom(from netip.AddrPort, now time.Time, negotiated bool) bool {
	switch {
	case p.stream.latches() && (negotiated || from == p.in.latch.address):
		p.in.latch = latch{from, now}
	case p.in.latch.address.IsValid():
		return false
	}
	p.in.lastHeard = now
	return true
}

// remote returns where the port sends.
func (p *Port) remote() netip.AddrPort {
	if p.in == nil {
		return p.stream.remote
	}
	return p.in.latch.or(p.stream.remote)
}

func (p *Port) unlatch() {
	if p.in != nil {
		p.in.latch, p.in.reports.latch = latch{}, latch{}
	}
}
