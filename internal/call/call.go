// Package call is the call model, after the intelligent network's basic call state model. A call
// has one calling leg and any number of called legs, which exchange events with it, and it passes
// detection points at which services steer it. It knows no protocol.
package call

import (
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
)

const (
	// maxUnanswered ends a call that no protocol timer has. It is above any network's T9.
	maxUnanswered = 10 * time.Minute
	// maxAttempts ends a call that its services keep sending on.
	maxAttempts = 64
)

type phase uint8

const (
	authorising phase = iota
	collecting        // waiting for digits
	analysing         // finding a destination, or another after a failure
	ringing           // called legs are set up, and none has answered
	active
	ended
)

// A Call is a serial state machine: everything about it happens on its loop.
type Call struct {
	id    ID
	model *Model
	loop  *loop.Loop

	phase    phase
	attempts uint8
	alerted  bool
	setup    Setup
	calling  *Line
	called   []*Line
	failure  Cause // the most telling one among the legs of this attempt
	limit    *loop.Timer

	armed   []Arming
	asked   uint64 // which of armed have seen the current point
	waiting *suspension
	serial  uint32

	started, answered time.Time
}

// Fault ends the call after a panic.
func (c *Call) Fault() { c.stop() }

func (c *Call) begin() {
	c.limitRinging()
	c.meet(Detection{Point: AttemptAuthorised, Side: Calling}, c.collect)
}

func (c *Call) limitRinging() {
	c.limit.Stop()
	c.limit = c.loop.After(maxUnanswered, c, func() { c.end(NoAnswerFromUser.Here(), Gateway) })
}

func (c *Call) collect() {
	if c.setup.Incomplete {
		c.phase = collecting
		return
	}
	c.phase = analysing
	c.meet(Detection{Point: CollectedInfo, Side: Calling}, func() {
		c.meet(Detection{Point: AnalysedInfo, Side: Calling}, func() { c.end(NoRoute.Here(), Gateway) })
	})
}

func (c *Call) handle(from *Line, e Event) {
	switch {
	case from.released:
	case from == c.calling:
		c.fromCaller(e)
	default:
		c.fromCallee(from, e)
	}
}

func (c *Call) fromCaller(e Event) {
	switch e := e.(type) {
	case Digits:
		if c.setup.Incomplete {
			c.setup.Called, c.setup.Incomplete = e.Called, !e.Complete
		}
		if c.phase == collecting {
			c.collect()
		}
	case Digit:
		c.pressed(Calling, e.Key)
	case Release:
		c.calling.released = true
		point := Abandon
		if !c.answered.IsZero() {
			point = Disconnect
		}
		// Whatever a service says, there is no call without its caller.
		c.dropCalled(e.Cause, nil)
		c.meet(Detection{Point: point, Side: Calling, Cause: e.Cause}, func() { c.end(e.Cause, Calling) })
	}
}

func (c *Call) fromCallee(from *Line, e Event) {
	switch e := e.(type) {
	case Progress, Alerting:
		_, alerting := e.(Alerting)
		c.alerted = c.alerted || alerting
		c.calling.send(e)
	case Answer:
		c.answer(from, e.Voice)
	case Digit:
		c.pressed(Called, e.Key)
	case Release:
		from.released = true
		if c.phase == active {
			c.disconnect(e.Cause)
		} else {
			c.fail(e.Cause)
		}
	}
}

func (c *Call) connect(targets []Target) {
	c.attempts++
	if len(targets) == 0 || c.attempts > maxAttempts {
		c.end(RoutingError.Here(), Gateway)
		return
	}
	c.dropCalled(NormalClearing.Here(), nil)
	if c.attempts > 1 {
		c.calling.send(Media{})
	}
	if c.limit == nil {
		c.limitRinging()
	}
	c.phase, c.called, c.alerted, c.failure = ringing, nil, false, Cause{}
	for _, target := range targets {
		line := &Line{call: c}
		line.leg = target.Destination.NewLeg(line)
		c.called = append(c.called, line)
		setup := c.setup
		setup.Called, setup.Portability, setup.Incomplete = target.Called, target.Portability, false
		line.send(setup)
	}
}

// fail notes that a called leg has failed. The attempt fails with its last leg.
func (c *Call) fail(cause Cause) {
	if c.failure == (Cause{}) || c.failure.Value.point() == RouteFailure {
		c.failure = cause
	}
	if slices.ContainsFunc(c.called, func(l *Line) bool { return !l.released }) {
		return
	}
	c.phase, cause = analysing, c.failure
	c.meet(Detection{Point: cause.Value.point(), Side: Called, Cause: cause}, func() { c.end(cause, Called) })
}

func (c *Call) answer(winner *Line, voice Voice) {
	if c.phase != ringing {
		return
	}
	c.dropCalled(AnsweredElsewhere.Here(), winner)
	c.phase, c.called, winner.voice = active, append(c.called[:0], winner), voice
	c.meet(Detection{Point: Answered, Side: Called}, func() {
		c.limit.Stop()
		c.limit = nil
		c.disarmSetup()
		if c.answered.IsZero() {
			c.answered = time.Now()
		}
		winner.send(Media{c.calling.voice})
		c.calling.send(Answer{voice})
	})
}

func (c *Call) pressed(side Side, key byte) {
	if c.phase == active && c.waiting == nil {
		c.meet(Detection{Point: MidCall, Side: side, Key: key}, func() {})
	}
}

// disconnect follows the called party's leaving. A service may connect the caller elsewhere.
func (c *Call) disconnect(cause Cause) {
	c.phase = analysing
	c.meet(Detection{Point: Disconnect, Side: Called, Cause: cause}, func() { c.end(cause, Called) })
}

func (c *Call) dropCalled(cause Cause, keep *Line) {
	for _, line := range c.called {
		if line != keep {
			line.release(cause)
		}
	}
}

func (c *Call) end(cause Cause, by Side) {
	if c.phase == ended {
		return
	}
	c.phase, c.waiting, c.armed = ended, nil, nil
	c.limit.Stop()
	c.calling.release(cause)
	c.dropCalled(cause, nil)
	record := Record{
		ID: c.id, From: c.calling.party, Caller: c.setup.Caller, Called: c.setup.Called,
		Started: c.started, Answered: c.answered, Ended: time.Now(), Cause: cause, ReleasedBy: by,
	}
	if len(c.called) > 0 {
		record.To = c.called[0].party
	}
	c.model.finish(record)
}
