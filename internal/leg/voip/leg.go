package voip

import (
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// A leg is what incoming and outgoing SIP calls share.
type leg struct {
	shard     *shard
	peer      *Peer
	line      *call.Line     // nil once the call knows that the leg has ended
	session   *sipua.Session // nil once it has ended
	voice     call.Voice
	media     negotiation
	change    *change // while one is under way
	holds     holds
	addressed bool // the peer has been sent an ACM
	answered  bool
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
	l.abandonChange()
	if l.voice != nil {
		l.voice.Close()
		l.voice = nil
	}
	switch s := l.session; {
	case s == nil:
	case s.Offered():
		s.Respond(l.peer.status(r), l.farewell(r))
	case l.answered:
		s.Hangup(l.farewell(r))
	default:
		s.Hangup(reason(r)) // a CANCEL has no body
	}
	l.session = nil
}

// farewell returns the content of a BYE or a refusal.
func (l *leg) farewell(r call.Release) sipua.Content {
	c := l.content(nil, l.signal(r), r.UserToUser)
	c.Headers = append(c.Headers, reason(r).Headers...)
	return c
}

// establish is for the moment of the answer.
func (l *leg) establish() {
	l.answered = true
	l.listenForKeys()
	if l.peer.SIPI {
		l.session.ByeReply = new(l.content(nil, releaseComplete(l.peer.Variant), nil))
	}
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
	default:
		if l.session != nil {
			l.relay(e)
		} else if _, isChange := e.(call.Change); isChange && l.line != nil {
			l.line.Report(call.Changed{Refused: true})
		}
	}
}

// relay takes the events that come from the other party.
func (l *leg) relay(e call.Event) {
	switch e := e.(type) {
	case call.Digit:
		l.press(e)
	case call.Hold:
		l.hold(e)
	case call.Suspend:
		l.suspend(e)
	case call.Info:
		l.inform(e)
	case call.Change:
		l.offerChange(e)
	case call.Changed:
		l.changed(e)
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
		l.media.crypto = nil // a key serves one port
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

// Ended implements sipua.Handler.
func (l *leg) Ended(m *sipua.Message) {
	l.Loop().Blame(l)
	l.session = nil
	l.end(l.release(m))
}

// release reads why the peer has ended the session. A REL in the message says it more exactly than a
// status can, but yields to the Reason header and to the operator's table.
func (l *leg) release(m *sipua.Message) call.Release {
	b := l.open(m, isup.REL)
	r := call.Release{Cause: l.peer.cause(m), Carried: b.Carried}
	stated := l.peer.Causes[m.Status] != 0 || slices.ContainsFunc(m.List("Reason"), func(reason string) bool {
		_, ok := sipconv.ParseReason(reason)
		return ok
	})
	if cause, ok := causeIn(b.message); ok && (!stated || cause.Value == r.Cause.Value) {
		r.Cause = cause
	} else if !stated && m.Status >= sipua.BadRequest {
		r.Status, r.FromStatus = uint16(m.Status), true
	}
	return r
}
