package sipua

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// maxHeld bounds the responses that wait for a PRACK. Further provisional ones are dropped.
const maxHeld = 16

// A reliableSender sends the responses to an INVITE in turn, each provisional one until its PRACK
// comes (RFC 3262, 3).
type reliableSender struct {
	cseq, rseq uint32
	required   bool // no provisional response may go unreliably
	waiting    bool // for the PRACK of rseq
	described  bool // that response has a session description, so that a 2xx must wait too
	// superseded says that the INVITE's own offer and answer are over, so that a description in a
	// later response would be stale, or taken for a new offer.
	superseded bool
	held       []response
}

type response struct {
	status  Status
	content Content
}

// newReliableSender returns nil if the INVITE's responses are not to be sent reliably.
func newReliableSender(invite *Message, p *Policy) *reliableSender {
	if p.Reliability == ReliableNever || !invite.supports(reliableTag) {
		return nil
	}
	required := p.Reliability == ReliableAlways || invite.lists("Require", reliableTag)
	return &reliableSender{cseq: invite.CSeq, rseq: rand.Uint32N(1 << 30), required: required}
}

// Reliable reports whether our provisional responses are sent reliably, so that one can carry an offer.
func (s *Session) Reliable() bool { return s.reliable != nil }

func (s *Session) hold(next response) {
	r := s.reliable
	answered := slices.ContainsFunc(r.held, func(held response) bool { return held.status.success() })
	if !answered && (next.status.success() || len(r.held) < maxHeld) {
		r.held = append(r.held, next)
	}
	s.release()
}

// release sends the responses whose turn has come.
func (s *Session) release() {
	r := s.reliable
	for s.state == offered && len(r.held) > 0 {
		next := r.held[0]
		if r.waiting && (r.described || !next.status.success()) {
			return
		}
		if r.held = r.held[1:]; r.superseded && next.content.Type == SDP {
			next.content.Body = nil
		}
		switch {
		case next.status.success():
			r.held = nil
			s.answer(next.status, next.content)
		case s.exchange == unoffered && !next.content.describes() && !r.required:
			s.progress(next.status, next.content) // the first reliable one must have our offer (RFC 3262, 5)
		default:
			s.progressReliably(next)
		}
	}
}

func (s *Session) progressReliably(next response) {
	r := s.reliable
	r.rseq++
	r.waiting, r.described = true, next.content.describes()
	if r.described && s.exchange == unoffered {
		s.exchange = weOffered
	}
	s.progress(next.status, next.content.with(Header{"Require", reliableTag}, Header{"RSeq", decimal(r.rseq)}))
	s.received.await(true, patience, func() {
		s.received.respond(ServerError, Warning(399, "no PRACK came"))
		s.abandoned(&Message{Method: PRACK, Status: RequestTimeout})
	})
}

func (r *reliableSender) awaits(prack *Message) bool {
	rack := strings.Fields(prack.Header("RAck"))
	return r != nil && r.waiting && slices.Equal(rack, []string{decimal(r.rseq), decimal(r.cseq), string(INVITE)})
}

// confirmed takes a PRACK, which may hold the answer to our offer, or an offer of its own.
func (s *Session) confirmed(prack *Message) {
	r := s.reliable
	if !r.awaits(prack) {
		s.reply(prack, NoSuchCall, Content{})
		return
	}
	if r.waiting = false; s.state == offered {
		s.received.remind()
	}
	switch {
	case s.exchange == weOffered && r.described:
		s.exchange, r.superseded = settled, true
		s.reply(prack, OK, Content{})
		s.Handler.Acknowledged(prack)
	case prack.describes():
		s.proposed(prack)
	default:
		s.reply(prack, OK, Content{})
	}
	s.release()
}

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }
