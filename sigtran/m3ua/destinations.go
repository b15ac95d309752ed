package m3ua

import (
	"slices"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// destinations are the point codes that lie beyond the peer.
type destinations struct {
	all    []mtp3.PointCode
	barred map[mtp3.PointCode]bool // those that a DUNA has made unavailable
}

func newDestinations(reaches []mtp3.PointCode) destinations {
	return destinations{
		all:    slices.Compact(slices.Sorted(slices.Values(reaches))),
		barred: map[mtp3.PointCode]bool{},
	}
}

// An affected is an entry of Affected Point Code: a mask in the high octet, which is the number
// of low bits that are wild, and a point code.
type affected uint32

func (a affected) mask() uint8 { return uint8(a >> 24) }

func (a affected) covers(pc mtp3.PointCode) bool {
	return (mtp3.PointCode(a)^pc)&mtp3.Bits24.Max()>>a.mask() == 0
}

// onNetworkManagement heeds a peer that is not yet active, as an SG may report on destinations
// ahead of its ASPAC_ACK (4.5.1). What comes before ASPUP is discarded (4.3.4.1).
func (m *machine) onNetworkManagement(msg *message) *fault {
	if m.mode == asSG && m.peers == aspDown {
		return nil
	}
	if f := m.checkScope(msg); f != nil {
		return f
	}
	list := msg.params[affectedPointCode]
	switch msg.kind {
	case duna:
		m.markAll(list, false)
	case dava, drst: // a restricted route still carries traffic
		m.markAll(list, true)
	case dupu:
		if mask := affected(number(list)).mask(); mask != 0 {
			return faultf(invalidParameterValue, "its mask is %d, and must be 0", mask)
		}
	case daud:
		if m.mode == asASP {
			return misdirected(msg, ASP)
		}
		m.answerAudit(list)
	}
	return nil
}

func (m *machine) markAll(list []byte, available bool) {
	for entry := range slices.Chunk(list, 4) {
		for _, pc := range m.destinations.all {
			if affected(number(entry)).covers(pc) {
				m.mark(pc, available)
			}
		}
	}
}

func (m *machine) mark(pc mtp3.PointCode, available bool) {
	if m.destinations.barred[pc] != available {
		return
	}
	if available {
		delete(m.destinations.barred, pc)
	} else {
		m.destinations.barred[pc] = true
	}
	if !m.running(tAudit) {
		m.start(tAudit, auditTime)
	}
	if m.active {
		m.indicate(indication{event: reachChanged, pointCode: pc, on: available})
	}
}

// resumeDestinations does not wait for DAVA, which many peers never send.
func (m *machine) resumeDestinations() {
	m.reportUnbarred(true)
	if m.mode == asSG {
		m.sendAffected(dava, word(m.pointCode))
	}
}

// pauseDestinations forgets the DUNAs, since an inactive ASP is not told when they are lifted.
func (m *machine) pauseDestinations() {
	m.reportUnbarred(false)
	clear(m.destinations.barred)
}

func (m *machine) reportUnbarred(reachable bool) {
	for _, pc := range m.destinations.all {
		if !m.destinations.barred[pc] {
			m.indicate(indication{event: reachChanged, pointCode: pc, on: reachable})
		}
	}
}

// audit asks after each unavailable destination, in case its DAVA was lost (4.5.3).
func (m *machine) audit() {
	for _, pc := range m.destinations.all {
		if m.destinations.barred[pc] {
			m.start(tAudit, auditTime)
			if m.active {
				m.sendAffected(daud, word(pc))
			}
		}
	}
}

// answerAudit says that our own point code is available and that any other is not (4.5.3). A
// range that holds ours gets no DUNA, which would stop the peer's traffic to us for a moment.
func (m *machine) answerAudit(list []byte) {
	var unknown []byte
	for entry := range slices.Chunk(list, 4) {
		if !affected(number(entry)).covers(m.pointCode) {
			unknown = append(unknown, entry...)
		}
	}
	if len(unknown) < len(list) {
		m.sendAffected(dava, word(m.pointCode))
	}
	for part := range slices.Chunk(unknown, maxList) {
		m.sendAffected(duna, part)
	}
}

func (m *machine) sendAffected(k kind, list []byte) {
	ps := m.scope()
	ps[affectedPointCode] = list
	m.send(k, ps)
}
