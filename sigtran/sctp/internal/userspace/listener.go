package userspace

import (
	"net"
	"net/netip"
	"syscall"
)

// backlog is how many associations may wait for Accept. Beyond that, a COOKIE ECHO goes
// unanswered and the peer repeats it.
const backlog = 64

// A Listener takes the associations that peers open to one port.
type Listener struct {
	endpoint *Endpoint
	local    netip.AddrPort
	config   Config
	allow    func(netip.Addr) bool
	waiting  chan *Association // sent to and closed under the endpoint's lock
}

// Listen accepts associations from the addresses that allow approves. Port 0 picks a free one.
func (e *Endpoint) Listen(local netip.AddrPort, c Config, allow func(netip.Addr) bool) (*Listener, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	local, err := e.withPort(local)
	if err != nil {
		return nil, err
	}
	if e.listener(local) != nil {
		return nil, syscall.EADDRINUSE
	}
	l := &Listener{e, local, c, allow, make(chan *Association, backlog)}
	e.listeners[local] = l
	return l, nil
}

// listener returns the listener on an address, or else the one on all addresses.
func (e *Endpoint) listener(local netip.AddrPort) *Listener {
	if l := e.listeners[local]; l != nil {
		return l
	}
	return e.listeners[netip.AddrPortFrom(Wildcard(local.Addr()), local.Port())]
}

// Wildcard returns the address that stands for all of the same family.
func Wildcard(a netip.Addr) netip.Addr {
	if a.Is4() {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

// Addr returns the address listened on.
func (l *Listener) Addr() netip.AddrPort { return l.local }

// Accept waits for an association.
func (l *Listener) Accept() (*Association, error) {
	if a, ok := <-l.waiting; ok {
		return a, nil
	}
	return nil, net.ErrClosed
}

// Close aborts the associations that nobody has accepted.
func (l *Listener) Close() {
	e := l.endpoint
	e.mu.Lock()
	if e.listeners[l.local] == l {
		delete(e.listeners, l.local)
		close(l.waiting)
	}
	e.mu.Unlock()
	for a := range l.waiting {
		a.Abort()
	}
}
