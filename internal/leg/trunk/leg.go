package trunk

import (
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
	line     *call.Line // nil once the call knows that the leg has ended
	circuit  *circuit   // nil once the leg has let go of it
	voice    call.Voice
	timer    *loop.Timer // the one that supervises the current state
	progress progress
}

// Loop implements call.Leg.
func (l *leg) Loop() *loop.Loop { return l.trunk.exchange.Loop }

// Fault implements loop.Owner.
func (l *leg) Fault() { l.fail(call.TemporaryFailure) }

// fail ends the leg by our own decision, and tells both the exchange and the call.
func (l *leg) fail(value call.CauseValue) {
	l.clear(value.Here())
	l.released(value.Here())
}

// clear releases the circuit.
func (l *leg) clear(cause call.Cause) {
	if c := l.vacate(); c != nil {
		c.release(cause)
	}
}

func (l *leg) released(cause call.Cause) {
	l.vacate()
	if l.line != nil {
		l.line.Report(call.Release{Cause: cause})
		l.line = nil
	}
}

// vacate frees what the leg holds for its circuit, and returns that circuit.
func (l *leg) vacate() *circuit {
	c := l.circuit
	l.timer.Stop()
	if l.voice != nil {
		l.voice.Close()
	}
	l.circuit, l.voice, l.timer = nil, nil, nil
	return c
}

// handle takes the events that mean the same in both directions.
func (l *leg) handle(e call.Event) {
	switch e := e.(type) {
	case call.Media:
		l.voice.Hear(e.Voice)
	case call.Listen:
		l.voice.OnKey(l.line.Keys(e))
	case call.Release:
		l.line = nil
		l.clear(e.Cause)
	}
}

func (l *leg) stopTimer() {
	l.timer.Stop()
	l.timer = nil
}
