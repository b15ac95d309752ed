package voip

import (
	"sync"

	"github.com/tandem-gw/tandem/internal/overload"
)

// Limits bound a peer's traffic. Zero is no limit.
type Limits struct {
	Calls     int // at once, in both directions together
	PerSecond int // new calls, in each direction
}

// A load is a peer's traffic, over all loops.
type load struct {
	mu            sync.Mutex
	calls         int
	refused       uint64
	placed, taken overload.Pace
}

// enter counts a new call in one direction, unless that would break a limit.
func (p *Peer) enter(direction *overload.Pace) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.Limits.Calls > 0 && p.calls >= p.Limits.Calls || !direction.Admit(p.Limits.PerSecond) {
		p.refused++
		return false
	}
	p.calls++
	return true
}

func (p *Peer) leave() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.calls--
}

// A PeerState says how a peer is doing.
type PeerState struct {
	Name    string
	Up      bool // only a probe can find a peer down
	Calls   int
	Refused uint64 // calls beyond its limits, since the start
}

// PeerStates may be called from anywhere.
func (s *Side) PeerStates() []PeerState {
	peers := s.peers.Load().all
	states := make([]PeerState, len(peers))
	for i, p := range peers {
		p.mu.Lock()
		states[i] = PeerState{Name: p.Name, Up: !p.down.Load(), Calls: p.calls, Refused: p.refused}
		p.mu.Unlock()
	}
	return states
}
