package gateway

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/transfer"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const (
	destinationUnreachable alarm.Kind = "destination-unreachable"
	userPartUnavailable    alarm.Kind = "user-part-unavailable"

	// congestionTime is how long one report of congestion holds back new calls. The network repeats it
	// for as long as our other traffic meets the congestion.
	congestionTime = 5 * time.Second
	// An exchange whose ISUP is away is tested at intervals, and each test that fails draws a new
	// report. After a few with no report, calls are tried again, for not every exchange knows the test.
	userTestInterval = 10 * time.Second
	userTests        = 2
)

// A point is a signalling point that some link leads to.
type point struct {
	code     mtp3.PointCode
	exchange *trunk.Exchange // nil if we have no trunk to it
	away     atomic.Bool     // its ISUP is

	mu             sync.Mutex
	reachable      bool
	congestedUntil time.Time
	userTest       *time.Timer // runs while its ISUP is away
	testsLeft      int
}

func (p *point) subject() string { return fmt.Sprintf("point code %d", p.code) }

func (g *Gateway) buildPoints() {
	ss7 := g.cfg.SS7
	for _, l := range ss7.Links {
		for _, pc := range l.Reaches {
			if pc != ss7.PointCode {
				g.points[pc] = &point{code: pc}
			}
		}
	}
	g.ss7.router = transfer.NewRouter(transfer.Options{
		PointCode: ss7.PointCode, Network: ss7.Network, Variant: ss7.Variant,
		Deliver: g.deliver, OnReach: g.setReach, OnTrouble: g.noteTrouble,
	})
}

// watchPoints raises the alarm for the destinations that do not come up at all.
func (g *Gateway) watchPoints() {
	grace := time.AfterFunc(startGrace, func() {
		for _, p := range g.points {
			p.mu.Lock()
			g.showReach(p)
			p.mu.Unlock()
		}
	})
	g.closers = append(g.closers, func() { grace.Stop() })
}

func (g *Gateway) setReach(pc mtp3.PointCode, reachable bool) {
	p := g.points[pc]
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reachable = reachable
	g.showReach(p)
	if p.exchange != nil {
		p.exchange.SetReachable(reachable)
	}
}

func (g *Gateway) showReach(p *point) {
	switch {
	case p.reachable:
		g.alarms.Clear(destinationUnreachable, p.subject())
	case !g.ss7.closing.Load():
		g.alarms.Raise(destinationUnreachable, p.subject(), "no link leads to it")
	}
}

func isISUP(m mtp3.Message, t isup.Type) bool {
	return m.Service == mtp3.ISUP && len(m.Data) > 2 && isup.Type(m.Data[2]) == t
}

// send refuses a new call to a destination in trouble, so that its route moves on at once. The calls
// that are under way, and their releases, go through.
func (g *Gateway) send(m mtp3.Message) error {
	if p := g.points[m.DPC]; p != nil && isISUP(m, isup.IAM) {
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
	switch from := g.points[m.OPC]; {
	case m.Service == mtp3.ISUP && from != nil && from.exchange != nil:
		if from.away.Load() {
			g.userReturned(from)
		}
		if !isISUP(m, isup.UPA) { // the answer to our own test
			from.exchange.Receive(m.Data)
		}
	case m.Service == mtp3.SCCP && g.sccp != nil:
		g.sccp.Receive(m)
	default:
		return false
	}
	return true
}

func (g *Gateway) noteTrouble(r mtp3.Report) {
	p, now := g.points[r.PointCode], time.Now()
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
	case r.Condition == mtp3.UserUnavailable && r.User == mtp3.ISUP && p.exchange != nil:
		if p.testsLeft = userTests; !p.away.Swap(true) {
			g.alarms.Raise(userPartUnavailable, p.subject(), "its ISUP is unavailable, so new calls to it are held back")
			p.userTest = time.AfterFunc(userTestInterval, func() { g.testUser(p) })
		}
	}
}

func (g *Gateway) testUser(p *point) {
	p.mu.Lock()
	p.testsLeft--
	again := p.testsLeft >= 0 && p.away.Load() && !g.ss7.closing.Load()
	if again {
		p.userTest.Reset(userTestInterval)
	}
	p.mu.Unlock()

	switch {
	case !again:
		g.userReturned(p)
	case g.cfg.SS7.Variant == isup.ITU: // ANSI has no such message
		if err := g.sendUserTest(p.code); err != nil {
			g.log.Debug("user part test not sent", "point_code", uint32(p.code), "error", err)
		}
	}
}

func (g *Gateway) sendUserTest(to mtp3.PointCode) error {
	ss7, trunks := g.cfg.SS7, g.cfg.Trunks
	cic := trunks[slices.IndexFunc(trunks, func(t config.Trunk) bool { return t.PointCode == to })].Circuits[0]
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
