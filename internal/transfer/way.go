package transfer

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Carrier is an M3UA link, or a set of M2PA links. None of its methods blocks or calls back.
type Carrier interface {
	Send(mtp3.Message) error
	Congested() bool
	Flush(done func())
	Announce(mtp3.Report)
}

// A Way is a carrier with what lies beyond it. The carrier's callbacks go to its methods.
type Way struct {
	// Carrier must be set before the keys are set, and before the way is used.
	Carrier Carrier

	router   *Router
	priority int

	state   map[mtp3.PointCode]mtp3.Condition // of each of its destinations
	offered map[mtp3.PointCode]mtp3.Condition // what it has been told of those that it is relayed to
	leaving bool
	answers budget
	counts  Counts
}

// Counts are what became of a way's messages.
type Counts struct {
	Relayed  uint64 // that came on it, and went on by another
	Dropped  uint64 // that came on it, and had a key but no way on
	Diverted uint64 // that it gave back on failing
}

// AddWay returns a way that is down. Of the ways to a destination, those with the lowest priority
// share its traffic.
func (r *Router) AddWay(reaches []mtp3.PointCode, priority int) *Way {
	r.mu.Lock()
	defer r.mu.Unlock()
	w := &Way{router: r, priority: priority, state: map[mtp3.PointCode]mtp3.Condition{}, offered: map[mtp3.PointCode]mtp3.Condition{}}
	r.ways = append(r.ways, w)
	w.setReaches(reaches)
	return w
}

// SetReaches changes the way's destinations. It does not lead to a new one until it says so.
func (w *Way) SetReaches(reaches []mtp3.PointCode) {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	w.setReaches(reaches)
}

// Leave says that the way is about to be stopped, and perhaps replaced. From then on, the loss of a
// destination counts as Suspend.
func (w *Way) Leave() {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	w.leaving = true
}

// Remove takes the way out of the router.
func (w *Way) Remove() {
	r := w.router
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ways = slices.DeleteFunc(r.ways, func(other *Way) bool { return other == w })
	w.setReaches(nil)
}

func (w *Way) setReaches(reaches []mtp3.PointCode) {
	r := w.router
	for pc := range w.state {
		if !slices.Contains(reaches, pc) {
			w.enter(pc, mtp3.Unavailable, true)
			for _, rt := range r.destinations[pc].routes() {
				rt.remove(w)
			}
			delete(w.state, pc)
		}
	}
	for _, pc := range reaches {
		if r.destinations[pc] == nil {
			r.destinations[pc] = &destination{all: &route{router: r, pointCode: pc}}
		}
		if !w.reaches(pc) {
			w.state[pc] = mtp3.Unavailable
			r.destinations[pc].all.add(w)
		}
	}
}

func (w *Way) reaches(pc mtp3.PointCode) bool {
	_, listed := w.state[pc]
	return listed
}

// Receive relays or delivers a message, or says why it is not for us.
func (w *Way) Receive(m mtp3.Message) error {
	o := &w.router.opts
	if m.Network != o.Network {
		return fmt.Errorf("network indicator %d, and ss7.network is %d", m.Network, o.Network)
	}
	if keyed, err := w.relay(m); keyed || err != nil {
		return err
	}
	if m.DPC != o.PointCode {
		return fmt.Errorf("a message for point code %d, which is not ss7.point_code (%d) and matches no key of ss7.relay", m.DPC, o.PointCode)
	}
	if o.Deliver(m) {
		return nil
	}
	if m.Service >= mtp3.SCCP {
		w.router.mu.Lock()
		defer w.router.mu.Unlock()
		w.answer(m, mtp3.Report{Condition: mtp3.UserUnavailable, User: m.Service, Cause: mtp3.Unequipped})
	}
	return fmt.Errorf("%s from point code %d, which the configuration has no use for", m.Service, m.OPC)
}

// SetReach says whether the way leads to one of its destinations now.
func (w *Way) SetReach(pc mtp3.PointCode, reachable bool) {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	if reachable {
		w.enter(pc, mtp3.Available, false)
	} else {
		w.enter(pc, mtp3.Unavailable, false)
	}
}

// Suspend says that it no longer does, but that another way is likely to take over in a moment. If
// none is left, the destination's traffic waits for one.
func (w *Way) Suspend(pc mtp3.PointCode) {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	w.enter(pc, mtp3.Unavailable, true)
}

func (w *Way) enter(pc mtp3.PointCode, state mtp3.Condition, patient bool) {
	if !w.reaches(pc) {
		return // the news has crossed SetReaches
	}
	w.state[pc] = state
	for _, rt := range w.router.destinations[pc].routes() {
		rt.settle(patient || w.leaving)
	}
}

// Report takes the news that the way brings of one of its destinations.
func (w *Way) Report(news mtp3.Report) {
	r := w.router
	r.mu.Lock()
	defer r.mu.Unlock()
	switch pc := news.PointCode; {
	case !w.reaches(pc):
	case news.Condition == mtp3.Available || news.Condition == mtp3.Restricted:
		if w.state[pc] != mtp3.Unavailable && w.state[pc] != news.Condition {
			w.enter(pc, news.Condition, false)
		}
	case pc != r.opts.PointCode:
		r.opts.OnTrouble(news)
		r.passOn(news)
	}
}

// Unsent takes back a message, ahead of the news that the way has failed. One whose selector has
// moved on already is dropped, for it would arrive out of order.
func (w *Way) Unsent(m mtp3.Message) {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	if rt := w.router.routeOf(m); rt != nil && rt.takeBack(w, m) {
		w.counts.Diverted++
	}
}

// Status returns the destinations that the way reaches now, in order, and its counts.
func (w *Way) Status() ([]mtp3.PointCode, Counts) {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	down := func(pc mtp3.PointCode) bool { return w.state[pc] == mtp3.Unavailable }
	return slices.DeleteFunc(slices.Sorted(maps.Keys(w.state)), down), w.counts
}

func (w *Way) reachesAny(points []mtp3.PointCode) bool {
	return slices.ContainsFunc(points, w.reaches)
}
