package voip

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// place finds the destination, and sends it the INVITE.
func (l *outgoing) place(setup call.Setup) {
	d := l.destination
	if d.flow != nil {
		l.invite(setup, []sipua.Flow{*d.flow})
		return
	}
	l.shard.locate(d.hop, d.peer, func(flows []sipua.Flow) { l.invite(setup, d.permitted(flows)) })
}

// locate finds the flows to a hop, which is that of the peer if there is one.
func (sh *shard) locate(hop sipua.Hop, p *Peer, done func([]sipua.Flow)) {
	if p == nil || hop.Transport != sipua.TLS {
		sh.agent.Locate(hop, done)
		return
	}
	sh.agent.Locate(hop, func(flows []sipua.Flow) {
		for i := range flows {
			flows[i].Name = p.Policy.CertificateName
		}
		done(flows)
	})
}

func (l *outgoing) invite(setup call.Setup, flows []sipua.Flow) {
	l.Loop().Blame(l)
	if l.line == nil {
		return // released while the host's name was looked up
	}
	l.peer, flows = l.destination.peerAt(flows)
	callID := l.shard.newCallID()
	l.line.Identify(call.Party{Name: l.peer.Name, CallID: callID, Known: l.peer.Hop.Host != ""})
	switch {
	case len(flows) == 0:
		l.shard.Log.Warn("no address for a SIP host that a listener can reach", "host", l.destination.hop.Host)
		l.end(call.Release{Cause: call.NoRoute.Here(), Unreached: true})
	case l.peer.SIPI && convert.TooLong(setup.Called):
		l.end(call.Release{Cause: call.InvalidNumber.Here()})
	case l.peer.down.Load():
		l.end(call.Release{Cause: call.TemporaryFailure.Here(), Unreached: true})
	case !l.peer.enter(&l.peer.placed):
		l.end(call.Release{Cause: call.NoCircuit.Here(), Unreached: true})
	default:
		l.send(setup, l.peer.liveFirst(flows), callID)
	}
}

// send has one of the peer's places, and hands it to the session or gives it back.
func (l *outgoing) send(setup call.Setup, flows []sipua.Flow, callID string) {
	defer func() {
		if l.session == nil {
			l.peer.leave()
		}
	}()
	if l.distant = setup.Distant; l.distant {
		l.useVoice(&idleVoice{})
	} else if !l.openVoice() {
		l.fail(call.ResourceUnavailable)
		return
	}
	inv := l.invitation(setup, flows[0], callID)
	inv.Fallbacks, inv.Timeout, inv.Policy = flows[1:], l.destination.timeout, &l.peer.Policy
	l.session = l.shard.agent.Invite(inv, l)
	l.session.Closed = l.peer.leave
}

// peerAt says whom the destination has turned out to be, and keeps the flows that may be sent what is
// meant for that peer. A host that is none of our peers is not trusted.
func (d *destination) peerAt(flows []sipua.Flow) (*Peer, []sipua.Flow) {
	if d.peer != nil {
		return d.peer, flows
	}
	if peers := d.side.peers.Load(); len(flows) > 0 {
		if p := peers.at(flows[0]); p != nil {
			return p, slices.DeleteFunc(flows, func(flow sipua.Flow) bool { return peers.at(flow) != p })
		}
	}
	return &Peer{Name: d.hop.Host, Policy: sipua.Policy{KeepFlow: d.permits != nil}, load: &load{}, health: &health{}}, flows
}
