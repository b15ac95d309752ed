// Package call is the call model, after the intelligent network's basic call state model. A call
// has one calling leg and any number of called legs, which exchange events with it, and it passes
// detection points at which services steer it. It knows no protocol.
package call

import (
	"cmp"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
)

const (
	// maxUnanswered ends a call that no protocol timer has. It is above any network's T9.
	maxUnanswered = 10 * time.Minute
	// maxSteps ends a call that its services keep connecting and rerouting.
	maxSteps = 128
)

type phase uint8

const (
	authorising phase = iota
	collecting        // waiting for digits
	analysing         // finding a destination, or another after a failure
	fetching          // waiting for a distant call to be brought to us
	ringing           // called legs are set up, and none has answered
	active
	ended
)

// A Call is a serial state machine: everything about it happens on its loop.
type Call struct {
	id    ID
	model *Model
	loop  *loop.Loop

	phase   phase
	steps   uint8
	alerted bool
	setup   Setup
	dialled Number // before any service changed it
	source  string // the name that it is routed by, if not the calling party's
	calling *Line
	called  []*Line
	targets []Target    // while fetching
	failure *Release    // the most telling one among the legs of this attempt
	limit   *loop.Timer // until the answer, for that; then for the voice

	path     *path // if it is a branch of another call
	branches uint16

	journalled bool

	armed    []Arming
	asked    uint64 // which of armed have seen the current point
	waiting  *suspension
	serial   uint32
	plays    uint32
	listener func(key byte)

	started, answered time.Time
	account           account
}

// Fault ends the call after a panic.
func (c *Call) Fault() { c.stop() }

func (c *Call) begin() {
	c.limitRinging()
	c.meet(Detection{Point: AttemptAuthorised, Side: Calling}, c.collect)
}

func (c *Call) limitRinging() {
	c.limit.Stop()
	c.limit = c.loop.After(maxUnanswered, c, func() { c.clear(NoAnswerFromUser.Here()) })
}

func (c *Call) collect() {
	if c.setup.Incomplete {
		c.phase = collecting
		return
	}
	c.phase = analysing
	c.meet(Detection{Point: CollectedInfo, Side: Calling}, c.analyse)
}

func (c *Call) analyse() {
	c.meet(Detection{Point: AnalysedInfo, Side: Calling}, func() { c.failed(Release{Cause: NoRoute.Here()}, Gateway) })
}

func (c *Call) handle(from *Line, e Event) {
	switch {
	case from.released || c.passOn(from, e):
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
			c.setup.Called, c.dialled, c.setup.Incomplete = e.Called, e.Called, !e.Complete
		}
		if c.phase == collecting {
			c.collect()
		}
	case Arrived:
		c.setup.Distant, c.setup.Codec = false, e.Codec
		if c.phase == fetching {
			c.ring(c.targets)
		} else {
			c.opposite(c.calling).pass(e) // it was a branch that asked
		}
	case Media:
		if c.calling.voice = e.Voice; c.phase == active {
			c.called[0].send(e)
		}
	case Release:
		c.calling.released = true
		point := Abandon
		if c.phase == active {
			point = Disconnect
		}
		c.phase = analysing
		c.dropCalled(e, nil)
		c.meet(Detection{Point: point, Side: Calling, Release: e}, func() { c.end(e, Calling) })
	}
}

func (c *Call) fromCallee(from *Line, e Event) {
	switch e := e.(type) {
	case Progress, Alerting:
		_, alerting := e.(Alerting)
		if c.alerted = c.alerted || alerting; alerting {
			c.noteRinging()
		}
		c.calling.send(e)
	case Answer:
		c.answer(from, e)
	case Media:
		if from.voice = e.Voice; len(c.called) == 1 {
			c.calling.send(e)
		}
	case Fetch, Play: // from a branch
		c.calling.send(e)
	case Handover:
		c.calling.send(e)
		from.released, c.calling.released = true, true
		c.end(Release{}, Gateway)
	case Release:
		if from.released = true; c.phase == active {
			c.disconnect(e)
		} else {
			c.fail(e)
		}
	}
}

// step gives up the called legs for another try. It reports false if the call has had too many.
func (c *Call) step() bool {
	if c.steps++; c.steps > maxSteps {
		c.clear(RoutingError.Here())
		return false
	}
	c.dropCalled(Release{Cause: NormalClearing.Here()}, nil)
	if c.phase = analysing; c.steps == 1 && !c.answered.IsZero() {
		c.limitRinging()
	}
	return true
}

