package voip

import (
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sipconv"
)

// An incoming leg is a call from a peer (RFC 3398, 7).
type incoming struct {
	leg
	offer *description // the INVITE's, until we have answered it
}

// invited takes a call that has been admitted as the peer's.
func (sh *shard) invited(session *sipua.Session, invite *sipua.Message, from *Peer) {
	l := &incoming{leg: newLeg(sh)}
	l.peer, l.session, session.Handler = from, session, l
	sh.loop.Blame(l)

	party := call.Party{Name: l.peer.Name, CallID: invite.CallID}
	setup, refusal := l.admit(invite)
	if refusal != 0 {
		l.clear(call.Release{Cause: refusal.Here()})
		sh.Calls.Refused(party, setup, refusal.Here())
		return
	}
	voice := l.voice
	if l.media.idle {
		voice = nil
	}
	l.line = sh.Calls.Begin(l, party, setup, voice)
}

// admit reads an INVITE, and gives the cause to refuse it with, if any. Where SIP has a more exact
// response than that cause's, admit sends it.
func (l *incoming) admit(invite *sipua.Message) (call.Setup, call.CauseValue) {
	plan := l.shard.Plan
	called, isNumber := plan.ParseURI(invite.URI)
	setup := call.Setup{
		Called:      convert.Number(called.Number),
		Portability: call.Portability{Checked: called.PortabilityChecked, Routing: convert.Number(called.RoutingNumber)},
		Caller:      convert.Caller(plan.CallingParty(identityOf(invite), l.peer.Trusted)),
		Hops:        call.MaxHops,
	}
	if !l.peer.Trusted {
		setup.Portability = call.Portability{} // it would let a caller choose the call's way
	}
	if hops, err := strconv.ParseUint(invite.Header("Max-Forwards"), 10, 8); err == nil {
		if hops == 0 {
			return setup, call.RoutingError
		}
		setup.Hops = uint8(min(hops-1, call.MaxHops))
	}
	if !knownScheme(invite) {
		l.session.Respond(sipua.UnsupportedScheme, sipua.Content{})
		return setup, call.Interworking
	}
	switch setup.Return = l.shard.returnOf(invite, l.peer); {
	case setup.Return != nil && (isNumber || setup.Return.Address != nil):
		l.useVoice(&idleVoice{}) // it is likely to stay in the switch
	case !isNumber:
		return setup, call.UnallocatedNumber
	case !l.openVoice():
		return setup, call.ResourceUnavailable
	}
	if len(invite.Body) == 0 {
		return setup, 0
	}
	offer, err := l.media.read(invite)
	if err != nil {
		status, content := l.refusal(invite, err)
		content.Headers = append(content.Headers, reason(call.BearerNotImplemented.Here()).Headers...)
		l.session.Respond(status, content)
		return setup, call.BearerNotImplemented
	}
	l.offer, setup.Codec = offer, offer.formats[0].codec
	if setup.Codec == call.Clearmode {
		setup.Bearer = call.Data
	}
	return setup, 0
}

func identityOf(m *sipua.Message) sipconv.Identity {
	id := sipconv.Identity{From: m.From.URI, Privacy: strings.Join(m.List("Privacy"), ";")}
	for _, value := range m.List("P-Asserted-Identity") {
		// This header has no parameters of its own: without brackets, they are the URI's.
		if !strings.Contains(value, "<") {
			value = "<" + value + ">"
		}
		id.Asserted = append(id.Asserted, sipua.ParseAddress(value).URI)
	}
	return id
}

// Responded implements sipua.Handler. An incoming leg sends no INVITE.
func (l *incoming) Responded(*sipua.Message) {}

// Handle implements call.Leg.
func (l *incoming) Handle(e call.Event) {
	if l.session == nil {
		return
	}
	switch e := e.(type) {
	case call.Progress:
		status := sipua.SessionProgress
		if e.Forwarded {
			status = sipua.Forwarded
		}
		l.progress(status, e.Voice)
	case call.Alerting:
		// A phone rings by itself only until it has been given early media.
		if l.progress(sipua.Ringing, e.Voice) && !e.Tone && l.audible() != nil {
			l.voice.Ring()
		}
	case call.Answer:
		if l.hear(e.Voice) && l.session.Offered() {
			l.session.Respond(sipua.OK, l.describe(e.Voice))
		}
	case call.Play:
		if l.offer != nil {
			l.session.Respond(sipua.SessionProgress, l.describe(nil))
		}
		l.voice.Announce(e.Sounds, e.Done)
	default:
		l.handle(e)
	}
}

// progress sends a provisional response, with early media if there is a voice. It reports false if
// the leg has failed.
func (l *incoming) progress(status sipua.Status, voice call.Voice) bool {
	var content sipua.Content
	if voice != nil && !l.hear(voice) {
		return false
	}
	// If the INVITE had no offer, ours has to wait for the 200.
	if voice != nil && (l.offer != nil || l.voice.Codec() != 0) {
		content = l.describe(voice)
	}
	l.session.Respond(status, content)
	return true
}

// hear reports false if the leg has failed.
func (l *incoming) hear(voice call.Voice) bool {
	if voice != nil && l.media.idle && !l.wake() {
		return false
	}
	l.voice.Hear(voice)
	return true
}

// describe returns our side of the session. Once sent, it stays the same (RFC 3261, 13.2.1).
func (l *incoming) describe(voice call.Voice) sipua.Content {
	var preferred call.Codec
	if voice != nil {
		preferred = voice.Codec()
	}
	switch {
	case l.offer != nil:
		stream, answer := l.media.answer(l.offer, preferred)
		l.voice.SetStream(stream)
		l.offer = nil
		return answer
	case l.voice.Codec() == 0:
		return l.media.offer(preferred)
	default:
		return l.media.current()
	}
}
