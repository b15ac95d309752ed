// Package subscriber is the hosted service for people: each has a number, phones that register, rules for
// ringing them, and further features.
package subscriber

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
)

// Options configure a Service.
type Options struct {
	RingTime time.Duration // of a rank, unless the subscriber has chosen another
	Limits   location.Limits
	// AllowPrivate opens networks that are otherwise closed to subscribers.
	AllowPrivate []netip.Prefix
	Front        Front
}

// A Front is the gateway's SIP side, as the service needs it. No method blocks.
type Front interface {
	// Realm is that of the digest challenges.
	Realm() string
	// IsOurs reports whether an address is the gateway's own, or a peer's.
	IsOurs(netip.Addr) bool
	// Read reports false if a URI cannot be called. The destination calls no address that it may not.
	Read(uri string, mayReach func(netip.Addr) bool) (Address, bool)
	ToPhone(location.Binding) (call.Destination, bool)
	// ToRegistrar leads to the other node with which a phone registered, if that can be asked to ring it.
	// The parameter goes in the Request-URI.
	ToRegistrar(b location.Binding, called call.Number, parameter string) (call.Destination, bool)
}

// An Address is a SIP URI that has been read.
type Address struct {
	Destination call.Destination
	Host        netip.Addr // if the URI has one in place of a name
	LocalUser   string     // if the host is the gateway itself
}

// A Service is one set of subscribers. Calls are steered from memory, which follows the store.
type Service struct {
	service.Env
	opts      Options
	locations *location.Table

	features          []Feature
	panels            []Panel
	incoming, screens []func(*Call)

	mu       sync.RWMutex
	byNumber map[string]*Subscriber
	byName   map[string]*Subscriber

	reading sync.Mutex // is held while memory catches up with the store
	seen    int64      // the version that it has reached
	loaded  atomic.Bool

	hashing chan struct{} // has room for the slow hashes that may run at once
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open loads the subscribers, unless the store is away, and follows it until Close.
func Open(env service.Env, opts Options) *Service {
	ctx, stop := context.WithCancel(context.Background())
	s := &Service{
		Env: env, opts: opts, locations: location.NewTable(opts.Limits), stop: stop, hashing: make(chan struct{}, 1),
		byNumber: map[string]*Subscriber{}, byName: map[string]*Subscriber{},
	}
	if s.loaded.Store(env.Store == nil); env.Store != nil {
		s.report(s.catchUp(ctx))
		s.running.Go(func() { s.follow(ctx) })
	}
	return s
}

// Close stores the last registrations.
func (s *Service) Close() {
	s.stop()
	s.running.Wait()
}

// Use gives the service its features, in order, before its first call.
func (s *Service) Use(features ...Feature) {
	for _, f := range features {
		s.features, s.incoming = append(s.features, f), append(s.incoming, f.Incoming)
		if screen, ok := f.(Screen); ok {
			s.screens = append(s.screens, screen.Outgoing)
		}
		if panel, ok := f.(Panel); ok {
			s.panels = append(s.panels, panel)
		}
	}
}

// Claim implements call.Claimant.
func (s *Service) Claim(user string) (call.Number, bool) {
	if sub := s.named(user); sub != nil {
		return sub.Number, true
	}
	return call.Number{}, false
}

// Detected takes a call that may be for a subscriber.
func (s *Service) Detected(d call.Detection) {
	sub := s.Numbered(d.Setup.Called)
	if sub == nil || slices.Contains(d.Marks(s.Name), lineMark(sub.Number)) {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	if d.Served(s.Name, ""); strings.Contains(targetOf(d.Setup), ticketParameter) {
		s.ringFor(d, sub)
		return
	}
	c := Call{Subscriber: sub, To: destinationOf(d.Setup), service: s, later: s.incoming, last: s.ring}
	c.Pass(d)
}

// Placed gives the Screens a new call, if a subscriber has placed it, or has forwarded it by other means
// than this service. It answers Continue for any other.
func (s *Service) Placed(d call.Detection) {
	var by *Subscriber
	switch setup := d.Setup; {
	case len(s.screens) == 0 || len(d.Marks(s.Name)) > 0:
	case s.passedOn(setup): // the other node has screened it
	case setup.Redirection != nil:
		by = s.Numbered(setup.Redirection.Last.Number)
	case setup.Caller.Verified && !d.From.Internal: // or anyone could borrow a subscriber's features
		by = s.Numbered(setup.Caller.Number)
	}
	if by == nil {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	c := Call{Subscriber: by, To: destinationOf(d.Setup), service: s, later: s.screens, last: place{}.proceed, outgoing: true}
	c.Pass(d)
}

func destinationOf(setup call.Setup) string {
	if setup.Called.Digits == "" && setup.Details != nil {
		return setup.Details.Target
	}
	return "tel:" + setup.Called.String()
}
