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
	destination *destination // until the answer
	distant     bool         // the caller's voice is in a switch, except while a circuit brings it
}

// Handle implements call.Leg.
func (l *outgoing) Handle(e call.Event) {
	switch e := e.(type) {
	case call.Setup:
		l.place(e)
	case call.Media:
		if l.distant && l.session != nil {
			l.follow(e.Voice)
		}
		l.handle(e)
	default:
		l.handle(e)
	}
}

// follow makes the session active while the caller's voice is with us, and inactive otherwise.
func (l *outgoing) follow(caller call.Voice) {
	switch {
	case caller != nil && l.media.idle && l.wake():
		l.reoffer(caller.Codec())
	case caller == nil && !l.media.idle:
		l.useVoice(&idleVoice{stream: call.Stream{Codec: l.voice.Codec()}})
		l.reoffer(l.voice.Codec())
	}
}

func (l *outgoing) invitation(setup call.Setup, flow sipua.Flow, callID string) sipua.Invitation {
	plan, uri, to := l.shard.Plan, l.destination.uri, withoutParameters(l.destination.uri)
	if uri == "" {
		called := sipconv.Subscriber{Number: convert.ISUPNumber(setup.Called)}
		to = plan.URI(called, withoutParameters(l.destination.host))
		if l.peer.Trusted {
			called.PortabilityChecked, called.RoutingNumber = setup.Portability.Checked, convert.ISUPNumber(setup.Portability.Routing)
		}
		uri = plan.URI(called, l.destination.host)
	}
	l.media.data = setup.Bearer == call.Data
	content := l.media.offer(setup.Codec)
	us := l.shard.agent.HostPort(flow).String()
	id := plan.Identity(convert.ISUPCaller(setup.Caller), us, l.peer.Trusted)
	for _, asserted := range id.Asserted {
		content.Headers = append(content.Headers, sipua.Header{Name: "P-Asserted-Identity", Value: "<" + asserted + ">"})
	}
	from := "<" + id.From + ">"
	if id.Privacy != "" {
		from = `"Anonymous" ` + from
		content.Headers = append(content.Headers, sipua.Header{Name: "Privacy", Value: id.Privacy})
	}
	content.Headers = append(content.Headers, l.diversions(setup.Redirection, us)...)
	inv := sipua.Invitation{
		Flow: flow, CallID: callID, URI: uri, From: from, To: "<" + to + ">", Hops: int(setup.Hops), Content: content,
	}
	if l.destination.server && setup.Trigger != nil {
		l.addTrigger(&inv, setup, us)
	}
	return inv
}

// Responded implements sipua.Handler.
func (l *outgoing) Responded(m *sipua.Message) {
	l.Loop().Blame(l)
	l.timer.Stop()
	if l.timer = nil; m.Status == sipua.Trying {
		return
	}
	described := len(m.Body) > 0 && l.takeAnswer(m)
	voice := l.audible()
	switch {
	case m.Status == sipua.Ringing:
		l.line.Report(call.Alerting{Voice: voice, Tone: described && voice != nil})
	case m.Status < sipua.OK:
		l.line.Report(call.Progress{Voice: voice, Forwarded: m.Status == sipua.Forwarded})
	// Some peers answer only in a provisional response, and an idle session needs no answer at all.
	case described || voice != nil && len(m.Body) == 0 || l.media.idle:
		l.destination = nil
		l.line.Report(call.Answer{Voice: voice})
	default:
		l.fail(call.IncompatibleBearer)
	}
}

// Ended implements sipua.Handler.
func (l *outgoing) Ended(m *sipua.Message) {
	l.Loop().Blame(l)
	r := call.Release{Cause: l.peer.cause(m)}
	if l.destination != nil {
		down := m.Status == sipua.Unavailable || m.Status == sipua.RequestTimeout
		r.Unreached, r.Redirect = down && m.Header("Reason") == "", l.shard.redirection(m, l.peer)
	}
	l.session = nil
	l.end(r)
}
