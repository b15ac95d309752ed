package voip

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sipconv"
)

// An outgoing leg is a call to a peer or a URI (RFC 3398, 8).
type outgoing struct {
	leg
	destination *destination
}

// Handle implements call.Leg.
func (l *outgoing) Handle(e call.Event) {
	setup, ok := e.(call.Setup)
	if !ok {
		l.handle(e)
		return
	}
	l.shard.agent.Locate(l.destination.hop, func(flow sipua.Flow, found bool) {
		l.Loop().Blame(l)
		if l.line == nil {
			return // released while the host's name was looked up
		}
		l.peer = l.destination.peerAt(flow)
		callID := l.shard.newCallID()
		l.line.Identify(call.Party{Name: l.peer.Name, CallID: callID})
		switch {
		case !found:
			l.shard.Log.Warn("no address for a SIP host that a listener can reach", "host", l.destination.hop.Host)
			l.fail(call.NoRoute)
		case !l.openVoice():
			l.fail(call.ResourceUnavailable)
		default:
			l.session = l.shard.agent.Invite(l.invitation(setup, flow, callID), l)
		}
	})
}

func (l *outgoing) invitation(setup call.Setup, flow sipua.Flow, callID string) sipua.Invitation {
	plan, uri, to := l.shard.Plan, l.destination.uri, l.destination.uri
	if uri == "" {
		called := sipconv.Subscriber{Number: convert.ISUPNumber(setup.Called)}
		to = plan.URI(called, l.destination.authority())
		called.PortabilityChecked, called.RoutingNumber = setup.Portability.Checked, convert.ISUPNumber(setup.Portability.Routing)
		uri = plan.URI(called, l.destination.host)
	}
	l.media.data = setup.Bearer == call.Data
	content := l.media.offer(setup.Codec)
	id := plan.Identity(convert.ISUPCaller(setup.Caller), l.shard.agent.HostPort(flow).String(), l.peer.Trusted)
	for _, asserted := range id.Asserted {
		content.Headers = append(content.Headers, sipua.Header{Name: "P-Asserted-Identity", Value: "<" + asserted + ">"})
	}
	from := "<" + id.From + ">"
	if id.Privacy != "" {
		from = `"Anonymous" ` + from
		content.Headers = append(content.Headers, sipua.Header{Name: "Privacy", Value: id.Privacy})
	}
	return sipua.Invitation{
		Flow: flow, CallID: callID, URI: uri, From: from, To: "<" + to + ">", Hops: int(setup.Hops), Content: content,
	}
}

// Responded implements sipua.Handler.
func (l *outgoing) Responded(m *sipua.Message) {
	l.Loop().Blame(l)
	if m.Status == sipua.Trying {
		return
	}
	described := len(m.Body) > 0 && l.takeAnswer(m)
	var voice call.Voice
	if l.voice.Codec() != 0 {
		voice = l.voice
	}
	switch {
	case m.Status == sipua.Ringing:
		l.line.Report(call.Alerting{Voice: voice, Tone: described})
	case m.Status < sipua.OK:
		l.line.Report(call.Progress{Voice: voice, Forwarded: m.Status == sipua.Forwarded})
	case described || voice != nil && len(m.Body) == 0: // some peers answer only in a provisional response
		l.destination = nil
		l.line.Report(call.Answer{Voice: voice})
	default:
		l.fail(call.IncompatibleBearer)
	}
}
