package subscriber

import (
	"context"
	"fmt"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Feature has its say about subscribers' calls. An incoming call goes to each feature in the order of
// Service.Use, which is CPL and then the calendar; then to the subscriber's one-number rules, registered
// phones and own line. A feature may also be a Screen, a Panel and an Adviser.
type Feature interface {
	// Incoming runs on the call's loop, and the call waits at a point. At once or later, the feature
	// either decides the call as any service does, or calls Pass.
	Incoming(*Call)
	// Deleted is called, off the loops, before a subscriber is deleted. An error prevents that.
	Deleted(context.Context, *Subscriber) error
}

// A Screen is a feature that has its say about outgoing calls: those that a subscriber places, from any
// side, and those that it makes by forwarding.
type Screen interface {
	// Outgoing is as Feature.Incoming. Pass lets the call go where it was going.
	Outgoing(*Call)
}

// A Call is one feature's turn at a subscriber's call. Its methods must be called on the call's loop.
type Call struct {
	call.Detection
	Subscriber *Subscriber
	// To is where the call is going: a tel URI, or a SIP address. When a subscriber forwards a call,
	// Setup.Caller is still whoever placed it.
	To string

	service *Service
	// later are the turns after this one, and last is what follows them all.
	later    []func(*Call)
	last     func(*Call)
	outgoing bool
}

// Pass hands the call to the next feature. It is given the point at which the call waits now: the Call's
// own Detection, or a later one if the feature has tried something first.
func (c *Call) Pass(d call.Detection) {
	next := *c
	next.Detection = d
	if len(c.later) == 0 {
		c.last(&next)
		return
	}
	next.later = c.later[1:]
	c.later[0](&next)
}

// Target reads a number or an address that the subscriber has supplied, and is the only way for a feature
// to forward a call. The target passes the subscriber's Screens (from a Screen, the later ones), carries
// the redirection, and cannot lead to an address that is closed to subscribers. The subscriber's own
// number is OwnLine.
func (c *Call) Target(uri string, why call.DiversionReason) (call.Target, bool) {
	to, err := c.service.place(uri)
	if err != nil {
		return call.Target{}, false
	}
	if !c.outgoing && to.address == nil && to.number == c.Subscriber.Number {
		return c.OwnLine(), true
	}
	f := &forwarding{Call: Call{Subscriber: c.Subscriber, To: to.uri, service: c.service, later: c.later, outgoing: true}, to: to}
	if !c.outgoing {
		f.later, f.redirection = c.service.screens, c.redirection(why)
	}
	mark := fmt.Sprint(c.Subscriber.Number, " to ", to.uri, " before ", len(f.later))
	return call.Steered(c.service.Name, to.number, mark, f), true
}

// OwnLine is the subscriber's number as the routes would reach it without this service.
func (c *Call) OwnLine() call.Target {
	return call.Steered(c.service.Name, c.Subscriber.Number, lineMark(c.Subscriber.Number), nil)
}

func lineMark(n call.Number) string { return "line " + n.String() }

// A Phone is a contact that a subscriber has registered.
type Phone struct {
	URI    string
	Q      float64 // from 0 to 1
	Target call.Target
}

// Phones returns the subscriber's registered contacts, the highest q-value first.
func (c *Call) Phones() (phones []Phone) {
	for _, b := range c.service.Bindings(c.Subscriber) {
		if to, ok := c.service.toPhone(c.Subscriber, b); ok {
			phones = append(phones, Phone{b.URI, b.Q, call.Target{Destination: to, Called: c.Subscriber.Number}})
		}
	}
	return phones
}

func (c *Call) redirection(why call.DiversionReason) *call.Redirection {
	by := call.Diversion{Number: c.Subscriber.Number, Reason: why}
	r := &call.Redirection{Original: by, Last: by, Count: 1}
	if earlier := c.Setup.Redirection; earlier != nil {
		r.Original, r.Count = earlier.Original, max(earlier.Count, earlier.Count+1)
	}
	return r
}

// A forwarding steers the call that goes to one of a subscriber's targets.
type forwarding struct {
	Call
	to          place
	redirection *call.Redirection
}

func (f *forwarding) Detected(d call.Detection) {
	if r := f.redirection; r != nil { // first, so that what a Screen does with the call carries it too
		rest := &forwarding{Call: f.Call, to: f.to}
		d.Answer(call.Instruction{
			Action: call.Reroute, Called: d.Setup.Called, Redirection: r, Arm: []call.Arming{{Service: rest, Points: call.AnalysedInfo}},
		})
		return
	}
	c := f.Call
	c.last = f.to.proceed
	c.Pass(d)
}
