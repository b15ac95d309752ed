package voip

import (
	"net/netip"
	"regexp"
	"strconv"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
)

// An incoming leg is a call from a peer (RFC 3398, 7).
type incoming struct {
	leg
	pending *pending // until the answer
}

// pending is what the responses to an INVITE need of it.
type pending struct {
	offer      *description // until we have answered it
	called     call.Number
	us         netip.AddrPort
	earlyMedia bool // the peer is told in P-Early-Media when there is something to hear
	// renegotiated says that the last offer was not the INVITE's, so that there is no answer to repeat.
	renegotiated bool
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

// endlessNumber matches a URI with more digits than are read as a number.
var endlessNumber = regexp.MustCompile(`^\w+:(\+|%2[Bb])?\d{65,}($|[;@])`)

// admit reads an INVITE, and gives the cause to refuse it with, if any. Where SIP has a more exact
// response than that cause's, admit sends it.
func (l *incoming) admit(invite *sipua.Message) (call.Setup, call.CauseValue) {
	l.media.profile = &l.peer.Profile
	b := l.open(invite, isup.IAM)
	setup := l.readSetup(invite, b)
	l.pending = &pending{
		called: setup.Called, us: l.shard.agent.HostPort(invite.Flow),
		earlyMedia: l.peer.Trusted || invite.Header("P-Early-Media") != "",
	}
	if hops, err := strconv.ParseUint(invite.Header("Max-Forwards"), 10, 8); err == nil {
		if hops == 0 {
			return setup, call.RoutingError
		}
		setup.Hops = uint8(min(hops-1, call.MaxHops))
	}
	if !knownScheme(invite) {
		return setup, l.refuse(call.Interworking, sipua.UnsupportedScheme, sipua.Content{})
	}
	isNumber := setup.Called.Digits != ""
	switch setup.Return = l.shard.returnOf(invite, l.peer); {
	case setup.Return != nil && (isNumber || setup.Return.Address != nil):
		l.useVoice(&idleVoice{}) // it is likely to stay in the switch
	case !isNumber && endlessNumber.MatchString(invite.URI):
		return setup, call.InvalidNumber
	case !isNumber && (setup.Return != nil || valueOf(setup.Details).User == ""):
		return setup, call.UnallocatedNumber
	case !l.openVoice():
		return setup, call.ResourceUnavailable
	}
	if problem := l.readOffer(&setup, invite, b); problem != nil {
		status, content := l.refusal(invite, problem)
		if problem == b.problem && status == sipua.BadRequest {
			return setup, l.refuse(call.ProtocolError, status, content)
		}
		return setup, l.refuse(call.BearerNotImplemented, status, content)
	}
	return setup, 0
}

// refuse sends a final response that is not the cause's usual one, and returns the cause.
func (l *incoming) refuse(cause call.CauseValue, status sipua.Status, why sipua.Content) call.CauseValue {
	content := l.farewell(call.Release{Cause: cause.Here()})
	content.Headers = append(content.Headers, why.Headers...)
	l.session.Respond(status, content)
	return cause
}

func (l *incoming) readSetup(invite *sipua.Message, b body) call.Setup {
	called, _ := l.shard.Plan.ParseURI(invite.URI)
	setup := call.Setup{
		Called: convert.Number(called.Number), Hops: call.MaxHops, Redirection: l.readRedirection(invite),
		WantsConnected: l.peer.Trusted, Carried: b.Carried,
	}
	if l.peer.Trusted { // otherwise a caller could choose the call's way
		setup.Portability = call.Portability{Checked: called.PortabilityChecked, Routing: convert.Number(called.RoutingNumber)}
	}
	if l.readCaller(&setup, invite); b.ISUP != nil {
		l.fillSetup(&setup, b)
	}
	if l.shard.Detailed {
		setup.Details = detailsOf(invite, setup.Called)
	}
	if l.peer.account != nil {
		l.vouch(&setup, invite)
	}
	sipua.Own(&setup.Called.Digits, &setup.Caller.Digits)
	return setup
}

// readOffer settles whether this is a data call. Without an offer, only an IAM can say that it is.
func (l *incoming) readOffer(setup *call.Setup, invite *sipua.Message, b body) *mediaError {
	if b.problem != nil || b.sdp == nil {
		l.media.data = setup.Bearer == call.Data
		return b.problem
	}
	offer, err := l.media.read(b.sdp, invite.Flow.Remote.Addr(), audio)
	if err != nil {
		return err
	}
	l.pending.offer, setup.Codec = offer, offer.formats[0].codec
	if l.media.data {
		setup.Bearer = call.Data
	} else if setup.Bearer == call.Data {
		setup.Bearer = call.Audio
	}
	return nil
}

// Responded implements sipua.Handler. An incoming leg sends no INVITE.
func (l *incoming) Responded(*sipua.Message) {}

// Reinvited implements sipua.Handler.
func (l *incoming) Reinvited(m *sipua.Message) (sipua.Status, sipua.Content) {
	status, content := l.leg.Reinvited(m)
	if l.pending != nil && len(content.Body) > 0 {
		l.pending.renegotiated = true
	}
	return status, content
}

// Handle implements call.Leg.
func (l *incoming) Handle(e call.Event) {
	if l.session == nil {
		return
	}
	switch e := e.(type) {
	case call.Progress:
		l.proceed(e)
	case call.Alerting:
		l.alert(e)
	case call.Answer:
		l.answer(e)
	case call.Play:
		if l.pending != nil && l.media.version == 0 && l.mayDescribe() {
			l.session.Respond(sipua.SessionProgress, l.early(nil, true, l.signal(call.Progress{Voice: l.voice}), nil))
		}
		l.voice.Announce(e.Sounds, e.Done)
	default:
		l.handle(e)
	}
}

func (l *incoming) proceed(e call.Progress) {
	if e.Voice != nil && !l.hear(e.Voice) || l.pending == nil {
		return
	}
	status, content := sipua.SessionProgress, l.early(e.Voice, e.Voice != nil, l.signal(e), e.UserToUser)
	if e.Forwarded || e.To != nil {
		status = sipua.Forwarded
	}
	if e.To != nil {
		l.presentForwarding(&content, *e.To)
	}
	l.session.Respond(status, content)
}

func (l *incoming) alert(e call.Alerting) {
	if e.Voice != nil && !l.hear(e.Voice) {
		return
	}
	if l.pending != nil {
		l.session.Respond(sipua.Ringing, l.early(e.Voice, e.Voice != nil, l.signal(e), e.UserToUser))
	}
	// A phone rings by itself only until it has been given early media.
	if !e.Tone && l.media.version > 0 {
		l.voice.Ring()
	}
}

// early returns the content of a provisional response. Audible says that there is something to hear.
func (l *incoming) early(voice call.Voice, audible bool, signal, userToUser []byte) sipua.Content {
	var sdp []byte
	// The first reliable response to an INVITE without an offer must have ours (RFC 3262).
	if l.mayDescribe() && (audible || l.pending.offer == nil && l.media.version == 0) {
		sdp = l.describe(voice)
	}
	content := l.content(sdp, signal, userToUser)
	if audible && l.pending.earlyMedia && l.media.version > 0 && !l.media.idle {
		add(&content, "P-Early-Media", string(sendOnly))
	}
	return content
}

// mayDescribe reports whether a provisional response can have SDP. An offer needs a reliable one.
func (l *incoming) mayDescribe() bool {
	return l.pending.offer != nil || l.media.version > 0 || l.session.Reliable()
}

func (l *incoming) answer(e call.Answer) {
	if !l.hear(e.Voice) || l.pending == nil {
		return
	}
	content := l.content(l.describe(e.Voice), l.signal(e), e.UserToUser)
	if e.Connected != nil && l.peer.Trusted {
		assert(&content, l.shard.Plan.Identity(convert.ISUPCaller(*e.Connected), l.pending.us.String(), true))
	}
	l.pending = nil
	l.establish()
	l.session.Respond(sipua.OK, content)
}

// hear reports false if the leg has failed.
func (l *incoming) hear(voice call.Voice) bool {
	if voice != nil && l.media.idle {
		if !l.wake() {
			return false
		}
		if l.media.version > 0 {
			l.reoffer(voice.Codec(), nil)
		}
	}
	l.voice.Hear(voice)
	return true
}

// describe returns our side of the session. Once sent, it stays the same (RFC 3261, 13.2.1).
func (l *incoming) describe(voice call.Voice) []byte {
	var preferred call.Codec
	if voice != nil {
		preferred = voice.Codec()
	}
	switch p := l.pending; {
	case p.offer != nil:
		answer := l.media.answer(p.offer, preferred, nil)
		l.voice.SetStream(l.media.stream)
		p.offer = nil
		return answer
	case l.media.version == 0:
		p.renegotiated = true
		return l.media.offer(preferred, nil)
	case p.renegotiated && l.session.Reliable():
		return nil // the peer would take it for a new offer
	default:
		return l.media.current()
	}
}
