package voip

import (
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/sipua"
)

// A directory finds peers by what a message shows of its sender. It never changes: a new one is made
// when the peers do, or a name's addresses.
type directory struct {
	all       []*Peer
	guard     *sipua.Guard
	roaming   []*Peer // they may call from any address
	byUser    map[string]*Peer
	byAddress map[netip.Addr][]seat
}

// A seat is one of a peer's ports at some address.
type seat struct {
	*Peer
	port uint16
}

func newDirectory(peers []*Peer, guard *sipua.Guard) *directory {
	d := &directory{all: peers, guard: guard, byUser: map[string]*Peer{}, byAddress: map[netip.Addr][]seat{}}
	for _, p := range peers {
		for _, at := range p.whereabouts() {
			d.byAddress[at.Addr()] = append(d.byAddress[at.Addr()], seat{p, at.Port()})
		}
		if p.AnyAddress {
			d.roaming = append(d.roaming, p)
		}
		if p.Login.Username != "" {
			d.byUser[p.Login.Username] = p
		}
	}
	return d
}

func (p *Peer) whereabouts() []netip.AddrPort {
	if addr, err := netip.ParseAddr(p.Hop.Host); err == nil {
		return []netip.AddrPort{netip.AddrPortFrom(addr, p.Hop.Port)}
	}
	if found := p.addresses.Load(); found != nil {
		return *found
	}
	return nil
}

// move notes where a peer's name leads now.
func (s *Side) move(p *Peer, flows []sipua.Flow) {
	var addresses []netip.AddrPort
	for _, flow := range flows {
		addresses = append(addresses, flow.Remote)
	}
	slices.SortFunc(addresses, netip.AddrPort.Compare)
	s.indexing.Lock()
	defer s.indexing.Unlock()
	if d := s.peers.Load(); !slices.Equal(addresses, p.whereabouts()) {
		p.addresses.Store(&addresses)
		s.peers.Store(newDirectory(d.all, d.guard))
	}
}

// at returns the peer that a flow of ours leads to, or nil. One that is set to TLS is not at the end
// of any other flow.
func (d *directory) at(flow sipua.Flow) *Peer {
	for _, s := range d.byAddress[flow.Remote.Addr()] {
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
	for _, s := range d.byAddress[m.Flow.Remote.Addr()] {
		if fit := s.fit(m); fit > bestFit {
			best, bestFit = s.Peer, fit
		}
	}
	return best
}

// mayComeFrom reports whether a peer that has given its password may do so from a request's source.
func (d *directory) mayComeFrom(p *Peer, m *sipua.Message) bool {
	return p.AnyAddress && p.secured(m.Flow) ||
		slices.ContainsFunc(d.byAddress[m.Flow.Remote.Addr()], func(s seat) bool { return s.Peer == p && s.fit(m) > 0 })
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
