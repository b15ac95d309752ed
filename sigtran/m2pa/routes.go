package m2pa

import (
	"maps"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// routeTestTime is T10, between route set tests.
const routeTestTime = 30 * time.Second

// routes are the destinations on either side of the link set.
type routes struct {
	all     []mtp3.PointCode                  // through the neighbour
	state   map[mtp3.PointCode]mtp3.Condition // of those, by its word
	testDue time.Time

	offers map[mtp3.PointCode]mtp3.Condition // those through us, as last announced
}

func newRoutes(reaches []mtp3.PointCode) routes {
	return routes{
		all:    slices.Compact(slices.Sorted(slices.Values(reaches))),
		state:  map[mtp3.PointCode]mtp3.Condition{},
		offers: map[mtp3.PointCode]mtp3.Condition{},
	}
}

func (n *level3) setReaches(reaches []mtp3.PointCode) {
	r, former := &n.routes, n.routes.all
	r.all = slices.Compact(slices.Sorted(slices.Values(reaches)))
	maps.DeleteFunc(r.state, func(pc mtp3.PointCode, _ mtp3.Condition) bool { return !slices.Contains(r.all, pc) })
	for _, pc := range r.all {
		if n.restart.over && !slices.Contains(former, pc) {
			n.tellRoute(pc, mtp3.Unavailable, mtp3.Available)
		}
	}
}

func (r *routes) prohibited(pc mtp3.PointCode) bool { return r.state[pc] == mtp3.Unavailable }

var (
	transfers     = [...]heading{mtp3.Available: tfa, mtp3.Restricted: tfr, mtp3.Unavailable: tfp}
	clusterwide   = [...]heading{mtp3.Available: tca, mtp3.Restricted: tcr, mtp3.Unavailable: tcp}
	routeSetTests = map[mtp3.Condition]heading{mtp3.Restricted: rsr, mtp3.Unavailable: rst}
)

func (n *level3) onRouteSignal(s signal) {
	if s.heading == rst || s.heading == rsr {
		n.answerRouteTest(s)
		return
	}
	for _, pc := range n.routes.all {
		if i := slices.Index(transfers[:], s.heading); i >= 0 && pc == s.about {
			n.setRoute(pc, mtp3.Condition(i))
		}
		if i := slices.Index(clusterwide[:], s.heading); i >= 0 && n.ansi && pc>>8 == s.about>>8 {
			n.setRoute(pc, mtp3.Condition(i))
		}
	}
}

// setRoute never bars the neighbour itself, which is there as long as a link is.
func (n *level3) setRoute(pc mtp3.PointCode, next mtp3.Condition) {
	r := &n.routes
	was := r.state[pc]
	if pc == n.adjacent || was == next {
		return
	}
	r.state[pc] = next
	if r.testDue.IsZero() {
		r.testDue = n.now.Add(routeTestTime)
	}
	if n.restart.over {
		n.tellRoute(pc, was, next)
	}
}

func (n *level3) tellRoute(pc mtp3.PointCode, was, next mtp3.Condition) {
	report := mtp3.Report{Condition: next, PointCode: pc}
	if reachable := next != mtp3.Unavailable; reachable != (was != mtp3.Unavailable) {
		n.indicate(indication{event: reachChanged, report: report, on: reachable})
	}
	if next != mtp3.Unavailable {
		n.indicate(indication{event: reported, report: report})
	}
}

// testRoutes asks after each route that is not fully available, in case its TFA was lost.
func (n *level3) testRoutes() {
	r := &n.routes
	r.testDue = time.Time{}
	for _, pc := range r.all {
		if h, ok := routeSetTests[r.state[pc]]; ok {
			r.testDue = n.now.Add(routeTestTime)
			n.signalTo(n.adjacent, signal{heading: h, about: pc})
		}
	}
}

// answerRouteTest speaks only if the neighbour has the state wrong.
func (n *level3) answerRouteTest(s signal) {
	state, offered := n.routes.offers[s.about]
	if !offered && s.about != n.own {
		state = mtp3.Unavailable
	}
	if routeSetTests[state] != s.heading {
		n.signalTo(n.adjacent, signal{heading: transfers[state], about: s.about})
	}
}

// onTrouble passes on a TFC or a UPU.
func (n *level3) onTrouble(concerned mtp3.PointCode, s signal) {
	if _, relayed := n.routes.offers[concerned]; concerned != n.own && !relayed || !slices.Contains(n.routes.all, s.about) {
		return
	}
	r := mtp3.Report{PointCode: s.about, Concerned: []mtp3.PointCode{concerned}}
	if s.heading == tfc {
		r.Condition, r.Level = mtp3.Congested, uint8(s.value)
	} else {
		r.Condition, r.User, r.Cause = mtp3.UserUnavailable, mtp3.Service(s.value&15), mtp3.UserCause(s.value>>4)
	}
	n.indicate(indication{event: reported, report: r})
}

// announce has no signal for the end of congestion, which in MTP3 is left to timers.
func (n *level3) announce(r mtp3.Report) {
	switch r.Condition {
	case mtp3.Available, mtp3.Restricted, mtp3.Unavailable:
		n.routes.offers[r.PointCode] = r.Condition
		n.signalTo(n.adjacent, signal{heading: transfers[r.Condition], about: r.PointCode})
	case mtp3.Congested:
		n.signalToEach(r.Concerned, signal{heading: tfc, about: r.PointCode, value: uint32(r.Level)})
	case mtp3.UserUnavailable:
		n.signalToEach(r.Concerned, signal{heading: upu, about: r.PointCode, value: uint32(r.Cause)<<4 | uint32(r.User&15)})
	}
}

func (n *level3) signalToEach(concerned []mtp3.PointCode, s signal) {
	for _, pc := range n.routes.all {
		if (len(concerned) == 0 || slices.Contains(concerned, pc)) && !n.routes.prohibited(pc) {
			n.signalTo(pc, s)
		}
	}
}

// announceAll gives a restarting neighbour every state, so that one which remembers is put right.
func (n *level3) announceAll() {
	for _, pc := range slices.Sorted(maps.Keys(n.routes.offers)) {
		n.announce(mtp3.Report{Condition: n.routes.offers[pc], PointCode: pc})
	}
}
