package voip

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// place finds the destination, and sends it the INVITE.
func (l *outgoing) place(setup call.Setup) {
	l.shard.agent.Locate(l.destination.hop, func(flow sipua.Flow, found bool) { l.invite(setup, flow, found) })
}

func (l *outgoing) invite(setup call.Setup, flow sipua.Flow, found bool) {
	l.Loop().Blame(l)
	if l.line == nil {
		return // released while the host's name was looked up
	}
	l.peer, l.distant = l.destination.peerAt(flow), setup.Distant
	callID := l.shard.newCallID()
	l.line.Identify(call.Party{Name: l.peer.Name, CallID: callID, Known: l.peer.Hop.Host != ""})
	switch {
	case !found:
		l.shard.Log.Warn("no address for a SIP host that a listener can reach", "host", l.destination.hop.Host)
		l.end(call.Release{Cause: call.NoRoute.Here(), Unreached: true})
		return
	case l.distant:
		l.useVoice(&idleVoice{})
	case !l.openVoice():
		l.fail(call.ResourceUnavailable)
		return
	}
	l.session = l.shard.agent.Invite(l.invitation(setup, flow, callID), l)
	if timeout := l.destination.timeout; timeout > 0 {
		l.timer = l.Loop().After(timeout, l, func() { l.end(call.Release{Cause: call.TimerExpired.Here(), Unreached: true}) })
	}
}
