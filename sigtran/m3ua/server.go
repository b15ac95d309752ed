package m3ua

import (
	"slices"
	"sync"
	"time"
)

// A Server makes the peers of several SG links the processes of one application server. Each is
// told the server's state, so that one which stands by learns when it is wanted; and in override
// mode, one that becomes active displaces the others. The zero value is ready for use.
//
// Sharing the traffic among the active links is the user's work, and so is keeping it for
// [RecoveryTime] while none is.
type Server struct {
	// mu guards the machines of all the associations, since an event on one can move the others.
	mu           sync.Mutex
	associations []*association
	state        applicationServer
}

// RecoveryTime is T(r): how long a server that has lost its last active process stays AS-PENDING.
const RecoveryTime = 2 * time.Second

// An asState is a state of figure 4 (4.3.2).
type asState uint8

const (
	asDown asState = iota
	asInactive
	asActive
	asPending
)

// An applicationServer is the state that the machines of its processes share.
type applicationServer struct {
	processes []*machine
	state     asState
	mode      TrafficMode // in which the active processes work
	recovery  time.Time   // when AS-PENDING ends
}

func (s *applicationServer) has(state aspState) bool {
	return slices.ContainsFunc(s.processes, func(m *machine) bool { return m.peers == state })
}

func (s *applicationServer) next(now time.Time) asState {
	switch {
	case s.has(aspActive): // IA2AC, PN2AC
		return asActive
	case s.state == asActive: // AC2PN
		return asPending
	case s.state == asPending && now.Before(s.recovery):
		return asPending
	case s.has(aspInactive): // DN2IA, PN2IA
		return asInactive
	default: // IA2DN, PN2DN
		return asDown
	}
}

func (s *applicationServer) settle(now time.Time) {
	next := s.next(now)
	if next == asPending && s.state != asPending {
		s.recovery = now.Add(RecoveryTime)
	}
	s.state = next
	for _, m := range s.processes {
		m.notify()
	}
}

// rivals returns the active processes other than m.
func (s *applicationServer) rivals(m *machine) []*machine {
	return slices.DeleteFunc(slices.Clone(s.processes), func(other *machine) bool { return other == m || other.peers != aspActive })
}

// notify tells a peer that is up of each change in its server's state, and a newcomer what the
// state is (4.3.4.5).
func (m *machine) notify() {
	state := m.server.state
	if m.peers == aspDown {
		state = asDown
	}
	m.stop(tR)
	if state == asPending {
		m.timers[tR] = m.server.recovery
	}
	if state != m.told && state != asDown {
		notices := [...]notice{asInactive: noticeASInactive, asActive: noticeASActive, asPending: noticeASPending}
		m.sendNotice(notices[state])
	}
	m.told = state
}

func (m *machine) sendNotice(n notice) {
	m.send(ntfy, params{status: word(n), routingContext: m.peerContext})
}

// displace makes way for another process in override mode (4.3.4.3).
func (m *machine) displace(now time.Time) {
	m.now = now
	m.movePeers(aspInactive)
	m.settleActivity()
	m.sendNotice(noticeAlternateASP)
}
