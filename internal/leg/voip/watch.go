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

// health is what the watch on a peer has found.
type health struct {
	shard   *shard // where the watch runs
	stopped chan struct{}
	loss    *alarm.Loss

	addresses atomic.Pointer[[]netip.AddrPort] // that its name leads to
	down      atomic.Bool
	silent    atomic.Pointer[[]netip.AddrPort] // those of its addresses that did not answer
}

// watch begins to follow a peer's name, and to probe it if it asks for that.
func (sh *shard) watch(p *Peer) {
	if _, err := netip.ParseAddr(p.Hop.Host); err != nil && p.Hop.Host != "" {
		sh.every(resolveInterval, p, sh.move)
	}
	if p.Probe > 0 {
		sh.every(p.Probe, p, sh.probe)
	}
}

// Close ends the watch on every peer.
func (s *Side) Close() {
	close(s.closed)
	s.watchers.Wait()
}

// every locates a peer for a task on the loop, now and at each interval.
func (sh *shard) every(interval time.Duration, p *Peer, task func(*Peer, []sipua.Flow)) {
	sh.watchers.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			sh.loop.Post(nil, func() { sh.locate(p.Hop, p, func(flows []sipua.Flow) { task(p, flows) }) })
			select {
			case <-ticker.C:
			case <-p.stopped:
				return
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
	select {
	case <-p.stopped: // the probe has outlasted the watch
	default:
		p.down.Store(true)
		s.Alarms.Raise(peerDown, p.subject(), why+": calls to it take their route's next entry")
	}
}

func (s *Side) markUp(p *Peer) {
	if p.down.Swap(false) {
		s.Alarms.Clear(peerDown, p.subject())
	}
}

// delivered counts the repeats that a peer has needed.
func (s *Side) delivered(flow sipua.Flow, repeated bool) {
	if p := s.peers.Load().at(flow); p != nil {
		p.loss.Note(repeated)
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
