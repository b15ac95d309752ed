package voip

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/sipua"
)

// A directory finds peers by what a message shows of its sender. Any goroutine may use it.
type directory struct {
	all     []*Peer
	roaming []*Peer // they may call from any address
	byUser  map[string]*Peer

	byAddress atomic.Pointer[map[netip.Addr][]seat] // replaced whole when a name's addresses change
	mu        sync.Mutex
	addresses map[*Peer][]netip.AddrPort
}

// A seat is one of a peer's ports at some address.
type seat struct {
	*Peer
	port uint16
}

func newDirectory(peers []*Peer) *directory {
	d := &directory{all: peers, byUser: map[string]*Peer{}, addresses: map[*Peer][]netip.AddrPort{}}
	for _, p := range peers {
		if addr, err := netip.ParseAddr(p.Hop.Host); err == nil {
			d.addresses[p] = []netip.AddrPort{netip.AddrPortFrom(addr, p.Hop.Port)}
		}
		if p.AnyAddress {
			d.roaming = append(d.roaming, p)
		}
		if p.Login.Username != "" {
			d.byUser[p.Login.Username] = p
		}
	}
	d.index()
	return d
}

func (d *directory) index() {
	index := map[netip.Addr][]seat{}
	for _, p := range d.all {
		for _, at := range d.addresses[p] {
			index[at.Addr()] = append(index[at.Addr()], seat{p, at.Port()})
		}
	}
	d.byAddress.Store(&index)
}

// move notes where a peer's name leads now.
func (d *directory) move(p *Peer, flows []sipua.Flow) {
	var addresses []netip.AddrPort
	for _, flow := range flows {
		addresses = append(addresses, flow.Remote)
	}
	slices.SortFunc(addresses, netip.AddrPort.Compare)
	d.mu.Lock()
	defer d.mu.Unlock()
	if !slices.Equal(addresses, d.addresses[p]) {
		d.addresses[p] = addresses
		d.index()
	}
}

func (d *directory) seats(addr netip.Addr) []seat { return (*d.byAddress.Load())[addr] }

// at returns the peer that a flow of ours leads to, or nil. One that is set to TLS is not at the end
// of any other flow.
func (d *directory) at(flow sipua.Flow) *Peer {
	for _, s := range d.seats(flow.Remote.Addr()) {
		if s.port == flow.Remote.Port() && (s.Hop.Transport != sipua.TLS || flow.Protocol == sipua.TLS) {
			return s.Peer
		}
	}
	return nil
}

// fit says how well a request's source suits a seat, and is zero if it does not. A connection's own
// port means nothing, so there it is the port in Via that tells apart the peers at one address.
func (s seat) fit(m *sipua.Message) int {
	port, connected := m.Flow.Remote.Port(), m.Flow.Protocol != sipua.UDP
	if connected {
		port = m.ViaPort()
	}
	usual := 0
	if s.Hop.Transport == m.Flow.Protocol {
		usual = 1
	}
	switch {
	case !s.secured(m.Flow):
		return 0
	case s.port == port:
		return 4 + usual
	case s.AnyPort || connected && usual == 1:
		return 2 + usual
	default:
		return 0
	}
}

// secured reports whether a flow has the TLS and the certificate that are asked of the peer.
func (p *Peer) secured(flow sipua.Flow) bool {
	return (p.Hop.Transport != sipua.TLS || flow.Protocol == sipua.TLS) && (!p.ClientCertificate || flow.Certifies(p.Policy.CertificateName))
}

// sender returns the peer that a request's address or certificate points to, or nil. That peer may
// still owe a password.
func (d *directory) sender(m *sipua.Message) *Peer {
	for _, p := range d.roaming {
		if p.ClientCertificate && p.secured(m.Flow) {
			return p
		}
	}
	var best *Peer
	bestFit := 0
	for _, s := range d.seats(m.Flow.Remote.Addr()) {
		if fit := s.fit(m); fit > bestFit {
			best, bestFit = s.Peer, fit
		}
	}
	return best
}

// mayComeFrom reports whether a peer that has given its password may do so from a request's source.
func (d *directory) mayComeFrom(p *Peer, m *sipua.Message) bool {
	return p.AnyAddress && p.secured(m.Flow) ||
		slices.ContainsFunc(d.seats(m.Flow.Remote.Addr()), func(s seat) bool { return s.Peer == p && s.fit(m) > 0 })
}

// roamer returns a peer that a stranger might prove to be by its password, or nil.
func (d *directory) roamer(flow sipua.Flow) (found *Peer) {
	for _, p := range d.roaming {
		if p.Login.Username != "" && p.secured(flow) && (found == nil || p.NAT) { // then the challenge gets through NAT
			found = p
		}
	}
	return found
}

func (d *directory) password(username string) (string, bool) {
	if p := d.byUser[username]; p != nil {
		return p.Login.Password, true
	}
	return "", false
}
