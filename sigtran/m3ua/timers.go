package m3ua

import (
	"fmt"
	"time"
)

type timer uint8

const (
	tAck     timer = iota // repeats an unanswered request
	tR                    // ends AS-PENDING
	tBeat                 // sends BEAT
	tAudit                // sends DAUD
	tEarly                // discards DATA that came ahead of an activation that never did
	tStandby              // ends a standby's wait for another process to become active
	tFlush                // stops waiting for the answers to a flush
	tGoodbye              // stops waiting for our last DATA to arrive
	timerCount
)

const (
	ackTime   = 2 * time.Second // T(ack)'s default (4.3.4.1)
	auditTime = 10 * time.Second

	// The standard gives up after two silent intervals (4.3.4.6), which one lost packet can cause.
	maxSilentBeats = 4
	// While ASPUP is unanswered nothing else may be sent (4.3.4.1), so its repeats stand in for
	// BEAT. They are allowed longer, since a peer that has just started may be slow.
	maxSilentRequests = 15
)

// A heartbeat counts what we have sent since the peer was last heard.
type heartbeat struct {
	interval        time.Duration
	beats, requests int
}

func (m *machine) start(t timer, d time.Duration) { m.timers[t] = m.now.Add(d) }
func (m *machine) stop(t timer)                   { m.timers[t] = time.Time{} }
func (m *machine) running(t timer) bool           { return !m.timers[t].IsZero() }

// deadline returns when tick is next needed, or zero for never.
func (m *machine) deadline() (first time.Time) {
	for _, due := range m.timers {
		if !due.IsZero() && (first.IsZero() || due.Before(first)) {
			first = due
		}
	}
	return first
}

// tick runs the timers that have expired.
func (m *machine) tick(now time.Time) {
	m.now = now
	for t := range timerCount {
		if m.running(t) && !m.timers[t].After(now) {
			m.stop(t)
			m.expire(t)
		}
	}
}

func (m *machine) expire(t timer) {
	switch t {
	case tAck:
		m.askAgain()
	case tR:
		m.server.settle(m.now)
	case tBeat:
		m.sendBeat()
	case tAudit:
		m.audit()
	case tEarly:
		m.early = nil
	case tStandby:
		m.volunteer()
	case tFlush:
		m.flushOverdue()
	case tGoodbye:
		m.sayGoodbye()
	}
}

// peerAlive notes that the peer has been heard, or may have spoken while we were not listening.
func (m *machine) peerAlive() { m.heartbeat.beats, m.heartbeat.requests = 0, 0 }

func (m *machine) sendBeat() {
	m.start(tBeat, m.heartbeat.interval)
	switch {
	case m.request.kind == aspup:
	case m.heartbeat.beats == maxSilentBeats:
		m.ended = fmt.Errorf("the peer has been silent through %d heartbeats, %v apart", maxSilentBeats, m.heartbeat.interval)
	default:
		m.heartbeat.beats++
		m.send(beat, params{})
	}
}

func (m *machine) askAgain() {
	if m.heartbeat.requests == maxSilentRequests {
		m.ended = fmt.Errorf("the peer has been silent through %d repeats of %v", maxSilentRequests, m.request.kind)
		return
	}
	m.heartbeat.requests++
	m.ask(m.request.kind)
}
