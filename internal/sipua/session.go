package sipua

import "cmp"

// A Handler hears what the other party of a session does. It hears nothing after Ended, nor after
// its own Hangup or rejection.
type Handler interface {
	// Responded takes the responses to our INVITE: provisional ones, then one 2xx.
	Responded(*Message)
	// Reinvited answers a re-INVITE, or an offer in UPDATE or PRACK, which may come before the call is
	// answered. Status 0 leaves the answer to Session.AnswerChange.
	Reinvited(*Message) (Status, Content)
	// Informed answers an INFO.
	Informed(*Message) (Status, Content)
	// Acknowledged takes the ACK of a 2xx that we sent, and the PRACK that answers an offer of ours.
	Acknowledged(*Message)
	// Refresh returns a re-INVITE that changes nothing, for the session timer.
	Refresh() Change
	// Ended takes a BYE, a CANCEL or the refusal of our INVITE. Silence and expiry come as 408, and a
	// transport failure as 503.
	Ended(*Message)
}

type state uint8

const (
	calling     state = iota // our INVITE has had no response
	proceeding               // it has had a provisional one
	offered                  // their INVITE has had no final response
	established              // there has been a 2xx
	closed
)

// A Session is an INVITE and the dialog that follows from it. Once it is hung up, it finishes the
// clearing by itself.
type Session struct {
	Handler Handler
	// Closed, if set, is called when the session is over, however that came about.
	Closed func()
	// Moved, if set, is called when what Fields writes is about to change.
	Moved func()
	// ByeReply, if set, is the content of the 200 to the other party's BYE.
	ByeReply *Content

	agent  *Agent
	policy *Policy
	*dialog
	state       state
	ours        bool   // we began it
	informing   bool   // an INFO of ours awaits its response
	fingerprint uint64 // of the INVITE, if they began it
	expiry      expiry
	changes     changes
	infos       []Content
	reliable    *reliableSender
	sent        *attempt           // our INVITE, until its final response
	received    *serverTransaction // their INVITE, until its ACK
	asked       *serverTransaction // their offer, while the handler owes the answer
	goodbye     *Content           // set by Hangup
}

// Respond answers the INVITE that began the session. A response may have to wait for the PRACK of
// the one before it, but a refusal never does.
func (s *Session) Respond(status Status, c Content) {
	switch {
	case s.state != offered:
	case status.final() && !status.success():
		s.received.respond(status, c)
		s.close()
	case s.reliable != nil && status != Trying:
		s.hold(response{status, c})
	case status.success():
		s.answer(status, c)
	default:
		s.progress(status, c)
	}
}

// Offered reports whether the INVITE that began the session still awaits our final response.
func (s *Session) Offered() bool { return s.state == offered }

// Hangup ends the session with CANCEL or BYE, as soon as the protocol allows either.
func (s *Session) Hangup(c Content) {
	if s.goodbye != nil || s.state == closed {
		return
	}
	s.Handler, s.goodbye = nil, &c
	switch {
	case s.state == offered:
		s.Respond(Unavailable, c)
	case s.state == proceeding:
		s.sent.cancel()
	case s.state == established && s.received == nil:
		s.bye()
	}
}

func (a *Agent) invited(m *Message, fingerprint uint64, from Admission) {
	s := &Session{
		agent: a, policy: from.Policy, dialog: acceptedDialog(m, from.Policy), state: offered,
		fingerprint: fingerprint, reliable: newReliableSender(m, from.Policy),
	}
	s.received = a.serve(m, s.localTag)
	a.sessions[s.localTag], a.invites[fingerprint] = s, struct{}{}
	s.limitRinging(m)
	from.Take(s, m)
	if s.state == offered && s.received.status == 0 {
		s.received.respond(Trying, Content{})
	}
}

func (s *Session) progress(status Status, c Content) {
	if s.exchange == theyOffered && c.describes() {
		s.exchange = settled
	}
	s.received.respond(status, s.withContact(s.agent, c))
	s.inform()
}

