package voip

import (
	"fmt"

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
}

// Loop implements call.Leg.
func (l *leg) Loop() *loop.Loop { return l.shard.loop }

// Fault implements loop.Owner.
func (l *leg) Fault() { l.fail(call.TemporaryFailure) }

// fail ends the leg by our own decision, and tells both the peer and the call.
func (l *leg) fail(value call.CauseValue) {
	l.clear(value.Here())
	l.report(value.Here())
}

// clear ends the session, if there still is one, and frees the voice.
func (l *leg) clear(cause call.Cause) {
	if l.voice != nil {
		l.voice.Close()
		l.voice = nil
	}
	switch s := l.session; {
	case s == nil:
	case s.Offered():
		s.Respond(l.peer.status(cause), reason(cause))
	default:
		s.Hangup(reason(cause))
	}
	l.session = nil
}

func (l *leg) report(cause call.Cause) {
	if l.line != nil {
		l.line.Report(call.Release{Cause: cause})
		l.line = nil
	}
}

// handle takes the events that mean the same in both directions.
func (l *leg) handle(e call.Event) {
	switch e := e.(type) {
	case call.Media:
		if l.voice != nil {
			l.voice.Hear(e.Voice)
		}
	case call.Release:
		l.line = nil
		l.clear(e.Cause)
	}
}

// openVoice reports false if there is no port.
func (l *leg) openVoice() bool {
	voice, err := l.shard.Relay.Allocate()
	if err != nil {
		l.shard.Log.Warn("no voice for a call", "error", err)
		return false
	}
	l.voice = voice
	l.media.begin(l.shard.MediaAddress, voice.Local().Port())
	return true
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
	cause := l.peer.cause(m)
	l.session = nil
	l.clear(cause)
	l.report(cause)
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
