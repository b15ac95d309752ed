package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// maxSeizures is how many circuits one call tries when it keeps losing them.
const maxSeizures = 3

// An outgoing leg is a call to the exchange (RFC 3398, 7).
type outgoing struct {
	leg
	setup    *call.Setup // until the first backward message, for another try
	caller   call.Caller // and the category, for an INR
	category byte
	data     bool
	seizures uint8
	// unanswered is the cause for when T9 expires.
	unanswered call.CauseValue
}

// Handle implements call.Leg.
func (l *outgoing) Handle(e call.Event) {
	setup, begins := e.(call.Setup)
	switch {
	case !begins:
		l.handle(e)
	case convert.TooLong(setup.Called):
		l.refuse(call.InvalidNumber)
	case l.trunk.exchange.throttle.admits(setup.Category):
		l.setup, l.caller, l.data, l.unanswered = new(setup), setup.Caller, setup.Bearer == call.Data, call.NoAnswerFromUser
		l.seize(nil)
	default:
		l.refuse(call.Congestion)
	}
}

// seize sends the IAM on a circuit other than the one just lost.
func (l *outgoing) seize(lost *circuit) {
	l.trunk = l.trunk.latest()
	t := l.trunk
	c := t.pool.next(lost)
	l.seizures++
	switch {
	case !t.exchange.reachable:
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
	case !l.openVoice(l.setup.Bearer):
		c.enter(Idle)
		l.end(call.ResourceUnavailable)
	case !l.sendIAM():
		c.enter(Idle)
		l.end(call.TemporaryFailure)
	}
}

func (l *outgoing) sendIAM() bool {
	t := l.trunk
	iam := t.writeIAM(*l.setup)
	l.category = iam.Read(convert.Category)
	l.after(t.Timers.T7, func() { l.fail(call.TimerExpired) })
	if iam.Write(convert.ContinuityCheck, noCheck); t.dueForCheck(l.setup.Bearer) {
		iam.Write(convert.ContinuityCheck, onThisCircuit)
		l.checkContinuity()
	}
	return l.circuit.transmit(iam)
}

func (l *outgoing) refuse(value call.CauseValue) {
	l.line.Identify(call.Party{Name: l.trunk.Name})
	l.end(value)
}

func (l *outgoing) seizing() bool { return l.setup != nil }

// lose tries another circuit if the call had got nowhere on this one. It does so in a task of its
// own, once the message that took the circuit has had all its effects.
func (l *outgoing) lose() {
	if !l.seizing() {
		l.end(call.TemporaryFailure)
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
func (l *outgoing) released(r call.Release) {
	if r.Cause.Value == call.CircuitUnavailable && l.seizing() {
		l.lose()
	} else {
		l.leg.released(r)
	}
}

func (l *outgoing) receive(m message) {
	switch x := l.trunk.exchange; {
	case m.Type == isup.INR:
		l.identify(m)
	case l.progress == answered || x.isHold(m):
		l.receiveMidCall(m)
	case m.Is(isup.ANM, isup.CON):
		l.stopTimer()
		l.endCheck() // the exchange has not waited for it
		l.progress, l.setup = answered, nil
		l.line.Report(call.Answer{Voice: l.voice, Connected: x.dialect.Connected(m), Carried: x.pack(m)})
	case m.Type == isup.ACM && !l.settled():
		l.progress, l.setup = proceeding, nil
		l.after(l.trunk.Timers.T9, func() { l.fail(l.unanswered) })
		l.report(m)
	case m.Type == isup.CPG:
		l.report(m)
	case !l.settled() && m.Is(isup.SUS, isup.RES, isup.INF, isup.FOT):
		// SAM, SGM and COT are not among these, since they may follow an IAM that lost a dual seizure.
		l.circuit.reset()
	default:
		l.receiveMidCall(m)
	}
}

// report passes on an ACM or a CPG. The backward speech path is open from the first of them, so tones
// and announcements are heard whichever indicator announces them, and also if none does.
func (l *outgoing) report(m message) {
	x, voice := l.trunk.exchange, l.voice
	if l.data {
		voice = nil
	}
	failed := m.Has(isup.ParamCauseIndicators) // and an announcement says why
	if failed {
		l.unanswered = x.readCause(m).Value
	}
	if eventOf(m) == isup.EventAlerting && !failed {
		l.line.Report(call.Alerting{Voice: voice, Tone: voice != nil, Carried: x.pack(m)})
		return
	}
	to, forwarded := x.dialect.Forwarding(m)
	e := call.Progress{Voice: voice, Forwarded: forwarded, Carried: x.pack(m)}
	if forwarded && to.Digits != "" {
		e.To = new(to)
	}
	l.line.Report(e)
}
