package sipua

import (
	"fmt"
	"strconv"
)

// A fork is an early dialog of an INVITE that we sent. The session's own dialog is that of the fork
// which spoke last.
type fork struct {
	*dialog
	rseq        uint32   // of its latest reliable response
	description *Message // its latest side of the session
}

func (t *attempt) fork(remoteTag string) *fork {
	for _, f := range t.forks {
		if f.remoteTag == remoteTag {
			return f
		}
	}
	return nil
}

// progressed takes a provisional response.
func (t *attempt) progressed(m *Message) {
	s := t.session
	if m.Status == Trying || m.To.Tag == "" {
		s.Handler.Responded(m)
		return
	}
	f := t.fork(m.To.Tag)
	if f == nil {
		if len(t.forks) == maxForks {
			return
		}
		f = &fork{dialog: new(t.blank)}
		f.confirm(m)
		t.forks = append(t.forks, f)
	}
	if !t.inOrder(f, m) {
		return
	}
	if s.dialog = f.dialog; m.describes() {
		f.exchange, f.description, t.heard = settled, m, f
	}
	s.Handler.Responded(m)
	s.resume()
}

// inOrder sends the PRACK for a reliable response. It reports false for a repeat, and for one that
// has overtaken another (RFC 3262, 4).
func (t *attempt) inOrder(f *fork, m *Message) bool {
	if !m.lists("Require", reliableTag) {
		return true
	}
	rseq, err := strconv.ParseUint(m.Header("RSeq"), 10, 32)
	if err != nil {
		return true // there is nothing to acknowledge it by
	}
	if f.rseq != 0 && uint32(rseq) != f.rseq+1 {
		return false
	}
	f.rseq = uint32(rseq)
	f.retarget(m)
	t.session.aim(f.dialog)
	t.session.send(f.dialog, PRACK, With("RAck", fmt.Sprintf("%d %d INVITE", rseq, m.CSeq)), nil)
	return true
}

// redescribed notes that the handler has taken a fork's offer.
func (t *attempt) redescribed(update *Message) {
	f, progress := t.fork(update.From.Tag), *update
	if f != nil {
		progress.Method, progress.Status = INVITE, SessionProgress
		f.description, t.heard = &progress, f
	}
}

// recall lets the handler hear a fork's description again, if that fork answers without one after
// another has given its own.
func (t *attempt) recall(answer *Message) {
	if f := t.fork(answer.To.Tag); f != nil && f != t.heard && f.description != nil && !answer.describes() {
		t.session.Handler.Responded(f.description)
	}
}
