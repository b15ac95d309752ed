package sipua

import (
	"math/rand/v2"
	"strconv"
)

// A Handler hears what the other party of a session does. It hears nothing after Ended, nor after
// its own Hangup or rejection.
type Handler interface {
	// Responded takes the responses to our INVITE: provisional ones, then one 2xx.
	Responded(*Message)
	// Reinvited answers a re-INVITE, or an offer in UPDATE or PRACK, which may come before the call is
	// answered. Status 0 leaves the answer to Session.AnswerChange.
	Reinvited(*Message) (Status, Content)
	// Informed answers an INFO.
	Informed(*Message) Status
	// Acknowledged takes the ACK of a 2xx that we sent, and the PRACK that answers an offer of ours.
	Acknowledged(*Message)
	// Ended takes a BYE, a CANCEL or the refusal of our INVITE. Silence comes as 408, and a transport
	// failure as 503.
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

	agent *Agent
	dialog
	state    state
	ours     bool // we began it
	changes  changes
	sent     *clientTransaction // our INVITE, until its final response
	received *serverTransaction // their INVITE, until its ACK
	asked    *serverTransaction // their offer, while the handler owes the answer
	goodbye  *Content           // set by Hangup
}

// Respond answers the INVITE that began the session.
func (s *Session) Respond(status Status, c Content) {
	switch {
	case s.state != offered:
	case status.success():
		s.state = established
		s.aim(s.agent)
		s.accept(status, c)
	case status.final():
		s.received.respond(status, c)
		s.close()
	default:
		s.received.respond(status, s.withContact(s.agent, c))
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
		s.sent.cancel(c)
	case s.state == established && s.received == nil:
		s.bye()
	}
}

func (a *Agent) invited(m *Message) {
	s := &Session{agent: a, dialog: acceptedDialog(m), state: offered}
	s.received = a.serve(m, s.localTag)
	a.sessions[s.localTag] = s
	a.Host.Invited(s, m)
	if s.state == offered && s.received.status == 0 {
		s.received.respond(Trying, Content{})
	}
}

// accept sends a 2xx. Without an ACK the session ends (RFC 3261, 13.3.1.4).
func (s *Session) accept(status Status, c Content) {
	s.received.unacknowledged = func() { s.lost(&Message{Method: ACK, Status: RequestTimeout}) }
	s.received.respond(status, s.withContact(s.agent, c))
}

func (s *Session) acknowledged(ack *Message) {
	if s.state != established || s.received == nil || ack.CSeq != s.received.key.cseq {
		return
	}
	s.received.acknowledged()
	s.received = nil
	if s.goodbye != nil {
		s.bye()
	} else {
		s.Handler.Acknowledged(ack)
		s.change()
	}
}

// receive takes a BYE or a re-INVITE.
func (s *Session) receive(m *Message) {
	a := s.agent
	if m.CSeq < s.remoteSeq {
		Reply(a.Network, m, ServerError, Warning(399, "CSeq is out of order"))
		return
	}
	s.remoteSeq = m.CSeq
	switch {
	case m.Method == BYE:
		a.serve(m, s.localTag).respond(OK, Content{})
		s.abandoned(m)
	case m.Method == INFO && s.Handler != nil:
		status := s.Handler.Informed(m)
		a.serve(m, s.localTag).respond(status, Content{})
	case m.Method == INFO || m.Method == UPDATE && len(m.Body) == 0:
		a.serve(m, s.localTag).respond(OK, Content{})
	case s.changes.open:
		a.serve(m, s.localTag).respond(RequestPending, Content{})
	case s.asked != nil || s.Handler == nil || s.received != nil && m.Method == INVITE:
		a.serve(m, s.localTag).respond(ServerError, With("Retry-After", strconv.Itoa(rand.IntN(11)))) // RFC 3261, 14.2
	default:
		s.reinvited(m)
	}
}

// reinvited asks the handler first: a transaction begun ahead of a fault there would never end.
func (s *Session) reinvited(m *Message) {
	status, c := s.Handler.Reinvited(m)
	if s.state == closed {
		status, c = Terminated, Content{} // the handler hung up
	}
	s.asked = s.agent.serve(m, s.localTag)
	if status == 0 {
		s.asked.respond(Trying, Content{})
		return
	}
	s.AnswerChange(status, c)
}

// AnswerChange gives the answer that Handler.Reinvited put off.
func (s *Session) AnswerChange(status Status, c Content) {
	tx := s.asked
	if s.asked = nil; tx == nil {
		return
	}
	if !status.success() {
		tx.respond(status, c)
		return
	}
	s.retarget(tx.request)
	s.aim(s.agent)
	if tx.key.method != INVITE {
		tx.respond(status, s.withContact(s.agent, c))
		return
	}
	s.received = tx
	s.accept(status, c)
}

// Info sends an INFO, in an early dialog too.
func (s *Session) Info(c Content) {
	if s.state == offered || s.state == established {
		s.agent.start(s.request(s.agent, INFO), c, s.flow, nil)
	}
}

// Reliable reports whether our provisional responses are sent reliably, so that one can carry an offer.
func (s *Session) Reliable() bool { return false }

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

func (s *Session) bye() {
	var c Content
	if s.goodbye != nil {
		c = *s.goodbye
	}
	s.agent.start(s.request(s.agent, BYE), c, s.flow, nil)
	s.close()
}

func (s *Session) close() {
	s.AnswerChange(Terminated, Content{})
	if s.changes.retry != nil {
		s.changes.retry.Stop()
	}
	s.state, s.Handler, s.sent, s.received = closed, nil, nil, nil
	delete(s.agent.sessions, s.localTag)
}
