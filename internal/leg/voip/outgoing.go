package voip

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// An outgoing leg is a call to a peer or a URI (RFC 3398, 8).
type outgoing struct {
	leg
	destination *destination // until the answer
	early       *earlyDialog // likewise
	distant     bool         // the caller's voice is in a switch, except while a circuit brings it
	served      bool         // some response has said more than 100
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
	case call.Release:
		if d := l.destination; d != nil && l.session != nil && !l.served && e.Cause.Value == call.TimerExpired {
			d.failed(errStalled)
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
		l.reoffer(caller.Codec(), nil)
	case caller == nil && !l.media.idle:
		l.useVoice(&idleVoice{stream: call.Stream{Codec: l.voice.Codec()}})
		l.reoffer(l.voice.Codec(), nil)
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
	l.media.profile, l.media.data = &l.peer.Profile, setup.Bearer == call.Data
	content := l.content(l.media.offer(setup.Codec, nil), l.signal(setup), setup.UserToUser)
	us := l.shard.agent.HostPort(flow).String()
	from := l.presentCaller(&content, setup, us)
	l.presentRedirection(&content, setup, us)
	if l.peer.Trusted {
		add(&content, "P-Early-Media", "supported")
	}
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
	if l.destination != nil && m.Status != sipua.Trying {
		l.served = true
		l.destination.watch.Pass()
	}
	switch {
	case m.Status == sipua.Trying:
	case m.Status < sipua.OK:
		l.progressed(m, l.open(m, isup.ACM, isup.CPG))
	default:
		l.accepted(m, l.open(m, isup.ANM, isup.CON))
	}
}

func (l *outgoing) progressed(m *sipua.Message, b body) {
	promised := l.takeEarly(m, b.sdp)
	voice := l.earlyVoice()
	if m.Status == sipua.Ringing {
		l.line.Report(call.Alerting{Voice: voice, Tone: promised && voice != nil, Carried: b.Carried})
		return
	}
	to := l.forwardedTo(m, b)
	l.line.Report(call.Progress{Voice: voice, Forwarded: m.Status == sipua.Forwarded || to != nil, To: to, Carried: b.Carried})
}

func (l *outgoing) accepted(m *sipua.Message, b body) {
	// An idle session needs no answer at all.
	if !l.takeFinal(m, b.sdp) && !l.media.idle {
		l.fail(call.IncompatibleBearer)
		return
	}
	l.destination, l.early, l.media.offering = nil, nil, false
	l.establish()
	l.line.Report(call.Answer{Voice: l.audible(), Connected: l.connected(m, b), Carried: b.Carried})
}

// Ended implements sipua.Handler.
func (l *outgoing) Ended(m *sipua.Message) {
	l.Loop().Blame(l)
	r := l.release(m)
	if l.destination != nil {
		down := m.Status == sipua.Unavailable || m.Status == sipua.RequestTimeout
		r.Unreached, r.Redirect = down && m.Header("Reason") == "" && r.ISUP == nil, l.shard.redirection(m, l.peer)
		l.destination.ended(m, r.Unreached)
	}
	l.session = nil
	l.end(r)
}
