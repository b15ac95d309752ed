package sipua

import (
	"cmp"
	"slices"
	"time"
)

const (
	// maxForks bounds the early dialogs of one INVITE, and the answers that we acknowledge and end.
	maxForks = 16
	// maxFlows bounds the addresses that one call tries.
	maxFlows = 8
	// failoverWait is how long an address may be silent while there is another. It lets an INVITE go
	// four times, and leaves the rest of a switch's T7 to the others.
	failoverWait = 4 * time.Second
)

// An Invitation is a call to place.
type Invitation struct {
	Flow      Flow
	Fallbacks []Flow // tried in turn after silence, a transport failure or 503
	// Timeout is how long each flow may be silent. With zero the last has SIP's own 32 s.
	Timeout  time.Duration
	Policy   *Policy
	CallID   string
	URI      string
	From, To string   // with their angle brackets, and no tag
	Routes   []string // the first is where Flow leads
	Hops     int
	Content  Content
}

// Invite sends an INVITE. The session repeats it, unseen by the handler, with credentials, with a
// longer session interval, or to a fallback.
func (a *Agent) Invite(inv Invitation, h Handler) *Session {
	tag := Token()
	s := &Session{Handler: h, agent: a, policy: inv.Policy, ours: true}
	s.expiry.interval = seconds(inv.Policy.SessionInterval)
	inv.Fallbacks = inv.Fallbacks[:min(len(inv.Fallbacks), maxFlows-1)]
	a.sessions[tag] = s
	s.try(&inv, retries{}, dialog{
		callID: inv.CallID, localTag: tag, local: inv.From + ";tag=" + tag, remote: inv.To, target: inv.URI,
		secure: isSecure(inv.URI), exchange: weOffered,
	})
	return s
}

// An attempt is one INVITE that may begin a session. It lives only as long as its transaction.
type attempt struct {
	session    *Session
	invitation *Invitation // until the final response
	retries    retries
	blank      dialog // before any response
	tx         *clientTransaction
	signature  []Header // its credentials, which the ACK repeats
	silence    Timer
	cancelled  bool

	forks []*fork
	heard *fork // whose description the handler has had last
	acks  []acknowledgement
}

type acknowledgement struct {
	remoteTag string
	flow      Flow
	data      []byte
}

func (s *Session) try(inv *Invitation, retries retries, blank dialog) {
	a := s.agent
	t := &attempt{session: s, invitation: inv, retries: retries, blank: blank}
	t.blank.flow = inv.Flow
	s.state, s.sent, s.dialog = calling, t, &t.blank

	r := s.request(a, INVITE)
	r.hops, r.routes, r.supported = inv.Hops, inv.Routes, s.policy.supported()
	t.signature = t.retries.sign(s.policy.Account, r, inv.Content)
	c := s.askTimer(s.withContact(a, inv.Content)).with(t.signature...)
	if s.policy.Reliability == ReliableAlways {
		c = c.with(Header{"Require", reliableTag})
	}
	t.tx = a.start(r, c, inv.Flow, t.receive)
	if inv.Timeout > 0 || len(inv.Fallbacks) > 0 {
		t.silence = a.Loop.After(cmp.Or(inv.Timeout, failoverWait), t.timedOut)
	}
}

// wanted reports whether the session still waits for this attempt.
func (t *attempt) wanted() bool { return t.session.sent == t && t.session.goodbye == nil }

func (t *attempt) receive(m *Message) {
	stop(&t.silence)
	switch s := t.session; {
	case m.Status.success():
		t.answered(m)
	case !m.Status.final() && t.wanted():
		s.state = proceeding
		t.progressed(m)
	case !m.Status.final():
		t.cancel() // it had to wait for a response (RFC 3261, 9.1)
	case s.sent != t:
	case !t.wanted() || !t.retry(m):
		s.abandoned(m)
	}
	if m.Status.final() && t.invitation != nil {
		if t.invitation = nil; !m.Local() {
			t.spend()
		}
	}
}

func (t *attempt) timedOut() {
	if timeout := (&Message{Method: INVITE, Status: RequestTimeout}); t.wanted() && !t.retry(timeout) {
		t.session.giveUp(timeout)
	}
}

// retry sends another INVITE, if that may cure a failure. Once somebody has been reached, no other
// address is tried.
func (t *attempt) retry(failure *Message) bool {
	inv, retries, blank := t.invitation, t.retries, t.blank
	unreached := failure.Status == Unavailable || failure.Local()
	switch {
	case t.session.cure(&retries, failure):
	case unreached && len(inv.Fallbacks) > 0 && len(t.forks) == 0:
		inv.Flow, inv.Fallbacks = inv.Fallbacks[0], inv.Fallbacks[1:]
		retries.challenges, retries.count = nil, 0
	default:
		return false
	}
	for _, f := range t.forks {
		blank.localSeq = max(blank.localSeq, f.localSeq)
	}
	t.session.try(inv, retries, blank)
	return true
}

func (t *attempt) cancel() {
	if !t.cancelled && !t.tx.status.final() {
		t.cancelled = true
		t.tx.cancel(t.session.farewell())
	}
}

// answered acknowledges every 2xx. The first makes the session's dialog. One from another fork, or
// one that crossed our CANCEL, is ended at once.
func (t *attempt) answered(m *Message) {
	s, a := t.session, t.session.agent
	if i := slices.IndexFunc(t.acks, func(ack acknowledgement) bool { return ack.remoteTag == m.To.Tag }); i >= 0 {
		a.Network.Send(t.acks[i].flow, t.acks[i].data, nil)
		return
	}
	if len(t.acks) == maxForks {
		return
	}
	if t.wanted() {
		t.recall(m)
	}
	d := t.acknowledge(m)
	if s.sent != t {
		s.send(d, BYE, Content{}, nil)
		return
	}
	s.state, s.sent, s.dialog = established, nil, d
	if s.goodbye != nil {
		s.bye()
		return
	}
	s.takeTimer(m)
	s.Handler.Responded(m)
	s.resume()
}

// acknowledge sends the ACK of a 2xx, and returns the dialog that this has confirmed.
func (t *attempt) acknowledge(m *Message) *dialog {
	s, a := t.session, t.session.agent
	d := new(t.blank)
	if f := t.fork(m.To.Tag); f != nil {
		d, f.description = f.dialog, nil
	}
	d.confirm(m)
	d.exchange = settled
	s.aim(d)
	ack := acknowledgement{m.To.Tag, d.flow, d.ack(a, t.tx.request.cseq, t.signature)}
	t.acks = append(t.acks, ack)
	a.Network.Send(ack.flow, ack.data, nil)
	return d
}
