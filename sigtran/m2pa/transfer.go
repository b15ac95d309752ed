package m2pa

import (
	"fmt"
	"slices"
	"time"
)

// window bounds the messages that are sent and not yet acknowledged.
const window = 4096

// transfer is the state of a link's traffic (4.2.1). SCTP does the retransmitting: a message is kept
// until it is acknowledged only so that it can take another link if this one fails.
type transfer struct {
	fsn      sequence // of the last message sent
	received sequence // of the last one accepted
	told     sequence // the last BSN sent
	heard    bool     // a message has been accepted since alignment

	waiting, unacknowledged []queued
	// Messages have serials, by which level 3 learns when the peer has all up to a certain one.
	accepted, confirmed uint64

	busy      bool      // we are
	peerBusy  bool      // and has been since busySince, with something of ours waiting
	busySince time.Time // zero while nothing waits
	outage    bool      // of the peer's processor
	resumed   time.Time // when the peer was last done with either
}

type queued struct {
	unit   msu
	serial uint64 // 0 for one that jumped the queue
	sent   time.Time
}

func newTransfer(accepted uint64) transfer {
	return transfer{fsn: lastSequence, received: lastSequence, told: lastSequence, accepted: accepted, confirmed: accepted}
}

func (l *level2) send(unit msu) {
	l.accepted++
	l.waiting = append(l.waiting, queued{unit: unit, serial: l.accepted})
	l.watchBusy()
}

// sendFirst is for a message that a timer is waiting on, and that has no place in any order.
func (l *level2) sendFirst(unit msu) {
	l.waiting = slices.Insert(l.waiting, 0, queued{unit: unit})
	l.watchBusy()
}

func (l *level2) mayTransmit() bool {
	return l.state == inService && len(l.waiting) > 0 && len(l.unacknowledged) < window && !l.peerBusy && !l.outage
}

func (l *level2) owesAcknowledgement() bool {
	return l.state == inService && l.acknowledgeable() != l.told
}

func (l *level2) hasOutput() bool {
	return len(l.statuses) > 0 || l.mayTransmit() || l.owesAcknowledgement()
}

// next returns what to send now, when hasOutput. A message gets its number only here, so one that
// has none is certain not to have reached the peer.
func (l *level2) next() outgoing {
	if len(l.statuses) > 0 {
		out := l.statuses[0]
		l.statuses = l.statuses[1:]
		return out
	}
	var unit msu
	if l.mayTransmit() {
		q := l.waiting[0]
		q.sent, unit = l.now, q.unit
		l.waiting, l.unacknowledged = l.waiting[1:], append(l.unacknowledged, q)
		l.fsn = l.fsn.plus(1)
	}
	l.told = l.acknowledgeable()
	return outgoing{message{bsn: l.told, fsn: l.fsn, unit: unit}, dataStream}
}

// acknowledgeable holds back the acknowledgement of what comes while we are busy (4.1.5).
func (l *level2) acknowledgeable() sequence {
	if l.busy {
		return l.told
	}
	return l.received
}

func (l *level2) onUserData(m message) (msu, error) {
	if l.state == alignedReady { // it stands in for Ready, or has overtaken it
		l.onReady()
	}
	if l.state != inService {
		return nil, nil
	}
	l.acknowledge(m.bsn)
	if m.unit == nil {
		return nil, nil
	}
	// The RFC does not say where the count begins, so a first message may be number 0 or 1.
	if next := l.received.plus(1); m.fsn != next && (l.heard || m.fsn != 1) {
		return nil, fmt.Errorf("its FSN is %d, and %d is next", m.fsn, next)
	}
	l.received, l.heard = m.fsn, true
	return m.unit, nil
}

func (l *level2) lastAcknowledged() sequence { return l.fsn.plus(-len(l.unacknowledged)) }

// acknowledge reports whether the number is one that the peer could have last received.
func (l *level2) acknowledge(bsn sequence) bool {
	n := bsn.since(l.lastAcknowledged())
	if n > len(l.unacknowledged) {
		return false
	}
	for _, q := range l.unacknowledged[:n] {
		l.confirmed = max(l.confirmed, q.serial)
	}
	l.unacknowledged = l.unacknowledged[n:]
	return true
}

// ackDue is T7, which runs for each message.
func (l *level2) ackDue() time.Time {
	if l.state != inService || len(l.unacknowledged) == 0 || l.peerBusy || l.outage {
		return time.Time{}
	}
	if sent := l.unacknowledged[0].sent; sent.After(l.resumed) {
		return sent.Add(ackTime)
	}
	return l.resumed.Add(ackTime)
}

func (l *level2) setBusy(on bool) {
	if l.state != inService || l.busy == on {
		return
	}
	if l.busy = on; on {
		l.sendStatus(statusStream, busy)
	} else {
		l.sendStatus(statusStream, busyEnded)
	}
}

func (l *level2) onBusy(on bool) {
	if l.state == inService && l.peerBusy != on {
		l.peerBusy, l.busySince, l.resumed = on, time.Time{}, l.now
		l.watchBusy()
	}
}

// watchBusy starts T6 for messages that wait to be sent too, where 4.1.5 has it only for those that
// wait to be acknowledged: otherwise a peer that stayed busy would hold them for ever.
func (l *level2) watchBusy() {
	if l.peerBusy && l.busySince.IsZero() && len(l.waiting)+len(l.unacknowledged) > 0 {
		l.busySince = l.now
	}
}

func (l *level2) busyDue() time.Time {
	if l.state != inService || l.busySince.IsZero() {
		return time.Time{}
	}
	return l.busySince.Add(busyTime)
}

func (l *level2) onOutage(m message) {
	if l.state >= proving {
		l.outage = true
		l.acknowledge(m.bsn)
	}
}

// onRecovered takes up the count where the peer left it, and sends again what it discarded (4.1.4).
func (l *level2) onRecovered(m message) {
	if !l.outage {
		return
	}
	if l.acknowledge(m.bsn) {
		l.waiting = slices.Concat(l.unacknowledged, l.waiting)
	}
	l.fsn, l.unacknowledged = m.bsn, nil
	l.outage, l.resumed = false, l.now
	if l.state == inService {
		l.sendStatus(dataStream, ready)
	}
}

// retrieveAfter empties the link of all that follows the last message which the peer accepted (4.2.3).
func (l *level2) retrieveAfter(last sequence) []msu {
	if l.acknowledge(last) {
		l.waiting = slices.Concat(l.unacknowledged, l.waiting)
	}
	return l.retrieveUnsent()
}

// retrieveUnsent gives up what was sent and not acknowledged, which the peer may or may not have.
func (l *level2) retrieveUnsent() (units []msu) {
	for _, q := range l.waiting {
		units = append(units, q.unit)
	}
	l.waiting, l.unacknowledged, l.confirmed = nil, nil, l.accepted
	return units
}

// widen finds the number whose low seven bits an ordinary changeover message gives, if only one fits.
func (l *level2) widen(low sequence) (sequence, bool) {
	ahead := low.since(l.lastAcknowledged()) % 128
	return l.lastAcknowledged().plus(ahead), ahead <= len(l.unacknowledged) && ahead+128 > len(l.unacknowledged)
}
