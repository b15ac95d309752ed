package ssf

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/loop"
)

// watched are the points that a session follows whatever the SCP arms, since reports depend on them.
const watched = call.RouteFailure | call.Busy | call.NoAnswer | call.Answered | call.Disconnect | call.Abandon | call.Ended

// A session is one call's relationship with the SCP. It lives on the call's loop, and whatever enters
// it does so through run. Its states are the standard's:
//
//	waiting for instructions     owed > 0
//	in user interaction          owed > 0, and there is a resource
//	monitoring                   owed == 0, and something is still to be reported
//	idle                         over
type session struct {
	*SCP
	at       call.Detection // the latest, which is also the hold on the call
	dialogue in.Dialogue
	unsent   bool // components are queued
	over     bool // the SCP has no more say, and the dialogue is to be ended

	owed     int           // how many of our requests await an instruction
	patience time.Duration // Tssf's value
	tssf     *loop.Timer

	dialled      call.Number // as InitialDP gave it
	caller       party
	callee       party
	events       events
	meter        meter
	resource     *resource
	alternatives alternatives
}

// Detected implements call.Service.
func (s *session) Detected(d call.Detection) {
	s.at = d
	switch {
	case s.over:
		d.Answer(call.Instruction{Action: call.Continue})
	case d.Point == call.AnalysedInfo:
		s.run(s.begin)
	case d.Point == call.Ended:
		s.run(s.callEnded)
	default:
		s.run(s.met)
	}
}

// begin sends InitialDP (11.20).
func (s *session) begin() {
	s.at.Served(s.opts.Name, "")
	if treatment, stopped := s.gaps.stop(s.opts.Plan, s.at.Setup); stopped {
		s.turnAway(treatment)
		return
	}
	s.at.Arm(call.Arming{Service: s, Points: watched, For: call.WholeCall})
	s.dialled, s.caller = s.at.Setup.Called, party{connected: time.Now()}
	s.await()

	o := &s.opts
	d, err := o.Endpoint(s.at.Loop()).Open(o.Local, o.Remote, o.Protocol.Context(), s)
	if err != nil {
		s.lose(err)
		return
	}
	s.at.Served(o.Name, d.ID())
	d.SetIdle(0) // a call may go on for hours with nothing to report, and its end ends the dialogue
	s.dialogue = in.Dialogue{Dialogue: d, Protocol: o.Protocol, Malformed: o.Malformed}
	s.send(s.initialDP(s.at))
}

// run does a task, and then sends all that it has queued in one message.
func (s *session) run(task func()) {
	s.at.Loop().Blame(s)
	task()
	switch d := s.dialogue; {
	case d.Dialogue == nil || d.Closing():
	case s.over || s.owed == 0 && !s.monitors():
		s.close()
		_ = d.End() // the SCP's timers cover a loss, and the call no longer depends on it
	case s.unsent:
		s.unsent = false
		if err := d.Flush(); err != nil {
			s.lose(err)
		}
	}
}

// monitors reports whether anything is still to be reported.
func (s *session) monitors() bool {
	return len(s.events.armed) > 0 || s.meter.supervises() || s.caller.asked != nil || s.callee.asked != nil
}

func (s *session) after(d time.Duration, task func()) *loop.Timer {
	return s.at.Loop().After(d, s, func() { s.run(task) })
}

func (s *session) send(op inap.Operation) {
	s.dialogue.Queue(op, 0)
	s.unsent = true
}

// await has the call wait for one more instruction.
func (s *session) await() {
	s.owed++
	s.patience = s.opts.Timeout
	s.restartTssf()
}

// restartTssf bounds the wait for instructions (10.2.1).
func (s *session) restartTssf() {
	s.tssf.Stop()
	wait := s.patience
	if s.resource.busy() {
		wait = max(wait, interactionLimit)
	}
	s.tssf = s.after(wait, func() { s.lose(fmt.Errorf("no instruction within %v", wait)) })
}

// resume gives the call that waits its instruction.
func (s *session) resume(instruction call.Instruction) {
	s.stopWaiting()
	s.at.Answer(instruction)
}

func (s *session) stopWaiting() {
	s.owed = 0
	s.tssf.Stop()
	s.dropResource()
}

// callEnded follows an end that neither a party nor the SCP asked for, as when the gateway stops.
func (s *session) callEnded() {
	if s.conclude(s.at.Cause); !s.unsent {
		s.abort()
	}
}

var errNoInstruction = errors.New("the dialogue ended with no instruction")

// lose gives the call the default handling, since the SCP has failed it. A call that neither waits
// nor is charged for does not need the SCP, and goes on.
func (s *session) lose(why error) {
	waiting, charged := s.owed > 0, s.meter.supervises()
	s.abort()
	s.opts.Log.Warn("the SCP failed a call", "scp", s.opts.Name, "call", s.at.ID(), "error", why)
	switch failure := call.TemporaryFailure.Here(); {
	case waiting:
		s.at.Answer(s.defaultHandling(cmp.Or(s.at.Cause, failure)))
	case charged && !s.opts.ContinueOnFailure:
		s.at.Clear(failure)
	}
}

// Keep implements call.Supervisor.
func (s *session) Keep(f *journal.Fields) { s.dialogue.Keep(f) }

// Fault implements loop.Owner.
func (s *session) Fault() {
	s.at.Clear(call.TemporaryFailure.Here())
	s.abort()
}

func (s *session) abort() {
	d := s.dialogue
	s.close()
	if d.Dialogue != nil {
		d.Abort()
	}
}

// close lets go of the call, the timers and the dialogue.
func (s *session) close() {
	s.over, s.dialogue = true, in.Dialogue{}
	s.stopWaiting()
	s.withdrawRequests()
	s.at.Unwatch(s)
}
