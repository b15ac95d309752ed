package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// maxSeizures is how many circuits one call tries when it keeps losing them.
const maxSeizures = 3

// An outgoing leg is a call to the exchange (RFC 3398, 7).
type outgoing struct {
	leg
	setup    *call.Setup // until the first backward message, for another try
	data     bool
	seizures uint8
}

// Handle implements call.Leg.
func (l *outgoing) Handle(e call.Event) {
	switch e := e.(type) {
	case call.Setup:
		l.setup, l.data = &e, e.Bearer == call.Data
		l.seize(nil)
	case call.Release:
		l.handle(e)
	default:
		if l.circuit != nil {
			l.handle(e)
		}
	}
}

// seize sends the IAM on a circuit other than the one just lost.
func (l *outgoing) seize(lost *circuit) {
	t, x := l.trunk, l.trunk.exchange
	c := t.pool.next(lost)
	l.seizures++
	switch {
	case !x.reachable:
		l.refuse(call.NetworkOutOfOrder)
		return
	case c == nil || l.seizures > maxSeizures:
		l.refuse(call.NoCircuit)
		return
	}
	l.line.Identify(t.party(c.cic))
	c.occupy(l)
	l.circuit = c
	switch {
	case l.openVoice(l.setup.Bearer) != nil:
		c.enter(idle)
		l.released(call.ResourceUnavailable.Here())
	case !c.send(isup.IAM, x.writeIAM(*l.setup, t.Codec)...):
		c.enter(idle)
		l.released(call.TemporaryFailure.Here())
	default:
		l.timer = x.Loop.After(t.Timers.T7, l, func() { l.fail(call.TimerExpired) })
	}
}

func (l *outgoing) refuse(value call.CauseValue) {
	l.line.Identify(call.Party{Name: l.trunk.Name})
	l.leg.released(value.Here())
}

func (l *outgoing) seizing() bool { return l.setup != nil }

// lose tries another circuit if the call had got nowhere on this one. It does so in a task of its
// own, once the message that took the circuit has had all its effects.
func (l *outgoing) lose() {
	if !l.seizing() {
		l.leg.released(call.TemporaryFailure.Here())
		return
	}
	lost := l.vacate()
	l.Loop().Post(l, func() {
		if l.line != nil {
			l.seize(lost)
		}
	})
}

// released treats cause 44 as the loss of a circuit, not of the call (RFC 3398, 7.2.4.1).
func (l *outgoing) released(cause call.Cause) {
	if cause.Value == call.CircuitUnavailable && l.seizing() {
		l.lose()
	} else {
		l.leg.released(cause)
	}
}

func (l *outgoing) receive(m isup.Message) {
	switch {
	case l.progress == answered:
	case m.Type == isup.ANM || m.Type == isup.CON:
		l.stopTimer()
		l.progress, l.setup = answered, nil
		l.line.Report(call.Answer{Voice: l.voice})
	case m.Type == isup.ACM && l.progress == addressing:
		l.stopTimer()
		l.progress, l.setup = proceeding, nil
		l.timer = l.Loop().After(l.trunk.Timers.T9, l, func() { l.fail(call.NoAnswerFromUser) })
		l.report(m)
	case m.Type == isup.CPG:
		l.report(m)
	}
}

// report passes on an ACM or a CPG. The backward speech path is open from the first of them, and
// tones and announcements come on it.
func (l *outgoing) report(m isup.Message) {
	voice := l.voice
	if l.data {
		voice = nil
	}
	switch eventOf(m) {
	case isup.EventAlerting:
		l.line.Report(call.Alerting{Voice: voice, Tone: voice != nil})
	case isup.EventForwardedBusy, isup.EventForwardedNoReply, isup.EventForwardedUnconditional:
		l.line.Report(call.Progress{Voice: voice, Forwarded: true})
	default:
		l.line.Report(call.Progress{Voice: voice})
	}
}
