package voip

import (
	"net/netip"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// A destination is where an INVITE goes: to a peer, or to a URI.
type destination struct {
	side    *Side
	hop     sipua.Hop
	peer    *Peer  // nil for a URI
	host    string // of the Request-URI, for a peer
	uri     string
	server  bool          // the peer is an application server, and may send the call back
	timeout time.Duration // for each address's first response; may be zero
	watch   *alarm.Watch  // of an application server

	flow    *sipua.Flow           // to a registered phone, in place of the hop
	permits func(netip.Addr) bool // may be nil
}

// ToPeer returns the destination of the routes that name a peer.
func (s *Side) ToPeer(p *Peer) call.Destination { return s.toPeer(p) }

func (s *Side) toPeer(p *Peer) *destination {
	return &destination{side: s, hop: p.Hop, peer: p, host: p.hostPort() + p.Hop.Transport.Parameter(), timeout: p.Timeout}
}

// ToURI returns the destination for a URI from a directory. It reports false if we cannot call it.
func (s *Side) ToURI(uri string) (call.Destination, bool) {
	uri, _, _ = strings.Cut(uri, "?") // a directory does not get to add headers
	hop, ok := sipua.ParseHop(uri)
	if !ok || sipua.ParseAddress("<"+uri+">").URI != uri {
		return nil, false
	}
	return &destination{side: s, hop: hop, uri: uri}, true
}

// NewLeg implements call.Destination.
func (d *destination) NewLeg(line *call.Line) call.Leg {
	l := &outgoing{leg: newLeg(d.side.shardOn(line.Loop())), destination: d}
	l.line = line
	return l
}

// withoutParameters removes those after a host, which To may not have.
func withoutParameters(uri string) string {
	host := strings.IndexByte(uri, '@') + 1
	rest, _, _ := strings.Cut(uri[host:], ";")
	return uri[:host+len(rest)]
}
