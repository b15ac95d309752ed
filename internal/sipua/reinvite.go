package sipua

import (
	"math/rand/v2"
	"time"
)

// A Change is a re-INVITE that we want to send.
type Change struct {
	// Offer is asked for the content each time that the re-INVITE is about to go.
	Offer func() Content
	// Answered takes its final response, unless that ends the session or asks us to try again.
	Answered func(*Message)
}

// changes is the state of a session's own re-INVITEs.
type changes struct {
	wanted *Change
	open   bool  // one awaits its final response
	retry  Timer // after both sides sent one at once
}

// Reinvite sends a re-INVITE as soon as no other INVITE is in progress. It replaces one that is still
// waiting for that.
func (s *Session) Reinvite(c Change) {
	s.changes.wanted = &c
	s.change()
}

func (s *Session) change() {
	c := s.changes.wanted
	if c == nil || s.state != established || s.received != nil || s.changes.open || s.changes.retry != nil {
		return
	}
	s.changes.wanted, s.changes.open = nil, true
	a, r := s.agent, s.request(s.agent, INVITE)
	var tx *clientTransaction
	var ack []byte
	tx = a.start(r, s.withContact(a, c.Offer()), s.flow, func(m *Message) {
		switch {
		case !m.Status.final():
			if !tx.awaiting {
				tx.await(false, patience, tx.expire) // nobody has to pick up for a re-INVITE
			}
		case ack != nil:
			a.Network.Send(s.flow, ack, nil)
		case m.Status.success():
			s.retarget(m)
			s.aim(a)
			acknowledgement := s.request(a, ACK)
			acknowledgement.cseq = r.cseq
			ack = acknowledgement.write(Content{})
			a.Network.Send(s.flow, ack, nil)
			s.changed(c, m)
		case tx.status == m.Status:
			s.changed(c, m)
		}
	})
}

func (s *Session) changed(c *Change, m *Message) {
	s.changes.open = false
	switch {
	case s.state == closed:
	case m.Status == RequestPending:
		if s.changes.wanted == nil {
			s.changes.wanted = c
		}
		s.changes.retry = s.agent.Loop.After(s.glareWait(), func() {
			s.changes.retry = nil
			s.change()
		})
	case m.Status == NoSuchCall || m.Status == RequestTimeout: // RFC 3261, 12.2.1.2
		s.lost(m)
	default:
		c.Answered(m)
		s.change()
	}
}

// glareWait lets the party that did not begin the dialog go first (RFC 3261, 14.1).
func (s *Session) glareWait() time.Duration {
	const step = 10 * time.Millisecond
	if s.ours {
		return 2100*time.Millisecond + step*rand.N[time.Duration](191)
	}
	return step * rand.N[time.Duration](201)
}

// lost ends a session whose other party has stopped taking part.
func (s *Session) lost(m *Message) {
	handler := s.Handler
	s.bye()
	if handler != nil {
		handler.Ended(m)
	}
}
