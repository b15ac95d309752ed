package sipua

import (
	"bytes"
	"math/rand/v2"
	"strconv"
	"strings"
)

// An exchange says how far a dialog's offer and answer have come.
type exchange uint8

const (
	settled   exchange = iota
	unoffered          // their INVITE had no offer, and we have made none
	weOffered
	theyOffered
)

func (m *Message) describes() bool { return len(m.Body) > 0 && describes(m.ContentType(), m.Body) }
func (c Content) describes() bool  { return len(c.Body) > 0 && describes(c.Type, c.Body) }

// describes reports whether a body is a session description, or has one among its parts.
func describes(mediaType string, body []byte) bool {
	return mediaType == SDP || strings.HasPrefix(mediaType, "multipart/") && bytes.Contains(bytes.ToLower(body), []byte(SDP))
}

// proposed takes a re-INVITE, or an offer in UPDATE or PRACK (RFC 3261, 14.2; RFC 3311, 5.2).
func (s *Session) proposed(m *Message) {
	invite := m.Method == INVITE
	switch {
	case invite && s.received != nil, s.asked != nil, s.Handler == nil, s.exchange == theyOffered, s.exchange == unoffered:
		s.reply(m, ServerError, With("Retry-After", strconv.Itoa(rand.IntN(11))))
	case s.changes.open, s.exchange == weOffered, invite && s.sent != nil:
		s.reply(m, RequestPending, Content{})
	default:
		s.ask(m)
	}
}

// ask turns to the handler first: a transaction begun ahead of a fault there would never end.
func (s *Session) ask(m *Message) {
	status, c := s.Handler.Reinvited(m)
	if s.state == closed {
		status, c = Terminated, Content{} // the handler hung up
	}
	s.asked = s.agent.serve(m, s.localTag)
	if status != 0 {
		s.AnswerChange(status, c)
	} else if m.Method == INVITE {
		s.asked.respond(Trying, Content{})
	}
}

// AnswerChange gives the answer that Handler.Reinvited put off.
func (s *Session) AnswerChange(status Status, c Content) {
	tx := s.asked
	if s.asked = nil; tx == nil {
		return
	}
	switch m := tx.request; {
	case !status.success():
		tx.respond(status, c)
	case m.Method == INVITE:
		if s.received = tx; !m.describes() {
			s.exchange = weOffered
		}
		s.follow(m)
		s.accept(status, c)
	case m.Method == UPDATE:
		s.supersede(m)
		tx.respond(status, s.updated(m, c))
	default:
		s.supersede(m)
		tx.respond(status, c)
	}
	s.change()
}

// supersede notes that an offer has replaced what the INVITE and its responses said.
func (s *Session) supersede(offer *Message) {
	if s.reliable != nil {
		s.reliable.superseded = true
	}
	if s.sent != nil {
		s.sent.redescribed(offer)
	}
}

// updated applies an UPDATE that we accept, and completes its 2xx.
func (s *Session) updated(m *Message, c Content) Content {
	if m.From.Tag == s.remoteTag { // another fork may have spoken meanwhile
		s.follow(m)
	}
	if c = s.withContact(s.agent, c); s.state == established {
		c = s.grantTimer(m, c)
	}
	return c
}
