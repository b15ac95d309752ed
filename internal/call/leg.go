package call

import (
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/loop"
)

// A Leg is one protocol's side of a call.
type Leg interface {
	loop.Owner
	// Loop is where the leg's methods run.
	Loop() *loop.Loop
	// Handle takes an event from the call.
	Handle(Event)
}

// A Destination is somewhere that calls can be sent, such as a trunk or a SIP peer.
type Destination interface {
	// NewLeg makes a called leg, which does nothing until it gets Setup. It runs on the call's
	// loop.
	NewLeg(*Line) Leg
}

// A Party names the far end of a leg.
type Party struct {
	Name      string // of the trunk or peer
	OnCircuit bool
	Circuit   uint16
	Known     bool   // it is a configured peer, and not just a host that was named to us
	Dialogue  string // our transaction ID, with a switch
	PeerID    string // the switch's own, if it is the calling party
	CallID    string // in SIP
	Internal  bool   // the leg ends in Tandem itself
}

// A Line joins one leg to its call. They may be on different loops: all that passes between them
// is queued, in order.
type Line struct {
	call *Call
	leg  Leg

	part   atomic.Uint32 // of the call's entry in the journal, once the leg has one
	saving atomic.Bool

	// These belong to the call's loop.
	party     Party
	number    Number // of a called leg
	voice     Voice
	released  bool
	wantsKeys bool
	joined    ID // the call that the leg does nothing but lead to, if any
}

// Report gives the call an event from the leg.
func (l *Line) Report(e Event) {
	l.call.loop.Post(l.call, func() { l.call.handle(l, e) })
}

// Identify says whom a called leg is about to reach. The leg calls it before its first message.
func (l *Line) Identify(p Party) {
	l.call.model.attached(l.call.id, p, false)
	l.call.loop.Post(l.call, func() { l.party = p })
}

// Loop is the call's loop. A leg that is free to choose should live there too.
func (l *Line) Loop() *loop.Loop { return l.call.loop }

func (l *Line) send(e Event) {
	if !l.released {
		l.leg.Loop().Post(l.leg, func() { l.leg.Handle(e) })
	}
}

func (l *Line) release(r Release) {
	l.send(r)
	l.released = true
}

// Keys returns what a leg gives its voice's OnKey when it gets Listen.
func (l *Line) Keys(e Listen) func(key byte) {
	if !e.On {
		return nil
	}
	return func(key byte) { l.Report(Digit{Key: key}) }
}
