package m2pa

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

// This file decides whether a link is available: in service, tested, and with a processor behind it.

const (
	realignTime  = time.Second            // T17: between a failure and the next alignment
	testTime     = 8 * time.Second        // for SLTA
	testInterval = time.Minute            // between tests
	outageTime   = 800 * time.Millisecond // T1: how long traffic waits for the peer's processor
	testTries    = 2
)

// A link is a signalling link as level 3 sees it.
type link struct {
	level2
	code uint8

	wanted    bool      // it has an association, and is not being closed
	lastWord  uint64    // if it is being closed, the serial of the last message to wait for
	seen      linkState // of level 2, when last observed
	failed    time.Time
	available bool
	blocked   bool // by a processor outage that has gone on too long

	// lastReceived is what a changeover tells the peer, kept through the next alignment.
	lastReceived sequence
	hasServed    bool

	test                     linkTest
	changeoverDue, outageDue time.Time
}

type linkTest struct {
	due     time.Time
	tries   int // of the test under way
	serial  uint16
	pattern []byte // nil between tests
}

func (l *link) closed() bool { return !l.wanted && l.state == idle }

// startDue is when to align. A link waits for its changeover, which needs the buffers.
func (l *link) startDue() time.Time {
	if !l.wanted || l.seen != idle || !l.changeoverDue.IsZero() {
		return time.Time{}
	}
	return l.failed.Add(realignTime)
}

// observe acts on what has become of level 2.
func (n *level3) observe(l *link) {
	if !l.wanted && l.confirmed >= l.lastWord {
		l.stop(errGoodbye)
	}
	was := l.seen
	l.seen = l.state
	switch {
	case l.state == idle && was != idle:
		n.noteFailure(l, was)
		n.beginChangeover(l)
	case l.state == inService && was != inService:
		n.beginTest(l)
	case l.outage && l.state == inService && !l.blocked && l.outageDue.IsZero():
		l.outageDue = n.now.Add(outageTime)
	case !l.outage && l.blocked:
		l.blocked = false
		n.beginTest(l)
	case !l.outage:
		l.outageDue = time.Time{}
	}
	if due(l.startDue(), n.now) {
		l.start(n.anyAvailable() == nil) // the only way to the neighbour is proved in a hurry
		l.seen = l.state
	}
}

func (n *level3) noteFailure(l *link, was linkState) {
	if was == inService {
		l.lastReceived, l.hasServed = l.received, true
	}
	l.seen, l.failed, l.blocked, l.outageDue = idle, n.now, false, time.Time{}
	l.test = linkTest{serial: l.test.serial}
	n.indicate(indication{event: linkFailed, link: l, err: l.failure})
}

func (n *level3) tickLink(l *link) {
	l.tick()
	n.observe(l)
	switch {
	case due(l.changeoverDue, n.now):
		n.divert(l, l.retrieveUnsent())
	case due(l.outageDue, n.now):
		l.blocked, l.outageDue, l.test = true, time.Time{}, linkTest{serial: l.test.serial}
		n.indicate(indication{event: linkFailed, link: l, err: errors.New("the peer's processor is out")})
		if n.withdraw(l) {
			n.divert(l, l.retrieveUnsent())
		}
	case due(l.test.due, n.now) && l.test.tries == testTries:
		l.stop(fmt.Errorf("no answer to the link test: check that the peer is point code %d, and has the link as code %d", n.adjacent, l.code))
	case due(l.test.due, n.now):
		n.beginTest(l)
	}
}

func (n *level3) beginTest(l *link) {
	t := &l.test
	t.tries++
	t.serial++
	t.pattern, t.due = binary.BigEndian.AppendUint16([]byte("test"), t.serial), n.now.Add(testTime)
	n.signalOn(l, signal{heading: sltm, code: l.code, pattern: t.pattern})
}

func (n *level3) onTest(l *link, s signal) error {
	switch {
	case s.code != l.code:
		return fmt.Errorf("link test for link code %d, and this link's is %d: give it the same at both ends", s.code, l.code)
	case s.heading == sltm && len(l.waiting) < maxWaiting:
		// The answer goes behind our own test, so that we are ready for the traffic that it lets loose.
		l.send(n.unit(n.adjacent, signal{heading: slta, code: l.code, pattern: s.pattern}))
	case s.heading == slta && l.test.pattern != nil && bytes.Equal(s.pattern, l.test.pattern):
		l.test = linkTest{due: n.now.Add(testInterval), serial: l.test.serial}
		n.admit(l)
	}
	return nil
}

// admit gives traffic to a link that has passed its test.
func (n *level3) admit(l *link) {
	if l.available {
		return
	}
	first := n.anyAvailable() == nil
	l.available = true
	n.indicate(indication{event: linkChanged, link: l, on: true})
	if !first {
		n.beginChangebacks()
		return
	}
	for i := range n.selectors {
		n.selectors[i].link = l
	}
	n.beginRestart()
}

// withdraw stops a link's traffic, and reports whether there is any that now waits for another link.
func (n *level3) withdraw(l *link) bool {
	if !l.available {
		return false
	}
	l.available = false
	n.abandonChangebacks(l)
	others := n.anyAvailable() != nil
	if !others {
		n.isolate()
	}
	n.indicate(indication{event: linkChanged, link: l, on: false})
	return others
}

// isolate gives the user back what waits, when the last link has gone.
func (n *level3) isolate() {
	var units []msu
	for _, l := range n.links {
		if l.state != inService || l.blocked { // one that is being tested holds only its test
			units, l.changeoverDue = append(units, l.retrieveUnsent()...), time.Time{}
		}
	}
	for i := range n.selectors {
		units = append(units, n.selectors[i].held...)
		n.selectors[i] = selector{}
	}
	for _, unit := range units {
		if m, err := n.format.Decode(unit); err == nil && !isSignal(m) {
			n.indicate(indication{event: unsent, message: m})
		}
	}
	n.flush = flush{}
	n.endTraffic()
}
