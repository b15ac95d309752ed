package transfer

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/sigtran/m2pa"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const (
	// maxHeld bounds the new messages that wait for one selector of a route. More are refused.
	maxHeld = 4096
	// headStart is given to the last message on the old way, once the neighbour has it, since the
	// two ways may go on through different parts of the network.
	headStart = 500 * time.Millisecond
)

// A route spreads the traffic for one destination over some ways.
type route struct {
	router    *Router
	pointCode mtp3.PointCode
	ranks     [][]*Way // by priority, the best first
	selectors [16]selector

	open     bool
	recovery *time.Timer // runs while the route is open with no way left
}

// A selector is the traffic that must stay in order: that of the link selectors with the same low
// four bits.
type selector struct {
	way  *Way
	used bool // something has been sent on that way
	// While a selector is leaving a way that works, or its way has begun to fail, new messages are held.
	leaving *move
	stalled bool

	returned, held []mtp3.Message
}

func (s *selector) paused() bool { return s.way == nil || s.leaving != nil || s.stalled }

// A move is the wait of some selectors for a way to deliver what it has of theirs.
type move struct{ from *Way }

func (rt *route) add(w *Way) {
	i, found := slices.BinarySearchFunc(rt.ranks, w.priority, func(rank []*Way, priority int) int { return rank[0].priority - priority })
	if !found {
		rt.ranks = slices.Insert(rt.ranks, i, nil)
	}
	rt.ranks[i] = append(rt.ranks[i], w)
}

func (rt *route) remove(w *Way) {
	for i, rank := range rt.ranks {
		rt.ranks[i] = slices.DeleteFunc(rank, func(other *Way) bool { return other == w })
	}
	rt.ranks = slices.DeleteFunc(rt.ranks, func(rank []*Way) bool { return len(rank) == 0 })
}

func (rt *route) has(w *Way) bool {
	return slices.ContainsFunc(rt.ranks, func(rank []*Way) bool { return slices.Contains(rank, w) })
}

// choose returns the way that a selector belongs on, or nil. A restricted one is the last resort.
func (rt *route) choose(sls int) *Way {
	for _, wanted := range [...]mtp3.Condition{mtp3.Available, mtp3.Restricted} {
		for _, rank := range rt.ranks {
			if i := mtp3.Share(uint8(sls), len(rank), func(i int) bool { return rank[i].state[rt.pointCode] == wanted }); i >= 0 {
				return rank[i]
			}
		}
	}
	return nil
}

func (rt *route) clear(sls uint8) bool {
	s := &rt.selectors[sls&15]
	return s.way != nil && len(s.held) < maxHeld/2 && !s.way.Carrier.Congested()
}

func (rt *route) send(m mtp3.Message) error {
	s := &rt.selectors[m.SLS&15]
	if !rt.open {
		return unreachable(rt.pointCode)
	}
	if taken, err := s.offer(m); taken {
		return err
	}
	if len(s.held) >= maxHeld {
		return fmt.Errorf("%d messages for point code %d wait for a link already", maxHeld, rt.pointCode)
	}
	m.Data = bytes.Clone(m.Data)
	s.held = append(s.held, m)
	return nil
}

// offer reports false if the message must wait. A carrier knows of its failure before we are told,
// and may yet give back older messages.
func (s *selector) offer(m mtp3.Message) (taken bool, err error) {
	if s.paused() {
		return false, nil
	}
	err = s.way.Carrier.Send(m)
	s.used, s.stalled = true, errors.Is(err, m3ua.ErrUnavailable) || errors.Is(err, m2pa.ErrUnavailable)
	return !s.stalled, err
}

func (rt *route) takeBack(from *Way, m mtp3.Message) bool {
	s := &rt.selectors[m.SLS&15]
	if s.way == from {
		s.returned, s.stalled = append(s.returned, m), true
	}
	return s.way == from
}

// resume sends what waits on another way, which may be nil. What that has no room for is lost.
func (s *selector) resume(way *Way) {
	*s = selector{way: way, used: s.used && way == s.way, held: append(s.returned, s.held...)}
	for ; len(s.held) > 0; s.held = s.held[1:] {
		if taken, _ := s.offer(s.held[0]); !taken {
			return
		}
	}
	s.held = nil
}

// settle puts every selector where it belongs, after a change in some way's state.
func (rt *route) settle(patient bool) {
	moves := map[*Way]*move{}
	for i := range rt.selectors {
		switch s, want := &rt.selectors[i], rt.choose(i); {
		case s.way == nil || want == nil || s.way.state[rt.pointCode] == mtp3.Unavailable:
			s.resume(want)
		case s.way == want || s.paused():
		case !s.used:
			s.way = want
		default:
			if moves[s.way] == nil {
				moves[s.way] = rt.beginMove(s.way)
			}
			s.leaving = moves[s.way]
		}
	}
	switch some := rt.selectors[0].way != nil; {
	case some || !patient && rt.recovery == nil:
		rt.setOpen(some)
	case rt.open && rt.recovery == nil:
		rt.awaitRecovery()
	}
}

func (rt *route) beginMove(from *Way) *move {
	mv := &move{from}
	from.Carrier.Flush(func() { time.AfterFunc(headStart, func() { rt.endMove(mv) }) })
	return mv
}

// endMove chooses each way afresh, since more may have come and gone meanwhile.
func (rt *route) endMove(mv *move) {
	rt.router.mu.Lock()
	defer rt.router.mu.Unlock()
	for i := range rt.selectors {
		if s := &rt.selectors[i]; s.leaving == mv && !s.stalled {
			s.resume(rt.choose(i))
		}
	}
}

// awaitRecovery is AS-PENDING (RFC 4666, 4.3.2): the traffic is kept for T(r), and then discarded.
func (rt *route) awaitRecovery() {
	var timer *time.Timer
	timer = time.AfterFunc(m3ua.RecoveryTime, func() {
		rt.router.mu.Lock()
		defer rt.router.mu.Unlock()
		if rt.recovery == timer {
			rt.setOpen(false)
		}
	})
	rt.recovery = timer
}

func (rt *route) setOpen(open bool) {
	if rt.recovery != nil {
		rt.recovery.Stop()
		rt.recovery = nil
	}
	if !open {
		clear(rt.selectors[:])
	}
	if rt.open != open {
		rt.open = open
		rt.router.reachChanged(rt)
	}
}
