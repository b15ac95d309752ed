package transfer

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Key says which messages of others are relayed. An empty list stands for all.
type Key struct {
	Destination mtp3.PointCode
	Origins     []mtp3.PointCode
	Services    []mtp3.Service
	Circuits    []isup.CIC // ascending; with any, only ISUP matches
	// To lists the ways to take, of those that reach the destination.
	To []*Way
}

type key struct {
	Key
	route *route
}

// SetKeys replaces all the keys. Each is for a destination that some way reaches. The first that
// matches a message counts, and it steers our own messages too.
func (r *Router) SetKeys(keys ...Key) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for pc, d := range r.destinations {
		former := d.keys
		d.keys = nil
		for _, k := range keys {
			if k.Destination == pc {
				d.keys = append(d.keys, key{k, d.routeFor(k, former)})
			}
		}
		for _, rt := range d.routes()[1:] {
			rt.settle(true)
		}
		r.offer(pc)
	}
}

// routeFor keeps the route of an earlier key for the same messages, and so their order.
func (d *destination) routeFor(k Key, former []key) *route {
	if len(k.To) == 0 {
		return d.all
	}
	rt := &route{router: d.all.router, pointCode: k.Destination}
	if i := slices.IndexFunc(former, k.selectsAs); i >= 0 && former[i].route != d.all {
		rt = former[i].route
	}
	rt.ranks = nil
	for _, w := range k.To {
		if !rt.has(w) {
			rt.add(w)
		}
	}
	return rt
}

func (k Key) selectsAs(other key) bool {
	return slices.Equal(k.Origins, other.Origins) && slices.Equal(k.Services, other.Services) && slices.Equal(k.Circuits, other.Circuits)
}

// keyedRoute finds none for MTP3's own messages, which belong to the link that they came on.
func (r *Router) keyedRoute(m mtp3.Message) *route {
	if d := r.destinations[m.DPC]; d != nil && m.Service >= mtp3.SCCP {
		for _, k := range d.keys {
			if k.matches(m, r.opts.Variant) {
				return k.route
			}
		}
	}
	return nil
}

func (k Key) matches(m mtp3.Message, variant isup.Variant) bool {
	if len(k.Origins) > 0 && !slices.Contains(k.Origins, m.OPC) || len(k.Services) > 0 && !slices.Contains(k.Services, m.Service) {
		return false
	}
	if len(k.Circuits) == 0 {
		return true
	}
	if m.Service != mtp3.ISUP || len(m.Data) < 2 {
		return false
	}
	_, found := slices.BinarySearch(k.Circuits, isup.CIC(binary.LittleEndian.Uint16(m.Data))&variant.MaxCIC())
	return found
}

// relay reports whether the message has a key. One that came from the side that it is for goes no
// further, by any way: two transfer points that each took us for a route would pass it round for ever.
func (w *Way) relay(m mtp3.Message) (keyed bool, err error) {
	w.router.mu.Lock()
	defer w.router.mu.Unlock()
	rt := w.router.keyedRoute(m)
	switch {
	case !w.reaches(m.OPC):
		return false, fmt.Errorf("%s from point code %d, which is not in the link's reaches", m.Service, m.OPC)
	case rt == nil:
		return false, nil
	case rt.has(w):
		return true, fmt.Errorf("a message for point code %d, which the link that it came on leads to", m.DPC)
	}
	if rt.send(m) == nil {
		w.counts.Relayed++
	} else {
		w.counts.Dropped++
	}
	switch {
	case w.offered[m.DPC] == mtp3.Unavailable:
		w.answer(m, mtp3.Report{Condition: mtp3.Unavailable})
	case rt.open && rt.recovery == nil && !rt.clear(m.SLS):
		w.answer(m, mtp3.Report{Condition: mtp3.Congested})
	}
	return true, nil
}

// offer tells each way that may send to a destination through us whether it now can.
func (r *Router) offer(pc mtp3.PointCode) {
	for _, w := range r.ways {
		if pc == r.opts.PointCode || w.reaches(pc) {
			continue
		}
		state, keyed := r.destinations[pc].stateFor(w)
		if told, known := w.offered[pc]; keyed && !known || known && told != state {
			w.offered[pc] = state
			w.Carrier.Announce(mtp3.Report{Condition: state, PointCode: pc})
		}
	}
}

func (d *destination) stateFor(w *Way) (state mtp3.Condition, keyed bool) {
	for _, k := range d.keys {
		if len(k.Origins) == 0 || w.reachesAny(k.Origins) {
			if keyed = true; k.route.open {
				return mtp3.Available, true
			}
		}
	}
	return mtp3.Unavailable, keyed
}

// passOn gives news of congestion or of a user part to those who send to the destination through us.
func (r *Router) passOn(news mtp3.Report) {
	for _, w := range r.ways {
		if _, offered := w.offered[news.PointCode]; offered && (len(news.Concerned) == 0 || w.reachesAny(news.Concerned)) {
			w.Carrier.Announce(news)
		}
	}
}

// answer tells a message's origin what it has met.
func (w *Way) answer(m mtp3.Message, news mtp3.Report) {
	if w.answers.spend(time.Now()) {
		news.PointCode, news.Concerned = m.DPC, []mtp3.PointCode{m.OPC}
		w.Carrier.Announce(news)
	}
}

// A budget keeps the answers to a peer that takes no notice of them to a trickle.
type budget struct {
	spent   int
	renewal time.Time
}

func (b *budget) spend(now time.Time) bool {
	const perSecond = 10
	if !now.Before(b.renewal) {
		*b = budget{renewal: now.Add(time.Second)}
	}
	b.spent++
	return b.spent <= perSecond
}
