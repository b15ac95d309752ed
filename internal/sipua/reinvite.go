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
	if c == nil || s.state != established || s.received != nil || s.asked != nil || s.changes.open || s.changes.retry != nil {
		return
	}
	s.changes.wanted, s.changes.open = nil, true
	s.reinvite(c, c.Offer(), retries{})
}

func (s *Session) reinvite(c *Change, offer Content, retries retries) {
	a, r := s.agent, s.request(s.agent, INVITE)
	signature := retries.sign(s.policy.Account, r, offer)
	var tx *clientTransaction
	var ack []byte
	tx = a.start(r, s.askTimer(s.withContact(a, offer)).with(signature...), s.flow, func(m *Message) {
		switch {
		case !m.Status.final():
			if !tx.awaiting {
				tx.await(false, patience, tx.expire) // nobody has to pick up for a re-INVITE
			}
		case m.Status.success():
			first := ack == nil
			if first {
				s.follow(m)
				ack = s.ack(a, r.cseq, signature)
			}
			if a.Network.Send(s.flow, ack, nil); first && tx.status.success() {
				s.changed(c, m)
			}
		case s.state == established && s.cure(&retries, m):
			s.reinvite(c, offer, retries)
		default:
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
	case m.Status.endsDialog():
		s.lost(m)
	default:
		if m.Status.success() {
			s.takeTimer(m)
		}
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
