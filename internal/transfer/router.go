// Package transfer routes MTP3 messages over links: ours to their destinations, and those of
// others from one link to another. It keeps the messages of each link selector in order, also while
// links come and go, and touches no socket.
package transfer

import (
	"fmt"
	"slices"
	"sync"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// Options configure a Router. OnReach and OnTrouble must neither block nor call it.
type Options struct {
	PointCode mtp3.PointCode
	Network   mtp3.Network
	Variant   isup.Variant

	// Deliver takes each message for our own point code, or reports that no user part wants it. It
	// may block, which holds up only the way that the message came on.
	Deliver func(mtp3.Message) bool
	// OnReach reports that some way leads to a destination, or that none does.
	OnReach func(pc mtp3.PointCode, reachable bool)
	// OnTrouble passes on news of congestion, and of user parts.
	OnTrouble func(mtp3.Report)
}

// A Router chooses the way for each message. Any goroutine may use it.
type Router struct {
	opts Options

	// mu guards all that follows, and the state of the ways. It is held while a carrier is given a
	// message, which is what keeps the order; no carrier blocks.
	mu           sync.Mutex
	ways         []*Way
	destinations map[mtp3.PointCode]*destination
}

// A destination is a point code that some way leads to.
type destination struct {
	all  *route // over every such way
	keys []key
}

// NewRouter returns a router with no ways.
func NewRouter(opts Options) *Router {
	return &Router{opts: opts, destinations: map[mtp3.PointCode]*destination{}}
}

// Send hands a message of our own to a way, or keeps a copy while its selector is between ways. It
// never blocks.
func (r *Router) Send(m mtp3.Message) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if rt := r.routeOf(m); rt != nil && m.DPC != r.opts.PointCode {
		return rt.send(m)
	}
	return unreachable(m.DPC)
}

// Clear reports whether a message like this would go at once, and not to the end of a long queue.
func (r *Router) Clear(m mtp3.Message) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	rt := r.routeOf(m)
	return rt != nil && rt.clear(m.SLS)
}

func unreachable(pc mtp3.PointCode) error { return fmt.Errorf("no link reaches point code %d", pc) }

func (r *Router) routeOf(m mtp3.Message) *route {
	if rt := r.keyedRoute(m); rt != nil {
		return rt
	}
	if d := r.destinations[m.DPC]; d != nil {
		return d.all
	}
	return nil
}

// routes returns those to the destination, each once.
func (d *destination) routes() []*route {
	routes := []*route{d.all}
	for _, k := range d.keys {
		if !slices.Contains(routes, k.route) {
			routes = append(routes, k.route)
		}
	}
	return routes
}

// reachChanged is told of each route that opens or closes.
func (r *Router) reachChanged(rt *route) {
	if rt == r.destinations[rt.pointCode].all && rt.pointCode != r.opts.PointCode {
		r.opts.OnReach(rt.pointCode, rt.open)
	}
	r.offer(rt.pointCode)
}
