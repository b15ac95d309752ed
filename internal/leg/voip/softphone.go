package voip

import (
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sipconv"
)

// phones is the policy for whatever is a subscriber's: it is likely to be behind NAT, and the addresses in
// its messages must not be able to send us elsewhere.
var phones = &sipua.Policy{KeepFlow: true}

// phonePeer stands for a subscriber's phone, for one call.
func phonePeer(service string, flow sipua.Flow) *Peer {
	p := &Peer{Name: service, Profile: Profile{NAT: true}, Policy: *phones, load: &load{}, health: &health{}}
	if flow.Protocol == sipua.TLS {
		p.SRTP = SRTPOptional
	}
	return p
}

// vouch makes a call from a phone the subscriber's own, whatever its headers say. Only privacy is the
// phone's to choose.
func (l *incoming) vouch(s *call.Setup, invite *sipua.Message) {
	account := *l.peer.account
	s.Caller = call.Caller{Number: account.Number, Withheld: s.Caller.Withheld, Verified: true}
	s.Presented, s.Redirection, s.Billing, s.Category = nil, nil, nil, 0
	if !l.shard.isOwn(invite.From.URI, account) {
		s.Details.From = l.uri(account.Number, l.shard.agent.HostPort(invite.Flow).String())
	}
	// A phone sends us its calls to other domains too, and bob there is not our bob.
	target, _ := sipua.ParseHop(invite.URI)
	home, _ := sipua.ParseHop(invite.From.URI)
	if target.Host != home.Host && target.Host != l.shard.agent.HostPort(invite.Flow).Addr().String() {
		s.Details.User = ""
	}
}

// ToPhone returns the destination of a binding. If it was made with a listener that is not ours, as on
// another node, the call goes to the same address from one that is.
func (s *Side) ToPhone(service string, b location.Binding, listens func(sipua.Flow) bool) (call.Destination, bool) {
	flow, ok := sipua.FlowBack(b.Flow, b.URI)
	if ok && !listens(flow) {
		var ours sipua.Flow
		ours, ok = s.Network.Flow(flow.Protocol, flow.Remote)
		flow.Local = ours.Local
	}
	return &destination{side: s, peer: phonePeer(service, flow), uri: b.URI, flow: &flow}, ok
}

// ToRegistrar returns the destination of a binding that was made with a peer, which is then another node.
// Only that node has the way through the phone's NAT.
func (s *Side) ToRegistrar(b location.Binding, called call.Number, parameter string, listens func(sipua.Flow) bool) (call.Destination, bool) {
	flow, ok := sipua.FlowBack(b.Flow, b.URI)
	if !ok || listens(flow) {
		return nil, false
	}
	seats := s.peers.Load().byAddress[flow.Local.Addr()]
	i := max(0, slices.IndexFunc(seats, func(at seat) bool { return at.port == flow.Local.Port() }))
	if len(seats) == 0 || seats[i].down.Load() {
		return nil, false
	}
	d := s.toPeer(seats[i].Peer)
	d.uri = s.Plan.URI(sipconv.Subscriber{Number: convert.ISUPNumber(called)}, d.host) + parameter
	return d, true
}

// ToGuardedURI is ToURI for an address that a subscriber has supplied. Whatever its host's name leads to,
// only the addresses that a function permits are called.
func (s *Side) ToGuardedURI(uri string, permits func(netip.Addr) bool) (call.Destination, bool) {
	to, ok := s.ToURI(uri)
	if d, isOurs := to.(*destination); isOurs {
		d.permits = permits
	}
	return to, ok
}

// permitted keeps the flows that a destination may use.
func (d *destination) permitted(flows []sipua.Flow) []sipua.Flow {
	if d.permits == nil || len(flows) == 0 {
		return flows
	}
	flows = slices.DeleteFunc(flows, func(f sipua.Flow) bool { return !d.permits(f.Remote.Addr()) })
	if len(flows) == 0 {
		d.side.Log.Warn("a subscriber's SIP address leads only to addresses that allow_private does not open", "host", d.hop.Host)
	}
	return flows
}
