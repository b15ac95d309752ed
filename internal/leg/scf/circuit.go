package scf

import (
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
)

// arrivalWait is how long a call has to reach us on its routing number.
const arrivalWait = 10 * time.Second

// circuit is a dialogue's means of having the caller's voice.
type circuit struct {
	number    call.Number // while fetching
	temporary bool        // it was asked for as a temporary connection
	bridge    *bridge
	answered  bool       // the service has answered the caller
	latest    call.Event // what the service last said, for a bridge that comes later
}

// fetchForGood has the switch route the call to us, and leave it there.
func (d *dialogue) fetchForGood() {
	if d.bridge != nil && d.line != nil {
		d.line.Report(call.Arrived{})
	}
	if d.state != waiting || !d.takeNumber() {
		return
	}
	d.temporary = false
	d.end(d.connect(d.number))
	d.awaitArrival()
}

// fetchForNow brings the caller's voice to a service that has answered. The switch keeps the call, and
// can still connect it onward.
func (d *dialogue) fetchForNow() {
	switch {
	case len(d.settings.RoutingNumbers) == 0:
		// Some servers answer first, and then send the call back.
		d.after(d.trigger.Timeout, func() { d.takeNumber() })
	case !d.settings.TemporaryConnection:
		d.fetchForGood()
	case d.takeNumber():
		d.temporary = true
		d.tc.Queue(&inap.EstablishTemporaryConnection{Address: d.side.Plan.Localize(convert.ISUPNumber(d.number))}, 0)
		d.awaitArrival()
		d.flush()
	}
}

// takeNumber releases the call if it cannot.
func (d *dialogue) takeNumber() (ok bool) {
	if !d.open() {
		d.finish(call.NormalUnspecified.Here())
		return false
	}
	if ok = d.reserveNumber(); !ok {
		d.side.Log.Warn("a service needs the caller's voice, and none of in.routing_numbers is free")
		d.release(call.ResourceUnavailable.Here())
	}
	return ok
}

// reserveNumber reports whether the dialogue has a routing number now.
func (d *dialogue) reserveNumber() bool {
	if d.number == (call.Number{}) {
		d.number, _ = d.side.numbers.take(d)
	}
	return d.number != call.Number{}
}

func (d *dialogue) awaitArrival() {
	d.enter(fetching)
	d.after(arrivalWait, func() {
		d.side.Log.Warn("no call arrived on a routing number", "number", d.number.String())
		d.release(call.TimerExpired.Here())
	})
}

func (d *dialogue) giveNumber() {
	if d.number != (call.Number{}) {
		d.side.numbers.give(d.number)
		d.number = call.Number{}
	}
}

// leaveConnection returns what must go ahead of an instruction while there is a temporary connection.
func (d *dialogue) leaveConnection() []inap.Operation {
	if !d.temporary {
		return nil
	}
	d.temporary = false
	return []inap.Operation{&inap.DisconnectForwardConnection{}}
}

// dropCircuit lets go of the caller's voice. Where the switch is about to release the circuit, it is
// given time to, so that our release cannot overtake the instruction.
func (d *dialogue) dropCircuit(cause call.Cause, wait time.Duration) {
	d.giveNumber()
	b := d.bridge
	if d.bridge = nil; b == nil {
		return
	}
	if wait == 0 {
		b.line.Report(call.Release{Cause: cause})
		return
	}
	b.timer = d.loop.After(wait, nil, func() { b.line.Report(call.Release{Cause: cause}) })
	if d.line != nil {
		d.line.Report(call.Media{})
	}
}

// passOn gives the circuit's call what the service says to the caller.
func (d *dialogue) passOn(e call.Event) {
	if _, isMedia := e.(call.Media); !isMedia {
		d.latest = e
	}
	if d.bridge != nil {
		d.bridge.line.Report(e)
	}
}

// An arrival is the destination of a call to a dialogue's routing number.
type arrival struct{ dialogue *dialogue }

// NewLeg implements call.Destination.
func (a arrival) NewLeg(line *call.Line) call.Leg { return &bridge{dialogue: a.dialogue, line: line} }

// A bridge is the called leg of that call. It joins it to the dialogue's own.
type bridge struct {
	*dialogue
	line  *call.Line
	timer *loop.Timer
}

// Handle implements call.Leg.
func (b *bridge) Handle(e call.Event) {
	d := b.dialogue
	switch e := e.(type) {
	case call.Setup:
		b.join(e)
	case call.Media:
		if d.bridge == b {
			d.line.Report(e)
		}
	case call.Release:
		if b.timer.Stop(); d.bridge == b {
			d.bridge, d.temporary = nil, false
			d.release(e.Cause)
		}
	}
}

func (b *bridge) join(setup call.Setup) {
	d := b.dialogue
	if d.state != fetching || d.number.String() != setup.Called.String() {
		b.line.Report(call.Release{Cause: call.UnallocatedNumber.Here()})
		return
	}
	b.line.Identify(call.Party{Name: "routing number", Internal: true})
	d.giveNumber()
	d.bridge = b
	if d.temporary {
		d.enter(assisted)
	} else {
		d.enter(anchored)
		b.line.Join(d.line)
		d.line.Report(call.Arrived{Codec: setup.Codec})
	}
	if d.answered {
		b.line.Report(call.Answer{})
	} else if d.latest != nil {
		b.line.Report(d.latest)
	}
}
