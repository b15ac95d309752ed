package trunk

import (
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

const continuityFailed alarm.Kind = "continuity-failed"

var (
	continuityPassed = convert.Bits(isup.ParamContinuity, 0, 0x01)

	checkFailed, checkPassed = param(isup.ParamContinuity, 0), param(isup.ParamContinuity, 1)
)

// Where an IAM says that continuity is being checked.
const noCheck, onThisCircuit, onPreviousCircuit = 0x00, 0x04, 0x08

// dueForCheck counts a call of ours. A data call has no tones, and leaves its turn to the next.
func (t *Trunk) dueForCheck(bearer call.Bearer) bool {
	if t.ContinuityCheck == 0 || bearer == call.Data {
		return false
	}
	t.unchecked = (t.unchecked + 1) % t.ContinuityCheck
	return t.unchecked == 0
}

// checkContinuity sends the tone, for an IAM that asks for the loop.
func (l *outgoing) checkContinuity() {
	c := l.circuit
	timer := l.Loop().After(l.trunk.Timers.T24, l, func() {
		c.send(isup.COT, checkFailed)
		recheck := c.beginTest(true)
		recheck.after(l.trunk.Timers.T25, recheck.check)
		l.lose()
	})
	l.check = timer
	began := time.Now()
	l.voice.CheckContinuity(func() {
		l.Loop().Post(l, func() {
			if l.check == timer {
				l.passCheck(time.Since(began))
			}
		})
	})
}

// passCheck stops the tone, and lets the last of it come back before COT, or the caller would hear that
// after a prompt ACM. It takes no longer than the first did.
func (l *outgoing) passCheck(took time.Duration) {
	const longestRoundTrip = 600 * time.Millisecond // by satellite
	c := l.circuit
	l.endCheck()
	l.check = l.Loop().After(min(took, longestRoundTrip), l, func() {
		l.check = nil
		c.send(isup.COT, checkPassed)
	})
}

// awaitContinuity holds the call until COT, if its IAM announces one.
func (l *incoming) awaitContinuity(iam message) {
	switch iam.Read(convert.ContinuityCheck) {
	case onThisCircuit:
		l.voice.Hear(l.voice)
		fallthrough
	case onPreviousCircuit:
		l.check = l.Loop().After(l.trunk.Timers.T8, l, func() { l.fail(call.TemporaryFailure) })
	}
}

func (l *incoming) continuityChecked(cot message) {
	if cot.Flag(continuityPassed) {
		l.endCheck()
		l.begin()
		return
	}
	l.circuit.beginTest(false).awaitRecheck()
	l.lose()
}

// endCheck takes away the tone or the loop, if there is one.
func (l *leg) endCheck() {
	if l.check != nil {
		l.check.Stop()
		l.check = nil
		l.voice.Hear(nil)
	}
}

// A test is the continuity checks of a circuit that has no call. They go on until one passes.
type test struct {
	circuit *circuit
	ours    bool       // we send the tone, and the exchange loops it
	voice   call.Voice // during a check
	timer   *loop.Timer
}

// beginTest leaves it to the caller to tell the circuit's leg.
func (c *circuit) beginTest(ours bool) *test {
	c.enter(Testing)
	c.test = &test{circuit: c, ours: ours}
	return c.test
}

func (c *circuit) checkOnDemand() {
	switch {
	case c.state == Idle && (c.ours()|c.theirs)&^Maintenance == 0:
		c.beginTest(true).check()
	case c.state == Testing && c.test.ours && c.test.voice == nil:
		c.test.check()
	}
}

func (t *test) check() {
	c := t.circuit
	c.send(isup.CCR)
	t.after(c.trunk.Timers.T24, t.failed)
	if !t.connect() {
		return
	}
	voice := t.voice
	voice.CheckContinuity(func() {
		c.trunk.exchange.Loop.Post(nil, func() {
			if t.voice == voice {
				c.release(newREL(call.NormalUnspecified))
			}
		})
	})
}

// looped takes LPA, which says that the loop is only now in place. It does nothing to a nil test.
func (t *test) looped() {
	if t != nil && t.ours && t.voice != nil {
		t.after(t.circuit.trunk.Timers.T24, t.failed)
	}
}

func (t *test) failed() {
	t.disconnect()
	t.circuit.send(isup.COT, checkFailed)
	t.raise()
	t.after(t.circuit.trunk.Timers.T26, t.check)
}

// loopBack obeys CCR. If that has crossed ours, the circuit's controlling end goes on with its own.
func (c *circuit) loopBack() {
	switch {
	case c.state == Testing && !c.test.ours:
	case c.state == Testing && c.test.voice != nil && c.controlled():
		return
	case c.state == Testing || c.state == Idle:
		c.beginTest(false)
	default:
		return
	}
	t := c.test
	if t.connect() {
		t.voice.Hear(t.voice)
	}
	if c.trunk.exchange.Variant == isup.ANSI {
		c.send(isup.LPA)
	}
	t.after(c.trunk.Timers.T36, c.reset)
}

// outcome takes the exchange's COT. After a check that passed, a REL ends the test. It does nothing to
// a nil test.
func (t *test) outcome(cot message) {
	if t != nil && !t.ours && !cot.Flag(continuityPassed) {
		t.raise()
		t.awaitRecheck()
	}
}

func (t *test) awaitRecheck() {
	t.disconnect()
	t.after(t.circuit.trunk.Timers.T27, t.circuit.reset)
}

// connect needs no word of a later failure, which the check itself finds.
func (t *test) connect() bool {
	if t.voice == nil {
		t.voice = t.circuit.openVoice(call.Audio, func() {})
	}
	return t.voice != nil
}

func (t *test) disconnect() {
	if t.voice != nil {
		t.voice.Close()
		t.voice = nil
	}
}

func (t *test) after(d time.Duration, expired func()) {
	t.timer.Stop()
	t.timer = t.circuit.trunk.exchange.Loop.After(d, nil, expired)
}

func (t *test) raise() {
	c := t.circuit
	c.trunk.exchange.Alarms.Raise(continuityFailed, c.subject(), "the check tone does not come back; the circuit is out of service until it does")
}

// end does nothing to a nil test.
func (t *test) end() {
	if t != nil {
		t.timer.Stop()
		t.disconnect()
		t.circuit.trunk.exchange.Alarms.Clear(continuityFailed, t.circuit.subject())
	}
}