func (s *Session) answer(status Status, c Content) {
	if s.state = established; s.exchange == unoffered {
		s.exchange = weOffered
	} else {
		s.exchange = settled
	}
	s.aim(s.dialog)
	s.accept(status, c)
	s.inform()
}

// accept sends a 2xx. Without an ACK the session ends (RFC 3261, 13.3.1.4).
func (s *Session) accept(status Status, c Content) {
	c = s.withContact(s.agent, c).with(Header{"Supported", s.policy.supported()})
	s.received.unacknowledged = func() { s.lost(&Message{Method: ACK, Status: RequestTimeout}) }
	s.received.respond(status, s.grantTimer(s.received.request, c))
}

func (s *Session) acknowledged(ack *Message) {
	if s.state != established || s.received == nil || ack.CSeq != s.received.key.cseq {
		return
	}
	s.received.acknowledged()
	s.received, s.exchange = nil, settled
	if s.goodbye != nil {
		s.bye()
	} else {
		s.Handler.Acknowledged(ack)
		s.resume()
	}
}

// resume sends the requests that had to wait.
func (s *Session) resume() {
	s.inform()
	s.change()
}

// dialogOf returns the dialog that a request is in, or nil. A callee may not end an early one.
func (s *Session) dialogOf(m *Message) *dialog {
	switch {
	case s.callID != m.CallID:
	case s.sent != nil:
		if f := s.sent.fork(m.From.Tag); f != nil && m.Method != BYE {
			return f.dialog
		}
	case s.remoteTag == m.From.Tag:
		return s.dialog
	}
	return nil
}

// receive takes a request in one of the session's dialogs.
func (s *Session) receive(d *dialog, m *Message) {
	if m.CSeq < d.remoteSeq {
		Reply(s.agent.Network, m, ServerError, Warning(399, "CSeq is out of order"))
		return
	}
	s.dialog, d.remoteSeq = d, m.CSeq
	switch {
	case m.Method == BYE:
		s.reply(m, OK, *cmp.Or(s.ByeReply, &Content{}))
		s.abandoned(m)
	case m.Method == PRACK:
		s.confirmed(m)
	case m.Method == INFO:
		s.informed(m)
	case m.Method == UPDATE && len(m.Body) == 0:
		s.reply(m, OK, s.updated(m, Content{}))
	default:
		s.proposed(m)
	}
}

func (s *Session) reply(request *Message, status Status, c Content) {
	s.agent.serve(request, s.localTag).respond(status, c)
}

// abandoned ends the session because the other party has.
func (s *Session) abandoned(m *Message) {
	if s.state == offered {
		s.received.respond(Terminated, Content{})
	} else if s.received != nil {
		s.received.acknowledged() // the BYE shows that our 2xx arrived
	}
	handler := s.Handler
	s.close()
	if handler != nil {
		handler.Ended(m)
	}
}

// lost ends an answered session whose other party has stopped taking part.
func (s *Session) lost(m *Message) {
	if s.received != nil {
		s.received.unacknowledged = nil
	}
	handler := s.Handler
	s.bye()
	if handler != nil {
		handler.Ended(m)
	}
}

// giveUp ends a session whose INVITE has met silence.
func (s *Session) giveUp(m *Message) {
	handler := s.Handler
	s.Hangup(Content{})
	handler.Ended(m)
}

func (s *Session) farewell() Content {
	if s.goodbye == nil {
		return Content{}
	}
	return *s.goodbye
}

func (s *Session) bye() {
	s.send(s.dialog, BYE, s.farewell(), nil)
	s.close()
}

func (s *Session) close() {
	s.state = closed
	s.AnswerChange(Terminated, Content{})
	stop(&s.changes.retry)
	stop(&s.expiry.timer)
	s.Handler, s.sent, s.received, s.infos = nil, nil, nil, nil
	delete(s.agent.sessions, s.localTag)
	if !s.ours {
		delete(s.agent.invites, s.fingerprint)
	}
	if s.Closed != nil {
		s.Closed()
	}
}
