package voip

import (
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// SetPeers puts new peers in place of all that the side has, and must not be called from a loop. A
// call keeps the peer that it began with. One that has the name of an earlier peer takes over its
// count of calls, and what is known of its health.
func (s *Side) SetPeers(peers []*Peer, guard *sipua.Guard) {
	former := map[string]*Peer{}
	for _, p := range s.peers.Load().all {
		former[p.Name] = p
	}
	var unwatched []*Peer
	for i, p := range peers {
		p.load, p.health = &load{}, &health{shard: s.shards[i%len(s.shards)], stopped: make(chan struct{}), loss: s.Alarms.Loss(p.subject())}
		old := former[p.Name]
		if old != nil {
			p.takeLoad(old)
		}
		if old != nil && old.Hop == p.Hop {
			p.addresses.Store(old.addresses.Load())
		}
		if old != nil && p.isWatchedAs(old) {
			p.health = old.health
			delete(former, p.Name)
		} else {
			unwatched = append(unwatched, p)
		}
	}

	s.indexing.Lock()
	s.peers.Store(newDirectory(peers, guard))
	s.indexing.Unlock()
	for _, p := range former {
		p.shard.loop.Do(func() {
			close(p.stopped)
			s.markUp(p)
		})
	}
	for _, p := range unwatched {
		p.shard.watch(p)
	}
}

func (p *Peer) isWatchedAs(old *Peer) bool {
	return p.Hop == old.Hop && p.Probe == old.Probe && p.Timeout == old.Timeout && p.Policy.CertificateName == old.Policy.CertificateName
}

func (p *Peer) takeLoad(old *Peer) {
	if p.load = old.load; p.Limits.PerSecond != old.Limits.PerSecond {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.placed, p.taken = overload.Pace{}, overload.Pace{}
	}
}
