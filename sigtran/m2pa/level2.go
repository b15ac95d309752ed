package m2pa

import (
	"errors"
	"fmt"
	"time"
)

// This file is the state of one link, and its alignment (4.1.3):
//
//	state           event                      next state      sends
//	out of service  level 3 starts it          not aligned     Alignment
//	not aligned     Alignment                  aligned         Proving
//	not aligned     Proving                    proving         Proving
//	aligned         Proving                    proving         Proving, again and again
//	proving         Alignment                  aligned         Proving
//	proving         T4                         aligned ready   Ready
//	aligned ready   Ready, User Data, Outage   in service
//	the last four   Out of Service             out of service  Out of Service
//	the last two    Alignment                  out of service  Out of Service
//	any             T1, T2, T3, T6 or T7       out of service  Out of Service
type linkState uint8

const (
	idle linkState = iota // out of service
	notAligned
	aligned
	proving
	alignedReady
	inService
)

// The timers are MTP2's, for a link of 64 kbit/s.
const (
	readyTime     = 45 * time.Second        // T1
	alignmentTime = 20 * time.Second        // T2
	alignedTime   = 2 * time.Second         // T3
	normalTime    = 8200 * time.Millisecond // T4
	emergencyTime = 500 * time.Millisecond  // T4
	busyTime      = 5 * time.Second         // T6
	ackTime       = 2 * time.Second         // T7

	provingInterval = 200 * time.Millisecond
)

// maxStatuses bounds the Link Status messages that wait for a peer which reads nothing. The rest
// are dropped.
const maxStatuses = 64

// A level2 runs M2PA on one link. It has no socket, clock or lock: it is given messages and the
// time, and is asked for what to send. Level 3 reads its state after each event.
type level2 struct {
	now     time.Time
	state   linkState
	failure error // why it last left service

	stateDue   time.Time // T1, T2, T3 or T4, by the state
	provingDue time.Time
	emergency  bool // we asked for the short proving
	peerReady  bool
	statuses   []outgoing

	transfer
}

type outgoing struct {
	message
	stream uint16
}

// open begins a new association. What the last one left unsent stays, for retrieval.
func (l *level2) open() {
	l.statuses = nil
	l.sendStatus(statusStream, outOfService)
}

func (l *level2) start(emergency bool) {
	l.transfer = newTransfer(l.accepted)
	l.emergency, l.peerReady, l.failure = emergency, false, nil
	l.enter(notAligned, alignmentTime)
	l.sendStatus(statusStream, alignment)
}

// stop takes the link out of service, and keeps the association (4.1.6).
func (l *level2) stop(why error) {
	if l.state != idle {
		l.enter(idle, 0)
		l.failure, l.outage = why, false
		l.sendStatus(statusStream, outOfService)
	}
}

func (l *level2) enter(next linkState, limit time.Duration) {
	l.state, l.stateDue, l.provingDue = next, time.Time{}, time.Time{}
	if limit > 0 {
		l.stateDue = l.now.Add(limit)
	}
}

func (l *level2) sendStatus(stream uint16, s status) {
	if len(l.statuses) < maxStatuses {
		l.statuses = append(l.statuses, outgoing{message{bsn: l.acknowledgeable(), fsn: l.fsn, status: s}, stream})
	}
}

// receive acts on a message, and returns the signal unit that it brings for level 3, if any.
func (l *level2) receive(octets []byte) (msu, error) {
	m, err := decode(octets)
	switch {
	case errors.Is(err, errVersion) && l.state != inService:
		l.stop(err) // 4.1.9
		return nil, err
	case err != nil || l.state == idle:
		return nil, err
	case m.status == noStatus:
		return l.onUserData(m)
	}
	l.onStatus(m)
	return nil, nil
}

func (l *level2) onStatus(m message) {
	switch m.status {
	case outOfService:
		if l.state != notAligned { // there, it is only how the peer opens an association
			l.stop(errors.New("the peer took it out of service"))
		}
	case alignment:
		l.onAlignment()
	case provingNormal, provingEmergency:
		l.onProving(m.status == provingEmergency)
	case ready:
		l.onReady()
	case processorOutage:
		l.onReady()
		l.onOutage(m)
	case processorRecovered:
		l.onRecovered(m)
	case busy, busyEnded:
		l.onBusy(m.status == busy)
	}
}

func (l *level2) onAlignment() {
	switch l.state {
	case notAligned, proving:
		l.peerReady = false
		l.enter(aligned, alignedTime)
		l.sendProving()
	case alignedReady, inService:
		l.stop(errors.New("the peer began to align it again"))
	}
}

func (l *level2) onProving(emergency bool) {
	period := normalTime
	if emergency || l.emergency {
		period = emergencyTime
	}
	switch l.state {
	case notAligned, aligned:
		l.enter(proving, period)
		l.sendProving()
	case proving:
		l.stateDue = earliest(l.stateDue, l.now.Add(period))
	}
}

func (l *level2) sendProving() {
	kind := provingNormal
	if l.emergency {
		kind = provingEmergency
	}
	l.sendStatus(statusStream, kind)
	if l.state == proving {
		l.provingDue = l.now.Add(provingInterval)
	}
}

func (l *level2) onReady() {
	switch l.state {
	case aligned: // the peer does without proving
		l.peerReady = true
		l.onProving(true)
	case proving:
		l.peerReady = true
	case alignedReady:
		l.enter(inService, 0)
	}
}

func (l *level2) deadline() time.Time {
	return earliest(l.stateDue, l.provingDue, l.ackDue(), l.busyDue())
}

func (l *level2) tick() {
	switch {
	case due(l.stateDue, l.now) && l.state == proving:
		l.enter(alignedReady, readyTime)
		l.sendStatus(statusStream, ready)
		if l.peerReady {
			l.onReady()
		}
	case due(l.stateDue, l.now):
		awaited := map[linkState]string{notAligned: "Alignment (T2)", aligned: "Proving (T3)", alignedReady: "Ready (T1)"}
		l.stop(fmt.Errorf("the peer sent no %s", awaited[l.state]))
	case due(l.provingDue, l.now):
		l.sendProving()
	case due(l.ackDue(), l.now):
		l.stop(fmt.Errorf("the peer acknowledged nothing for %v (T7)", ackTime))
	case due(l.busyDue(), l.now):
		l.stop(fmt.Errorf("the peer stayed busy for %v (T6)", busyTime))
	}
}

// A timer is the time at which it expires, or zero if it is not running.
func due(timer, now time.Time) bool { return !timer.IsZero() && !timer.After(now) }

func earliest(timers ...time.Time) (first time.Time) {
	for _, t := range timers {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}
