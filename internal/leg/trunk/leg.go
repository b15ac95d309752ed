package trunk

import (
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
)

type progress uint8

const (
	addressing progress = iota // the IAM has had no backward message
	proceeding                 // there has been an ACM
	answered
)

// A leg is what incoming and outgoing calls on a circuit share.
type leg struct {
	trunk    *Trunk
	line     *call.Line // nil until the call begins, and once it knows that the leg has ended
	held     *heldCall  // an incoming call, until it begins
	circuit  *circuit   // nil once the leg has let go of it
	voice    call.Voice
	timer    *loop.Timer // the one that supervises the current state
	check    *loop.Timer // while continuity is being checked
	progress progress

	wasSuspended bool // when an earlier process last kept it
}

// Loop implements call.Leg.
func (l *leg) Loop() *loop.Loop { return l.trunk.exchange.Loop }

// Fault implements loop.Owner.
func (l *leg) Fault() { l.fail(call.TemporaryFailure) }

func (l *leg) settled() bool { return l.progress != addressing }

func (l *leg) callID() call.ID {
	if l.line == nil {
		return 0
	}
	return l.line.ID()
}

func (l *leg) openVoice(bearer call.Bearer) bool {
	l.voice = l.circuit.openVoice(bearer, l.voiceFailed())
	return l.voice != nil
}

// voiceFailed returns what the bearer calls if the current circuit loses its voice.
func (l *leg) voiceFailed() func() {
	c := l.circuit
	return func() {
		l.Loop().Post(l, func() {
			if l.circuit == c {
				l.fail(call.ResourceUnavailable)
			}
		})
	}
}

// fail ends the leg by our own decision, and tells both the exchange and the call.
func (l *leg) fail(value call.CauseValue) {
	if c := l.vacate(); c != nil {
		c.release(newREL(value))
	}
	l.end(value)
}

// end is fail for a leg that has no circuit to release.
func (l *leg) end(value call.CauseValue) { l.released(call.Release{Cause: value.Here()}) }

func (l *leg) released(r call.Release) {
	l.vacate()
	switch {
	case l.line != nil:
		r.Status = l.trunk.Statuses[r.Cause.Value]
		l.line.Report(r)
	case l.held != nil:
		l.held.asking.Stop()
		l.trunk.exchange.Calls.Refused(l.held.party, l.held.setup, r.Cause)
	}
	l.line, l.held = nil, nil
}

// vacate frees what the leg holds for its circuit, and returns that circuit.
func (l *leg) vacate() *circuit {
	c := l.circuit
	l.timer.Stop()
	l.check.Stop()
	if l.voice != nil {
		l.voice.Close()
	}
	l.circuit, l.voice, l.timer, l.check = nil, nil, nil, nil
	return c
}

// handle takes the events that mean the same in both directions.
func (l *leg) handle(e call.Event) {
	switch e := e.(type) {
	case call.Release:
		l.line = nil
		if c := l.vacate(); c != nil {
			c.release(l.trunk.writeREL(e))
		}
	case call.Change:
		if l.line != nil {
			l.line.Report(call.Changed{Refused: true}) // a circuit has only G.711
		}
	default:
		if l.circuit != nil {
			l.handleMidCall(e)
		}
	}
}

// after replaces the timer of the current state.
func (l *leg) after(d time.Duration, expired func()) {
	l.timer.Stop()
	l.timer = l.Loop().After(d, l, expired)
}

func (l *leg) stopTimer() {
	l.timer.Stop()
	l.timer = nil
}