func (c *Call) reroute(called Number) {
	if !c.step() {
		return
	}
	c.setup.Called = called
	c.analyse()
}

func (c *Call) connect(targets []Target) {
	switch {
	case !c.step():
	case len(targets) == 0:
		c.failed(Release{Cause: NoRoute.Here()}, Gateway)
	case c.setup.Distant && (len(targets) > 1 || !targets[0].Voiceless): // a switch cannot fork
		c.phase, c.targets = fetching, targets
		c.calling.send(Fetch{})
	default:
		c.ring(targets)
	}
}

func (c *Call) ring(targets []Target) {
	if c.called != nil {
		c.calling.send(Media{})
	}
	c.phase, c.called, c.targets, c.alerted, c.failure = ringing, nil, nil, false, nil
	for _, target := range targets {
		line := &Line{call: c, number: target.Called}
		line.leg = target.Destination.NewLeg(line)
		c.called = append(c.called, line)
		setup := c.setup
		setup.Called, setup.Portability, setup.Incomplete = target.Called, target.Portability, false
		setup.Final = len(targets) == 1 && !c.watches(outcomes) && (c.path == nil || c.setup.Final)
		line.send(setup)
	}
}

// fail notes that a called leg has failed. The attempt fails with its last leg.
func (c *Call) fail(r Release) {
	if c.failure == nil || c.failure.point() == RouteFailure {
		c.failure = &r
	}
	if !slices.ContainsFunc(c.called, func(l *Line) bool { return !l.released }) {
		c.failed(*c.failure, Called)
	}
}

func (r Release) point() Point { return cmp.Or(r.At, r.Cause.Value.point()) }

func (c *Call) failed(r Release, by Side) {
	c.dropCalled(r, nil)
	c.phase, c.failure = analysing, nil
	c.meet(Detection{Point: r.point(), Side: by, Release: r}, func() { c.end(r, by) })
}

func (c *Call) answer(winner *Line, e Answer) {
	if c.phase == active && c.waiting == nil { // a branch that had picked up, and now has its party
		winner.voice = e.Voice
		winner.send(Media{c.calling.voice})
		c.calling.send(e)
	}
	if c.phase != ringing {
		return
	}
	c.dropCalled(Release{Cause: AnsweredElsewhere.Here()}, winner)
	c.phase, c.called, winner.voice = active, append(c.called[:0], winner), e.Voice
	c.meet(Detection{Point: Answered, Side: Called}, func() {
		c.limit.Stop()
		c.limit, c.steps, c.setup.Carried = nil, 0, Carried{}
		c.disarmSetup()
		if c.answered.IsZero() {
			c.noteAnswer()
		}
		winner.send(Media{c.calling.voice})
		e.Voice = winner.voice
		c.calling.send(e)
		c.listenForKeys()
		c.watchVoice()
		c.keep()
	})
}

// disconnect follows the called party's leaving. A service may connect the caller elsewhere.
func (c *Call) disconnect(r Release) {
	c.phase = analysing
	c.meet(Detection{Point: Disconnect, Side: Called, Release: r}, func() { c.end(r, Called) })
	c.keepAgain()
}

func (c *Call) dropCalled(r Release, keep *Line) {
	for _, line := range c.called {
		if line != keep {
			line.release(r)
		}
	}
}

// clear ends the call by our own decision, unless its caller has left already.
func (c *Call) clear(cause Cause) { c.release(Release{Cause: cause}) }

func (c *Call) release(r Release) {
	by := Gateway
	if c.calling.released {
		by = Calling
	}
	c.end(r, by)
}

func (c *Call) end(r Release, by Side) {
	if c.phase == ended {
		return
	}
	c.phase, c.waiting, c.listener = ended, nil, nil
	c.limit.Stop()
	c.calling.release(r)
	c.dropCalled(r, nil)
	record := c.record()
	record.Ended, record.Cause, record.HandedOver, record.ReleasedBy = time.Now(), r.Cause, r.Cause == Cause{}, by
	if c.journalled {
		last := record
		c.model.journal.End(uint64(c.id), last.fields)
	}
	c.model.finish(record)
	c.notifyEnd(r, by)
}
