package voip

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// A Peer is a SIP neighbour.
type Peer struct {
	Profile
	Name    string
	Hop     sipua.Hop
	AnyPort bool // it may call from any port of its address
	Trusted bool // it is told, and believed about, who is calling
	// Timeout is how long it may be silent to an INVITE. Zero leaves that to SIP.
	Timeout time.Duration
	// Entries that override the cause tables.
	Causes   map[sipua.Status]call.CauseValue
	Statuses map[call.CauseValue]sipua.Status
}

// status returns the final response that refuses a call of the peer's.
func (p *Peer) status(r call.Release) sipua.Status {
	return cmp.Or(p.Statuses[r.Cause.Value], pointStatuses[r.At], sipua.Status(sipconv.StatusFor(convert.ISUPCause(r.Cause))))
}

// pointStatuses are what an application server expects of a switch's reports, whatever their cause.
var pointStatuses = map[call.Point]sipua.Status{call.Busy: 486, call.NoAnswer: sipua.RequestTimeout}

// cause reads why the peer ended a session. An entry that the operator made for the status comes
// first, then the message's own Reason, then the standard's table.
func (p *Peer) cause(m *sipua.Message) call.Cause {
	cause := isup.Cause{Value: isup.CauseValue(call.NormalClearing), Location: isup.LocationBeyondInterworking}
	if m.Status != 0 {
		cause = sipconv.CauseFor(sipconv.Status(m.Status), m.Header("Warning"))
	}
	for _, reason := range m.List("Reason") {
		if value, ok := sipconv.ParseReason(reason); ok {
			cause.Value = value
			break
		}
	}
	cause.Value = cmp.Or(isup.CauseValue(p.Causes[m.Status]), cause.Value)
	return convert.Cause(cause)
}

func reason(cause call.Cause) sipua.Content {
	return sipua.With("Reason", sipconv.Reason(isup.CauseValue(cause.Value)))
}

// A peerIndex holds the peers by IP address. Those that have a name instead are under the zero one.
type peerIndex map[netip.Addr][]*Peer

func indexPeers(peers []*Peer) peerIndex {
	index := peerIndex{}
	for _, p := range peers {
		addr, _ := netip.ParseAddr(p.Hop.Host)
		index[addr] = append(index[addr], p)
	}
	return index
}

// sender returns the peer that a request comes from, or nil. A connection's own port means nothing,
// so there it is the port in Via that tells apart the peers at one address.
func (index peerIndex) sender(m *sipua.Message) *Peer {
	port := m.Flow.Remote.Port()
	if m.Flow.Protocol == sipua.TCP {
		port = m.ViaPort()
	}
	var best *Peer
	bestScore := 0
	for _, p := range index[m.Flow.Remote.Addr()] {
		score := 0
		switch {
		case p.Hop.Port == port:
			score = 4
		case p.AnyPort || p.Hop.Transport == sipua.TCP && m.Flow.Protocol == sipua.TCP:
			score = 2
		default:
			continue
		}
		if p.Hop.Transport == m.Flow.Protocol {
			score++
		}
		if score > bestScore {
			best, bestScore = p, score
		}
	}
	return best
}

// at returns the peer that a hop, found at this address, is; or nil.
func (index peerIndex) at(hop sipua.Hop, remote netip.AddrPort) *Peer {
	for _, p := range index[remote.Addr()] {
		if p.Hop.Port == remote.Port() {
			return p
		}
	}
	for _, p := range index[netip.Addr{}] {
		if p.Hop.Port == hop.Port && strings.EqualFold(p.Hop.Host, hop.Host) {
			return p
		}
	}
	return nil
}
