package sipua

import (
	"math/rand/v2"
	"time"

	"github.com/tandem-gw/tandem/internal/journal"
)

const (
	// sequenceGap passes over the requests that may have been sent since a session was last kept.
	sequenceGap = 1000
	// Restored sessions are refreshed between these times, so that thousands do not go at once.
	earliestCheck, latestCheck = 2 * time.Second, 12 * time.Second
)

// Fields is an established session's layout in the journal. It has the dialog, and no transaction.
func (s *Session) Fields(f *journal.Fields) {
	f.Texts(&s.callID, &s.localTag, &s.remoteTag, &s.local, &s.remote, &s.target, &s.flow.Name)
	f.List(&s.routes)
	f.Flags(&s.ours, &s.secure, &s.updates, &s.flow.Accepted, &s.expiry.refresher)
	for _, n := range [...]*uint32{&s.localSeq, &s.remoteSeq, &s.expiry.interval, &s.expiry.floor} {
		journal.Number(f, n)
	}
	journal.Text(f, &s.flow.Protocol)
	f.Socket(&s.flow.Local)
	f.Socket(&s.flow.Remote)
	f.Socket(&s.flow.Redial)
}

// ReadSession returns a session of an earlier process, for Adopt, and its Call-ID.
func ReadSession(f *journal.Fields) (s *Session, callID string) {
	s = &Session{dialog: &dialog{}, state: established}
	s.Fields(f)
	s.localSeq += sequenceGap
	return s, s.callID
}

// Adopt carries on with a session that ReadSession returned. It reports false if the session's listener
// has gone: it then has another, which will do for a BYE.
func (a *Agent) Adopt(s *Session, p *Policy, h Handler, listens func(Flow) bool) bool {
	s.agent, s.policy, s.Handler, a.sessions[s.localTag] = a, p, h, s
	if listens(s.flow) {
		return true
	}
	if flow, ok := a.Network.Flow(s.flow.Protocol, s.flow.Remote); ok {
		s.flow.Local = flow.Local
	} else {
		s.close()
	}
	return false
}

// Verify soon refreshes an adopted session, which ends it if the other party has forgotten it. Its
// timer starts again from then.
func (s *Session) Verify() {
	e := &s.expiry
	stop(&e.timer)
	e.timer = s.agent.Loop.After(earliestCheck+rand.N(latestCheck-earliestCheck), func() {
		s.restartTimer(e.interval, e.refresher)
		s.refresh()
	})
}

func (s *Session) moved() {
	if s.Moved != nil {
		s.Moved()
	}
}
