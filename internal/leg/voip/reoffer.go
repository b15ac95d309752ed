package voip

import (
	"fmt"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
)

// reoffer tells the peer that our side of the session has changed; signal is ISUP to go with that, or
// nil. The offer is made when it can be sent, from all that is wanted by then, so that a later one
// may take its place.
func (l *leg) reoffer(preferred call.Codec, signal []byte) {
	var asked bool // the offer is the other party's
	l.session.Reinvite(sipua.Change{
		Offer: func() sipua.Content {
			fax := l.media.fax
			if asked = l.change != nil && l.change.offer == nil; asked {
				fax = l.change.fax
			}
			return l.content(l.media.offer(preferred, fax), signal, nil)
		},
		Answered: func(m *sipua.Message) {
			l.Loop().Blame(l)
			l.reofferAnswered(m, asked)
		},
	})
}

// reofferAnswered lets the call go on after a refusal, unless the peer does not know our port.
func (l *leg) reofferAnswered(m *sipua.Message, asked bool) {
	var answer *description
	accepted := m.Status < 300
	if accepted {
		answer = l.takeAnswer(m, l.open(m).sdp)
	}
	if answer == nil {
		l.media.withdraw()
	}
	if asked {
		l.changeAnswered(answer)
	}
	switch {
	case answer != nil || l.media.idle:
	case accepted && asked: // it has declined the new stream, and given up the old one for it
		l.reoffer(l.media.law, nil)
	case accepted || l.media.agreedPort != l.media.local.Port():
		l.fail(call.IncompatibleBearer)
	}
}

// takeAnswer applies the peer's answer to our offer. It returns nil if that is not usable.
func (l *leg) takeAnswer(m *sipua.Message, sdp []byte) *description {
	wasPaused := l.media.stream.Mute
	answer, err := l.media.takeAnswer(sdp, m.Flow.Remote.Addr())
	if err != nil {
		l.shard.Log.Debug("no usable SDP answer", "call_id", m.CallID, "error", err)
		return nil
	}
	l.voice.SetStream(l.media.stream)
	l.line.Save()
	// Many phones answer a hold with inactive, which is no hold of theirs.
	l.noteHold(wasPaused || l.media.holding, call.Carried{})
	return answer
}

// Acknowledged implements sipua.Handler.
func (l *leg) Acknowledged(ack *sipua.Message) {
	l.Loop().Blame(l)
	if l.media.offering && l.takeAnswer(ack, l.open(ack).sdp) == nil {
		l.fail(call.IncompatibleBearer)
	}
}

// Reinvited implements sipua.Handler. A refused offer leaves the call as it was.
func (l *leg) Reinvited(m *sipua.Message) (sipua.Status, sipua.Content) {
	l.Loop().Blame(l)
	b := l.open(m, isup.CPG, isup.FAC)
	switch {
	case b.problem != nil:
		return l.refusal(m, b.problem)
	case b.sdp == nil && m.Method != sipua.INVITE:
		return sipua.OK, sipua.Content{}
	case l.change != nil && l.change.offer != nil:
		return sipua.RequestPending, sipua.Content{}
	case b.sdp == nil:
		return sipua.OK, l.content(l.media.offer(l.media.law, l.media.fax), nil, nil)
	}
	offer, err := l.media.read(b.sdp, m.Flow.Remote.Addr(), l.media.media(l.answered)...)
	switch {
	case err != nil:
		return l.refusal(m, err)
	case l.media.isCurrent(offer.fax):
		return sipua.OK, l.answerOffer(offer, l.media.fax, b.Carried)
	case l.change != nil: // the other party has asked for the same, in an offer that has yet to go
		fax := l.change.fax
		l.changeAnswered(offer)
		return sipua.OK, l.answerOffer(offer, fax, b.Carried)
	default:
		l.askChange(offer)
		return 0, sipua.Content{}
	}
}

// media lists what a peer's new offer may be of. One that has both leaves the stream as it is.
func (n *negotiation) media(answered bool) []medium {
	switch {
	case n.fax != nil:
		return []medium{image, audio}
	case !answered || n.idle:
		return []medium{audio}
	default:
		return []medium{audio, image}
	}
}

func (l *leg) answerOffer(offer *description, fax *call.Fax, carried call.Carried) sipua.Content {
	wasPaused := l.media.stream.Mute
	answer := l.media.answer(offer, l.media.law, fax)
	l.voice.SetStream(l.media.stream)
	l.noteHold(wasPaused, carried)
	return l.content(answer, nil, nil)
}

// refusal returns the response to a body that we cannot take.
func (l *leg) refusal(m *sipua.Message, err *mediaError) (sipua.Status, sipua.Content) {
	if err.status == sipua.BadRequest {
		l.shard.Malformed(fmt.Errorf("from %s: %w", m.Flow.Remote, err))
	}
	accept := sipua.SDP + ", multipart/mixed"
	if l.peer.SIPI {
		accept += ", application/ISUP"
	}
	content := sipua.Warning(err.warning, err.text)
	add(&content, "Accept", accept)
	add(&content, "Accept-Encoding", "identity")
	return err.status, content
}
