package scf

import (
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

const (
	// openingWait is how long a dialogue may last without its InitialDP.
	openingWait = 10 * time.Second
	// A waiting switch is given holdTime on its timer, well before that runs out.
	holdTime, holdRefresh = 30 * time.Second, 20 * time.Second
	holdRetry             = time.Second
	// activityWait is how long the switch has to answer ActivityTest.
	activityWait = 10 * time.Second
	// grace is how long a server has to end the second half of a call once the first has ended.
	grace = 4 * time.Second
	// nextTargetWait is how long it has to name another target after cancelling one.
	nextTargetWait = time.Second
)

type state uint8

const (
	opening  state = iota // no InitialDP yet
	waiting               // the switch waits for our instruction
	calling               // it is trying a target
	talking               // the target has answered
	fetching              // it has been given a routing number, and the call has yet to arrive
	assisted              // a temporary connection brings the caller's voice to us
	anchored              // the call has come to us for good, and the switch is out of it
	over
)

// A dialogue is one call in a switch. It is the calling leg of the call that its trigger began.
type dialogue struct {
	side     *Side
	settings *settings
	loop     *loop.Loop
	tc       in.Dialogue // its Dialogue is nil once that has ended
	line     *call.Line  // nil once the call knows that the leg has ended

	id          call.ID
	state       state
	trigger     *Trigger
	token       string
	called      call.Number
	terminating bool
	untouched   bool        // the switch still waits at its trigger
	deadline    *loop.Timer // for whatever the state waits for
	keepAlive   *loop.Timer // for ResetTimer or ActivityTest

	untested     bool   // the last ActivityTest found no link
	linkFailures uint32 // when it was made

	current *attempt
	queue   []func() // the targets that wait for the current one's report
	wanted  int      // attempts, current or waiting, that their calls still want
	circuit
}

// Loop implements call.Leg.
func (d *dialogue) Loop() *loop.Loop { return d.loop }

// Fault implements loop.Owner.
func (d *dialogue) Fault() { d.release(call.TemporaryFailure.Here()) }

// Keep implements call.Witness.
func (d *dialogue) Keep(f *journal.Fields) { d.tc.Keep(f) }

// Handle implements call.Leg.
func (d *dialogue) Handle(e call.Event) {
	switch e := e.(type) {
	case call.Release:
		d.line = nil
		d.release(e.Cause)
	case call.Fetch:
		d.whenWaiting(d.fetchForGood)
	case call.Progress, call.Alerting, call.Media:
		d.passOn(e)
	case call.Play:
		if len(d.settings.RoutingNumbers) == 0 || d.state == waiting && !d.reserveNumber() {
			e.Done() // there is no way to the caller's ear
		} else if d.passOn(e); d.state == waiting {
			d.fetchForNow()
		}
	case call.Answer:
		d.answered = true
		if d.passOn(e); d.state == waiting {
			d.fetchForNow()
		}
	}
}

func (d *dialogue) open() bool { return d.tc.Dialogue != nil && !d.tc.Closing() }

// enter changes the state, and starts the timers that go with it.
func (d *dialogue) enter(s state) {
	d.state = s
	d.deadline.Stop()
	d.keepAlive.Stop()
	d.deadline, d.keepAlive = nil, nil
	if !d.open() {
		return
	}
	switch s {
	case waiting:
		d.deadline = d.loop.After(d.trigger.MaxWait, d, d.serviceFailed)
		fallthrough
	case fetching, assisted:
		// A little later than the timeout, so that a silent server gets its default handling first.
		d.keepAlive = d.loop.After(d.trigger.Timeout*5/4, d, d.holdSwitch)
	case calling, talking:
		d.keepAlive = d.loop.After(d.settings.ActivityTest, d, d.testActivity)
	}
}

func (d *dialogue) after(wait time.Duration, expired func()) {
	d.deadline.Stop()
	d.deadline = d.loop.After(wait, d, expired)
}

func (d *dialogue) holdSwitch() {
	d.tc.Queue(&inap.ResetTimer{Timer: holdTime}, 0)
	wait := holdRefresh
	if d.state == assisted && d.answered {
		if d.tc.Flush() != nil { // the caller is talking to the server, and a link may be back in time
			wait = holdRetry
		}
	} else if !d.flush() {
		return
	}
	d.keepAlive = d.loop.After(wait, d, d.holdSwitch)
}

func (d *dialogue) testActivity() {
	d.keepAlive = d.loop.After(d.settings.ActivityTest, d, d.testActivity)
	d.tc.Queue(&inap.ActivityTest{}, activityWait)
	if d.state != talking {
		d.flush()
	} else {
		d.linkFailures, d.untested = d.side.LinkFailures(), d.tc.Flush() != nil
	}
}

// flush reports false if the switch cannot be reached, which ends the call. An answered call goes on:
// its parties are talking, and ActivityTest will find out whether the switch still has it.
func (d *dialogue) flush() bool {
	err := d.tc.Flush()
	if err != nil && d.state != talking {
		d.side.Log.Warn("a switch cannot be reached", "error", err)
		d.abort(call.NetworkOutOfOrder)
		return false
	}
	return true
}

// Expired implements tcap.Handler. Only ActivityTest has a timer. A test that the network may have lost
// says nothing of an answered call, and is made again.
func (d *dialogue) Expired(tcap.InvokeID, tcap.Code) {
	d.loop.Blame(d)
	if d.state == talking && (d.untested || d.linkFailures != d.side.LinkFailures()) {
		d.keepAlive.Stop()
		d.testActivity()
		return
	}
	d.abort(call.TimerExpired)
}

// Ended implements tcap.Handler.
func (d *dialogue) Ended(e tcap.Ending) {
	d.loop.Blame(d)
	d.tc.Dialogue = nil
	if e.Reason == tcap.PeerEnded {
		d.finish(call.NormalClearing.Here())
	} else {
		d.finish(call.TemporaryFailure.Here())
	}
}

func (d *dialogue) abort(value call.CauseValue) {
	if d.open() {
		d.tc.Abort()
	}
	d.tc.Dialogue = nil
	d.finish(value.Here())
}

// end ends the TCAP dialogue, after any last operations. The call may go on.
func (d *dialogue) end(last ...inap.Operation) {
	if d.open() {
		for _, op := range last {
			d.tc.Queue(op, 0)
		}
		_ = d.tc.End() // the switch's own timer is all that is left
		d.line.Save()
	}
	d.tc.Dialogue = nil
}

// release ends the call in the switch, and here.
func (d *dialogue) release(cause call.Cause) {
	d.end(append(d.leaveConnection(), &inap.ReleaseCall{Cause: convert.ISUPCause(cause)})...)
	d.finish(cause)
}

// serviceFailed gives a call whose service has been too slow its default handling.
func (d *dialogue) serviceFailed() {
	if d.trigger.ContinueOnFailure && d.untouched {
		d.end(&inap.Continue{})
	}
	d.release(call.TimerExpired.Here())
}

// finish lets go of everything, once the switch knows.
func (d *dialogue) finish(cause call.Cause) {
	if d.state == over {
		return
	}
	d.enter(over)
	d.side.setToken(d.token, nil)
	d.dropCircuit(cause, 0)
	if d.line != nil {
		d.line.Report(call.Release{Cause: cause})
		d.line = nil
	}
	// The server should end the attempts itself, as a proxy does by passing on our BYE or CANCEL.
	if a := d.current; a != nil {
		a.releaseAfter(grace, cause)
	}
	d.current = nil
	d.next()
}
