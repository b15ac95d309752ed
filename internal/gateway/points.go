package gateway

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const (
	destinationUnreachable alarm.Kind = "destination-unreachable"
	userPartUnavailable    alarm.Kind = "user-part-unavailable"

	// congestionTime is how long one report of congestion holds back new calls. The network repeats it
	// for as long as our other traffic meets the congestion.
	congestionTime = 5 * time.Second
	// An exchange whose ISUP is away is tested every T4, and each test that fails draws a new report.
	// After a few with no report, calls are tried again, for not every exchange knows the test.
	userTests = 3
)

// A point is a signalling point that some link leads to, or once did.
type point struct {
	code mtp3.PointCode
	away atomic.Bool // its ISUP is

	mu             sync.Mutex
	wanted         bool // by the configuration
	reachable      bool
	congestedUntil time.Time
	userTest       *time.Timer // runs while its ISUP is away
	testsLeft      int
}

func (p *point) subject() string { return fmt.Sprintf("point code %d", p.code) }

// planPoints forgets none, since the router may have a last word on any.
func planPoints(next, former *layout) {
	next.points = maps.Collect(maps.All(former.points))
	for _, l := range next.cfg.SS7.Links {
		for _, pc := range l.Reaches {
			if pc != next.cfg.SS7.PointCode && next.points[pc] == nil {
				next.points[pc] = &point{code: pc}
			}
		}
	}
}

// applyPoints tells each new exchange how its point stands, and raises the alarm in due course for the
// destinations that do not come up at all.
func (g *Gateway) applyPoints(next *layout) {
	for pc, p := range next.points {
		p.mu.Lock()
		if p.wanted = next.reaches(pc); !p.wanted {
			g.showReach(p)
		}
		if x := next.exchanges[pc]; x != nil {
			x.SetReachable(p.reachable)
		}
		p.mu.Unlock()
	}
	g.ss7.grace.Reset(startGrace)
}

func (n *layout) reaches(pc mtp3.PointCode) bool {
	return slices.ContainsFunc(n.cfg.SS7.Links, func(l config.Link) bool { return slices.Contains(l.Reaches, pc) })
}

func (g *Gateway) reviewPoints() {
	for _, p := range g.layout.Load().points {
		p.mu.Lock()
		g.showReach(p)
		p.mu.Unlock()
	}
}

func (g *Gateway) setReach(pc mtp3.PointCode, reachable bool) {
	p := g.layout.Load().points[pc]
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reachable = reachable
	g.showReach(p)
	if x := g.exchange(pc); x != nil {
		x.SetReachable(reachable)
	}
}

// exchange is nil if we have never had a trunk to the point.
func (g *Gateway) exchange(pc mtp3.PointCode) *trunk.Exchange { return g.layout.Load().exchanges[pc] }

func (g *Gateway) showReach(p *point) {
	switch {
	case p.reachable || !p.wanted:
		g.alarms.Clear(destinationUnreachable, p.subject())
	case !g.isClosed():
		g.alarms.Raise(destinationUnreachable, p.subject(), "no link leads to it")
	}
}

func isISUP(m mtp3.Message, t isup.Type) bool {
	return m.Service == mtp3.ISUP && len(m.Data) > 2 && isup.Type(m.Data[2]) == t
}

// send refuses a new call to a destination in trouble, so that its route moves on at once. The calls
// that are under way, and their releases, go through.
func (g *Gateway) send(m mtp3.Message) error {
	if !g.lease.Held() {
		return errNoLease
	}
	if p := g.layout.Load().points[m.DPC]; p != nil && isISUP(m, isup.IAM) {
		switch {
		case p.away.Load():
			return fmt.Errorf("ISUP is unavailable at point code %d", m.DPC)
		case p.congested() || !g.ss7.router.Clear(m):
			return fmt.Errorf("the way to point code %d is congested, or has failed", m.DPC)
		}
	}
	return g.ss7.router.Send(m)
}

func (p *point) congested() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Now().Before(p.congestedUntil)
}

// deliver hands a message to its user part, or reports that there is none.
func (g *Gateway) deliver(m mtp3.Message) bool {
	now := g.layout.Load()
	switch x := now.exchanges[m.OPC]; {
	case m.Service == mtp3.ISUP && x != nil:
		if from := now.points[m.OPC]; from.away.Load() {
			g.userReturned(from)
		}
		if !isISUP(m, isup.UPA) { // the answer to our own test
			x.Receive(m.Data)
		}
	case m.Service == mtp3.SCCP && now.sccp != nil:
		now.sccp.Receive(m)
	default:
		return false
	}
	return true
}

func (g *Gateway) noteTrouble(r mtp3.Report) {
	p, now := g.layout.Load().points[r.PointCode], time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case r.Condition == mtp3.Congested:
		if !now.Before(p.congestedUntil) {
			g.log.Warn("a destination is congested; holding back new calls", "point_code", uint32(p.code), "congestion_level", r.Level)
		}
		p.congestedUntil = now.Add(congestionTime)
	case r.Condition == mtp3.Uncongested:
		p.congestedUntil = time.Time{}
	case r.Condition == mtp3.UserUnavailable && r.User == mtp3.ISUP && g.exchange(p.code) != nil:
		if p.testsLeft = userTests; !p.away.Swap(true) {
			g.alarms.Raise(userPartUnavailable, p.subject(), "its ISUP is unavailable, so new calls to it are held back")
			p.userTest = time.AfterFunc(0, func() { g.testUser(p) })
		}
	}
}

// testUser goes by the exchange's first trunk.
func (g *Gateway) testUser(p *point) {
	trunks := g.Config().Trunks
	i := slices.IndexFunc(trunks, func(t config.Trunk) bool { return t.PointCode == p.code })
	p.mu.Lock()
	p.testsLeft--
	again := i >= 0 && p.testsLeft >= 0 && p.away.Load() && !g.isClosed()
	if again {
		p.userTest.Reset(trunks[i].Timers.T4)
	}
	p.mu.Unlock()

	switch {
	case !again:
		g.userReturned(p)
	case g.cfg.SS7.Variant == isup.ITU: // ANSI has no such message
		if err := g.sendUserTest(p.code, trunks[i].Circuits[0]); err != nil {
			g.log.Debug("user part test not sent", "point_code", uint32(p.code), "error", err)
		}
	}
}

func (g *Gateway) sendUserTest(to mtp3.PointCode, cic isup.CIC) error {
	ss7 := g.cfg.SS7
	data, err := ss7.Variant.Append(nil, isup.Message{CIC: cic, Type: isup.UPT})
	if err != nil {
		return err
	}
	return g.send(mtp3.Message{OPC: ss7.PointCode, DPC: to, Service: mtp3.ISUP, Network: ss7.Network, SLS: uint8(cic & 15), Data: data})
}

func (g *Gateway) userReturned(p *point) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.away.Swap(false) {
		p.userTest.Stop()
		g.alarms.Clear(userPartUnavailable, p.subject())
	}
}
