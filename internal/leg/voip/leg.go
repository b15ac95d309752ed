package voip

import (
	"fmt"
	"net/netip"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// A leg is what incoming and outgoing SIP calls share.
type leg struct {
	shard   *shard
	peer    *Peer
	line    *call.Line     // nil once the call knows that the leg has ended
	session *sipua.Session // nil once it has ended
	voice   call.Voice
	media   negotiation
	timer   *loop.Timer
}

func newLeg(sh *shard) leg { return leg{shard: sh, media: newNegotiation()} }

// Loop implements call.Leg.
func (l *leg) Loop() *loop.Loop { return l.shard.loop }

// Fault implements loop.Owner.
func (l *leg) Fault() { l.fail(call.TemporaryFailure) }

// fail ends the leg by our own decision, and tells both the peer and the call.
func (l *leg) fail(value call.CauseValue) {
	l.end(call.Release{Cause: value.Here()})
}

func (l *leg) end(r call.Release) {
	l.clear(r)
	if l.line != nil {
		l.line.Report(r)
		l.line = nil
	}
}

// clear ends the session, if there still is one, and frees the voice.
func (l *leg) clear(r call.Release) {
	l.timer.Stop()
	if l.voice != nil {
		l.voice.Close()
		l.voice = nil
	}
	switch s := l.session; {
	case s == nil:
	case s.Offered():
		s.Respond(l.peer.status(r), reason(r.Cause))
	default:
		s.Hangup(reason(r.Cause))
	}
	l.session = nil
}

// handle takes the events that mean the same in both directions.
func (l *leg) handle(e call.Event) {
	switch e := e.(type) {
	case call.Media:
		if l.voice != nil {
			l.voice.Hear(e.Voice)
		}
	case call.Listen:
		if l.voice != nil && l.line != nil {
			l.voice.OnKey(l.line.Keys(e))
		}
	case call.Release:
		l.line = nil
		l.clear(e)
	}
}

// openVoice gives the leg a port. It reports false if there is none.
func (l *leg) openVoice() bool {
	voice, err := l.shard.Relay.Allocate()
	if err != nil {
		l.shard.Log.Warn("no voice for a call", "error", err)
		return false
	}
	l.useVoice(voice)
	return true
}

func (l *leg) useVoice(voice call.Voice) {
	if idle, ok := l.voice.(*idleVoice); ok {
		voice.SetStream(idle.stream)
	} else if l.voice != nil {
		l.voice.Close()
	}
	_, l.media.idle = voice.(*idleVoice)
	l.voice, l.media.local = voice, netip.AddrPortFrom(l.shard.MediaAddress, voice.Local().Port())
}

// wake gives a port to a leg that has had none, and tells the call. Without one the leg fails.
func (l *leg) wake() bool {
	if !l.openVoice() {
		l.fail(call.ResourceUnavailable)
		return false
	}
	l.line.Report(call.Media{Voice: l.voice})
	return true
}

// audible returns the voice for another leg to hear, or nil if there is nothing to hear yet.
func (l *leg) audible() call.Voice {
	if l.media.idle || l.voice.Codec() == 0 {
		return nil
	}
	return l.voice
}

// reoffer tells the peer that our side of the session has changed.
func (l *leg) reoffer(preferred call.Codec) {
	l.session.Reinvite(sipua.Change{
		Offer: func() sipua.Content { return l.media.offer(preferred) },
		Answered: func(m *sipua.Message) {
			l.Loop().Blame(l)
			l.media.offering = false
			if (m.Status >= 300 || !l.takeAnswer(m)) && !l.media.idle {
				l.fail(call.IncompatibleBearer)
			}
		},
	})
}

// takeAnswer applies the peer's answer to our offer, and reports whether it was usable.
func (l *leg) takeAnswer(m *sipua.Message) bool {
	stream, err := l.media.takeAnswer(m)
	if err != nil {
		l.shard.Log.Debug("no usable SDP answer", "call_id", m.CallID, "error", err)
		return false
	}
	l.voice.SetStream(stream)
	return true
}

// Ended implements sipua.Handler.
func (l *leg) Ended(m *sipua.Message) {
	l.Loop().Blame(l)
	l.session = nil
	l.end(call.Release{Cause: l.peer.cause(m)})
}

// Reinvited implements sipua.Handler. A refused offer leaves the call as it was.
func (l *leg) Reinvited(m *sipua.Message) (sipua.Status, sipua.Content) {
	l.Loop().Blame(l)
	if len(m.Body) == 0 {
		return sipua.OK, l.media.offer(l.voice.Codec())
	}
	offer, err := l.media.read(m)
	if err != nil {
		return l.refusal(m, err)
	}
	stream, answer := l.media.answer(offer, l.voice.Codec())
	l.voice.SetStream(stream)
	return sipua.OK, answer
}

// Informed implements sipua.Handler.
func (l *leg) Informed(*sipua.Message) sipua.Status { return sipua.UnsupportedMediaType }

// Acknowledged implements sipua.Handler.
func (l *leg) Acknowledged(ack *sipua.Message) {
	l.Loop().Blame(l)
	if l.media.offering && !l.takeAnswer(ack) {
		l.fail(call.IncompatibleBearer)
	}
}

// refusal returns the response to an offer that we cannot take.
func (l *leg) refusal(m *sipua.Message, err *mediaError) (sipua.Status, sipua.Content) {
	if err.status == sipua.BadRequest {
		l.shard.Malformed(fmt.Errorf("from %s: %w", m.Flow.Remote, err))
	}
	content := sipua.Warning(err.warning, err.text)
	content.Headers = append(content.Headers, sipua.Header{Name: "Accept", Value: sipua.SDP})
	return err.status, content
}
