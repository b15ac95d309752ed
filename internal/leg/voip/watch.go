package voip

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/sipua"
)

const (
	peerDown alarm.Kind = "sip-peer-down"

	// resolveInterval is how often a peer's name is looked at. DNS is asked only once its answer has expired.
	resolveInterval = 5 * time.Second
	// probeWait lets a probe go four times over UDP.
	probeWait = 4 * time.Second
)

// health is what the latest probes have found.
type health struct {
	down   atomic.Bool
	silent atomic.Pointer[[]netip.AddrPort] // those of its addresses that did not answer
}

// Start begins to follow the peers' names, and to probe those that ask for it.
func (s *Side) Start() {
	for i, p := range s.Peers {
		sh := s.shards[i%len(s.shards)]
		if _, err := netip.ParseAddr(p.Hop.Host); err != nil && p.Hop.Host != "" {
			sh.every(resolveInterval, func() { sh.locate(p.Hop, p, func(flows []sipua.Flow) { s.peers.move(p, flows) }) })
		}
		if p.Probe > 0 {
			sh.every(p.Probe, func() { sh.locate(p.Hop, p, func(flows []sipua.Flow) { sh.probe(p, flows) }) })
		}
	}
}

// Close ends what Start began.
func (s *Side) Close() {
	close(s.closed)
	s.watchers.Wait()
}

// every runs a task on the loop, now and at each interval.
func (sh *shard) every(interval time.Duration, task func()) {
	sh.watchers.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			sh.loop.Post(nil, task)
			select {
			case <-ticker.C:
			case <-sh.closed:
				return
			}
		}
	})
}

// probe asks each of a peer's addresses. The peer is up as soon as one answers, and down once none has.
func (sh *shard) probe(p *Peer, flows []sipua.Flow) {
	if len(flows) == 0 {
		sh.markDown(p, "its name has no address that a listener can reach")
	}
	var silent []netip.AddrPort
	left, wait := len(flows), min(cmp.Or(p.Timeout, probeWait), p.Probe)
	for _, flow := range flows {
		sh.agent.Probe(flow, sh.newCallID(), "sip:"+p.hostPort(), wait, func(alive bool) {
			if alive {
				sh.markUp(p)
			} else {
				silent = append(silent, flow.Remote)
			}
			if left--; left == 0 {
				p.silent.Store(&silent)
			}
			if len(silent) == len(flows) {
				sh.markDown(p, "it does not answer OPTIONS, or answers 503")
			}
		})
	}
}

func (p *Peer) subject() string { return fmt.Sprintf("peer %q", p.Name) }

func (s *Side) markDown(p *Peer, why string) {
	p.down.Store(true)
	s.Alarms.Raise(peerDown, p.subject(), why+": calls to it take their route's next entry")
}

func (s *Side) markUp(p *Peer) {
	if p.down.Swap(false) {
		s.Alarms.Clear(peerDown, p.subject())
	}
}

// liveFirst moves the addresses that missed their last probe to the end.
func (h *health) liveFirst(flows []sipua.Flow) []sipua.Flow {
	silent := h.silent.Load()
	if silent == nil || len(flows) == 1 {
		return flows
	}
	var live, dead []sipua.Flow
	for _, flow := range flows {
		if slices.Contains(*silent, flow.Remote) {
			dead = append(dead, flow)
		} else {
			live = append(live, flow)
		}
	}
	return append(live, dead...)
}
