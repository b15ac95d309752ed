package load

import (
	"bytes"
	"strconv"
	"time"
)

// A serial tells a run's calls apart. It is the end of the caller's number, which is how the called
// side knows a call that has been through the gateway.
type serial uint32

const (
	// callerCode is no country's, so the records of a run are easy to tell from real ones.
	callerCode   = "999"
	serialDigits = 9
	serials      = 1_000_000_000
)

// appendCaller adds the caller's international number, without a plus sign.
func (s serial) appendCaller(b []byte) []byte {
	b = append(b, callerCode[:len(callerCode)-1]...)
	return strconv.AppendUint(b, 9*serials+uint64(s), 10) // the code's last digit keeps the zeros
}

// serialIn finds a caller's number in a text.
func serialIn(text []byte) (serial, bool) {
	_, rest, _ := bytes.Cut(text, []byte(callerCode))
	if len(rest) < serialDigits {
		return 0, false
	}
	n, err := strconv.ParseUint(string(rest[:serialDigits]), 10, 32)
	return serial(n), err == nil
}

// A fate is what a call's parties mean to do.
type fate uint8

const (
	answered fate = iota
	busy
	abandoned // while it rings
	interrupted
)

type phase uint8

const (
	settingUp phase = iota
	talking
	clearing
	over
)

// A caller is the end that placed a call. It tells the call what happens, and last of all that it has left.
type caller interface {
	hangUp()
	// forget is for one whose release was never confirmed.
	forget()
}

// A call is both ends of one, whatever their protocols. It has succeeded if it met its fate, and the
// gateway has cleared both.
type call struct {
	*generator
	serial   serial
	fate     fate
	priority bool
	speaks   bool
	due      time.Time
	tally    *tally

	phase   phase
	timer   timer
	caller  caller // nil once it has left
	callees int
	heard   bool // the gateway has responded
	onward  bool // it has passed the call on
	failure failure
}

func (g *generator) place(due time.Time) {
	chance := func() float64 { return 100 * g.random.Float64() }
	protocol := g.Mix.draw(g.random)
	c := &call{generator: g, serial: serial(g.placed % serials), due: due, priority: chance() < g.Priority, speaks: chance() < g.Voice}
	switch n := chance(); {
	case n < g.Busy:
		c.fate = busy
	case n < g.Busy+g.Abandon && protocol != INAP: // a switch cannot end a dialogue that has had no reply
		c.fate = abandoned
	}
	c.tally, c.timer.fire = g.totals.of(protocol, c.priority), c.expire
	c.tally.Placed++
	g.placed++
	g.calls[c.serial] = c
	g.totals.late.add(time.Since(due))
	g.clock.set(&c.timer, g.Ring+g.Timeout)
	switch protocol {
	case ISUP:
		g.exchange.dial(c)
	case SIP:
		g.phones[0].dial(c)
	case INAP:
		g.ssp.trigger(c)
	}
}

// arrived returns the call that the gateway offers to a called party, who must later leave it. It is
// nil if its caller has gone. One that does not show a caller of ours is answered, and not counted.
func (g *generator) arrived(callerNumber []byte) *call {
	s, ours := serialIn(callerNumber)
	if !ours {
		return &call{generator: g, phase: over}
	}
	c := g.calls[s]
	if c == nil {
		return nil
	}
	if c.callees++; !c.onward {
		c.heard, c.onward = true, true
		c.tally.onward.add(time.Since(c.due))
	}
	return c
}

func (c *call) alerted() {
	if c.heard = true; c.fate == abandoned && c.phase == settingUp {
		c.hangUp()
	}
}

// connected reports whether the caller still wants the call.
func (c *call) connected() bool {
	if c.phase != settingUp {
		return false
	}
	c.tally.answer.add(time.Since(c.due))
	c.phase, c.fate = talking, answered // a route may have led past the party who was to be busy
	c.clock.set(&c.timer, c.Hold)
	return true
}

// released takes the gateway's end to the call. Once the caller has hung up, any reason will do.
func (c *call) released(why reason, meansBusy bool) {
	switch {
	case c.phase == talking:
		c.fail(dropped, why)
	case c.phase == settingUp && (!meansBusy || c.fate != busy):
		c.fail(refused, why)
	}
}

// fail keeps the first failure.
func (c *call) fail(class class, why reason) {
	if c.failure.class == "" {
		c.failure = failure{class, why}
	}
}

func (c *call) notSent(why string) {
	c.fail(unsent, reason{text: why})
	c.callerLeft()
}

func (c *call) beginClearing() {
	if c.phase < clearing {
		c.phase = clearing
		c.clock.set(&c.timer, c.Timeout)
	}
}

func (c *call) hangUp() {
	c.beginClearing()
	c.caller.hangUp()
}

func (c *call) interrupt() {
	if c.phase == settingUp {
		c.fate = interrupted
	}
	if c.phase < clearing {
		c.hangUp()
	}
}

func (c *call) expire() {
	switch {
	case c.phase == talking:
		c.hangUp()
	case c.phase == settingUp && c.heard:
		c.fail(silent, reason{text: "no answer"})
		c.hangUp()
	case c.phase == settingUp:
		c.fail(silent, reason{text: "no response"})
		c.hangUp()
	case c.caller != nil:
		c.fail(silent, reason{text: "release not confirmed"})
		c.caller.forget()
		c.end()
	default:
		c.fail(silent, reason{text: "called party not released"})
		c.end()
	}
}

func (c *call) callerLeft() {
	if c.caller = nil; c.callees == 0 {
		c.end()
	} else {
		c.beginClearing()
	}
}

func (c *call) calleeLeft() {
	if c.callees--; c.callees == 0 && c.caller == nil {
		c.end()
	}
}

func (c *call) end() {
	if c.phase != over {
		c.phase = over
		c.timer.stop()
		delete(c.calls, c.serial)
		c.tally.count(c.fate, c.failure)
	}
}

// ring starts a called party's timer, whose end is its answer.
func (c *call) ring(answer *timer) {
	switch {
	case c.fate == abandoned:
	case c.Ring == 0:
		answer.fire()
	default:
		c.clock.set(answer, c.Ring)
	}
}
