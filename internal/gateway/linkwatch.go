package gateway

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

const (
	linkDown alarm.Kind = "link-down"

	// startGrace is how long a link or a destination may take to come up without an alarm. It is
	// above M2PA's proving and test together.
	startGrace = 15 * time.Second
	// A link tells only when it starts or stops being active, so its other states are polled.
	watchInterval = time.Second
)

// A linkWatch keeps the alarm of a link that runs.
type linkWatch struct {
	mu      sync.Mutex
	timer   *time.Timer // nil while the link is stopped
	excused time.Time   // until then, unless it has been up already
	alarmed bool
}

func (w *linkWatch) running() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.timer != nil
}

func (l *link) subject() string { return fmt.Sprintf("link %q", l.Name) }

func (g *Gateway) beginWatch(l *link) {
	w := &l.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	w.excused, w.timer = time.Now().Add(startGrace), time.AfterFunc(watchInterval, func() { g.inspect(l) })
}

func (g *Gateway) endWatch(l *link) {
	w := &l.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer.Stop()
	if w.timer, w.alarmed = nil, false; !g.isClosed() {
		g.alarms.Clear(linkDown, l.subject())
	}
}

func (g *Gateway) linkChanged(l *link, active bool) {
	if active {
		g.activeLinks.Add(1)
	} else {
		g.activeLinks.Add(-1)
		g.linkFailures.Add(1)
		l.failures.Add(1)
	}
	g.inspect(l)
}

func (g *Gateway) inspect(l *link) {
	w := &l.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.timer == nil {
		return
	}
	state := l.state()
	if state != mtp3.LinkActive {
		w.timer.Reset(watchInterval)
	}
	switch {
	case state >= mtp3.LinkStandby:
		w.excused, w.alarmed = time.Time{}, false
		g.alarms.Clear(linkDown, l.subject())
	case !w.alarmed && !time.Now().Before(w.excused):
		w.alarmed = true
		g.alarms.Raise(linkDown, l.subject(), "the link carries no traffic")
		g.relieve(l)
	}
}

// relieve calls on the links that stand by for one that is down. It does so once, and not for a link
// that another node has displaced: two nodes would then take the traffic from each other for ever.
func (g *Gateway) relieve(down *link) {
	for _, standby := range g.standbysFor(down) {
		standby.Activate()
	}
}

// standbysFor returns the idle links to a destination for which no other link is left.
func (g *Gateway) standbysFor(down *link) (standbys []*m3ua.Link) {
	orphans := slices.Clone(*down.reaches.Load())
	for _, l := range g.links() {
		if l != down && l.state() == mtp3.LinkActive {
			orphans = slices.DeleteFunc(orphans, l.leadsTo)
		}
	}
	for _, l := range g.links() {
		if adapter, ok := l.adapter.(*m3ua.Link); ok && l != down && l.state() == mtp3.LinkStandby && slices.ContainsFunc(orphans, l.leadsTo) {
			standbys = append(standbys, adapter)
		}
	}
	return standbys
}

func (l *link) leadsTo(pc mtp3.PointCode) bool { return slices.Contains(*l.reaches.Load(), pc) }

// gauge passes a connection's repeats on, for as long as it lasts.
func gauge(conn sctp.Conn, loss *alarm.Loss) {
	var sentBefore, repeatedBefore uint64
	var read func()
	read = func() {
		sent, repeated, ok := sctp.Losses(conn)
		if !ok {
			return
		}
		if sent >= sentBefore && repeated >= repeatedBefore { // TCP's counts wrap
			loss.Count(sent-sentBefore, repeated-repeatedBefore)
		}
		sentBefore, repeatedBefore = sent, repeated
		time.AfterFunc(watchInterval, read)
	}
	read()
}
