package scf

import (
	"cmp"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
)

// maxQueued bounds the targets of one call that wait their turn.
const maxQueued = 16

// An attempt is a called leg inside the switch. It belongs to the dialogue's own call, or to one that
// a server has sent back.
type attempt struct {
	*dialogue
	line  *call.Line // nil once its call knows that it has ended
	timer *loop.Timer
}

// NewLeg implements call.Destination.
func (d *dialogue) NewLeg(line *call.Line) call.Leg { return &attempt{dialogue: d, line: line} }

// returned gives a call that a server has sent back its destination.
func (d *dialogue) returned(back call.Detection) {
	back.PartOf(d.id)
	address := back.Setup.Return.Address
	switch {
	case d.state == over:
		back.Answer(noSuchCall)
	case address != nil:
		d.whenWaiting(func() {
			if d.state == waiting {
				d.fetchForGood()
			}
			if d.state == over {
				back.Answer(noSuchCall)
			} else {
				back.Answer(connectTo(call.Target{Destination: address, Called: back.Setup.Called}))
			}
		})
	case d.tc.Dialogue == nil:
		back.Answer(call.Instruction{Action: call.Continue}) // the call is with us, and is routed like any other
	default:
		back.Answer(connectTo(call.Target{Destination: d, Called: back.Setup.Called}))
	}
}

// whenWaiting does something once the switch has no attempt under way. These switches can neither add
// a leg nor drop one.
func (d *dialogue) whenWaiting(do func()) {
	switch {
	case d.state != calling && d.state != talking:
		do()
	case len(d.queue) == maxQueued:
		d.release(call.RoutingError.Here())
		do()
	default:
		d.deadline.Stop()
		d.queue = append(d.queue, do)
	}
}

// next gives the waiting targets their turn.
func (d *dialogue) next() {
	for len(d.queue) > 0 && d.state != calling {
		do := d.queue[0]
		d.queue = d.queue[1:]
		do()
	}
}

// Handle implements call.Leg.
func (a *attempt) Handle(e call.Event) {
	switch e := e.(type) {
	case call.Setup:
		a.wanted++
		a.whenWaiting(func() { a.start(e) })
	case call.Release:
		a.withdraw(e.Cause)
	}
}

// withdraw follows a CANCEL or a BYE for the attempt.
func (a *attempt) withdraw(cause call.Cause) {
	if a.line == nil {
		return
	}
	a.forget()
	switch {
	case a.state == talking && a == a.current:
		a.release(cause)
	case a.state == calling && a.wanted == 0:
		a.after(nextTargetWait, func() { a.release(cause) })
	}
}

func (a *attempt) forget() {
	a.line = nil
	a.wanted--
	a.timer.Stop()
}

// report ends the attempt.
func (a *attempt) report(last call.Event) {
	if a.line != nil {
		a.line.Report(last)
		a.forget()
	}
}

func (a *attempt) releaseAfter(wait time.Duration, cause call.Cause) {
	if a.line != nil {
		a.timer = a.loop.After(wait, nil, func() { a.report(call.Release{Cause: cause}) })
	}
}

// start has the switch connect the call.
func (a *attempt) start(setup call.Setup) {
	d := a.dialogue
	if a.line == nil {
		return
	}
	if !d.open() {
		a.report(call.Release{Cause: call.NormalUnspecified.Here()})
		return
	}
	a.line.Identify(call.Party{Name: d.tc.Remote().String(), Dialogue: d.tc.ID()})
	var instruction inap.Operation = &inap.Continue{}
	if routing := setup.Portability.Routing; routing.Digits != "" {
		instruction = d.connectPorted(routing, setup.Called)
	} else if !d.untouched || setup.Called != d.called {
		instruction = d.connect(setup.Called)
	}
	operations := d.leaveConnection()
	d.dropCircuit(call.NormalClearing.Here(), grace)
	if setup.Final && setup.Return == nil {
		d.end(append(operations, instruction)...)
		a.report(call.Handover{})
		d.line = nil
		d.finish(call.Cause{})
		return
	}
	for _, op := range append(operations, d.events(cmp.Or(setup.NoAnswer, d.trigger.NoAnswer)), instruction) {
		d.tc.Queue(op, 0)
	}
	d.current, d.untouched = a, false
	d.enter(calling)
	d.flush()
}

func (d *dialogue) connect(n call.Number) *inap.Connect {
	c := &inap.Connect{}
	c.Destinations = append(c.Destinations, d.side.Plan.Localize(convert.ISUPNumber(n)))
	return c
}

// connectPorted puts the routing number ahead of the called one, since a Connect has no other place for it.
func (d *dialogue) connectPorted(routing, called call.Number) *inap.Connect {
	const concatenated = 8 // the nature of such an address
	c := d.connect(called)
	to := &c.Destinations[0]
	to.Digits, to.Nature = d.side.Plan.Localize(convert.ISUPNumber(routing)).Digits+to.Digits, concatenated
	return c
}

// events asks for every outcome of an attempt. The switch waits for us after those from which the call
// can go on.
func (d *dialogue) events(ringFor time.Duration) *inap.RequestReportBCSMEvent {
	busy, noAnswer, answer, disconnect, abandon := inap.OCalledPartyBusy, inap.ONoAnswer, inap.OAnswer, inap.ODisconnect, inap.OAbandon
	events := []inap.BCSMEvent{{Type: inap.RouteSelectFailure, Mode: inap.Interrupted, Leg: inap.CalledLeg}}
	if d.terminating {
		busy, noAnswer, answer, disconnect, abandon = inap.TBusy, inap.TNoAnswer, inap.TAnswer, inap.TDisconnect, inap.TAbandon
		events = nil
	}
	return &inap.RequestReportBCSMEvent{Events: append(events,
		inap.BCSMEvent{Type: busy, Mode: inap.Interrupted, Leg: inap.CalledLeg},
		inap.BCSMEvent{Type: noAnswer, Mode: inap.Interrupted, Leg: inap.CalledLeg, Timer: ringFor},
		inap.BCSMEvent{Type: answer, Mode: inap.NotifyAndContinue, Leg: inap.CalledLeg},
		inap.BCSMEvent{Type: disconnect, Mode: inap.NotifyAndContinue, Leg: inap.CallingLeg},
		inap.BCSMEvent{Type: disconnect, Mode: inap.Interrupted, Leg: inap.CalledLeg},
		inap.BCSMEvent{Type: abandon, Mode: inap.NotifyAndContinue, Leg: inap.CallingLeg},
	)}
}

func (d *dialogue) attemptAnswered(r *inap.EventReportBCSM) {
	if !r.Notification && d.open() {
		d.tc.Queue(&inap.Continue{}, 0)
		if !d.flush() {
			return
		}
	}
	if d.current.line == nil {
		// The server has given this target up, but the two parties are talking. They are left to it.
		d.end()
		d.finish(call.AnsweredElsewhere.Here())
		return
	}
	d.enter(talking)
	d.current.line.Report(call.Answer{})
}

// attemptEnded follows a failure, or the called party's leaving.
func (d *dialogue) attemptEnded(release call.Release, r *inap.EventReportBCSM) {
	d.current.report(release)
	d.current = nil
	if r.Notification || !d.open() {
		// The switch is releasing the call. The server gets its moment to pass that on.
		d.end()
		d.enter(waiting)
		d.after(grace, func() { d.finish(release.Cause) })
		return
	}
	d.enter(waiting)
	if d.next(); d.state == waiting && d.answered {
		// A server that stays in the call and names no other target must want the caller for itself.
		d.after(nextTargetWait, d.fetchForNow)
	}
}
