package m3ua

import (
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// destinations are the point codes that lie beyond the peer.
type destinations struct {
	all    []mtp3.PointCode
	barred map[mtp3.PointCode]bool // those that a DUNA has made unavailable
}

func (m *machine) setDestinations(reaches []mtp3.PointCode) {
	d, former := &m.destinations, m.destinations.all
	d.all = slices.Compact(slices.Sorted(slices.Values(reaches)))
	maps.DeleteFunc(d.barred, func(pc mtp3.PointCode, _ bool) bool { return !slices.Contains(d.all, pc) })
	for _, pc := range d.all {
		if m.active && !slices.Contains(former, pc) {
			m.indicate(indication{event: reachChanged, pointCode: pc, on: true})
		}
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
	case dava:
		m.markAll(list, true)
		m.reportAll(list, mtp3.Report{Condition: mtp3.Available})
	case drst: // a restricted route still carries traffic
		m.markAll(list, true)
		m.reportAll(list, mtp3.Report{Condition: mtp3.Restricted})
	case scon:
		m.reportAll(list, congestion(msg.params[congestionLevel]))
	case dupu:
		if mask := affected(number(list)).mask(); mask != 0 {
			return faultf(invalidParameterValue, "its mask is %d, and must be 0", mask)
		}
		value := number(msg.params[userCause])
		m.reportAll(list, mtp3.Report{Condition: mtp3.UserUnavailable, User: mtp3.Service(value), Cause: mtp3.UserCause(value >> 16)})
	case daud:
		if m.mode == asASP {
			return misdirected(msg, ASP)
		}
		m.answerAudit(list)
	}
	return nil
}

// congestion reads an SCON, which has a level only in networks that have levels.
func congestion(value []byte) mtp3.Report {
	if value == nil {
		return mtp3.Report{Condition: mtp3.Congested}
	}
	if level := uint8(number(value)); level > 0 {
		return mtp3.Report{Condition: mtp3.Congested, Level: min(level, 3)}
	}
	return mtp3.Report{Condition: mtp3.Uncongested}
}

// within returns the destinations that an Affected Point Code covers.
func (d destinations) within(list []byte) []mtp3.PointCode {
	return slices.DeleteFunc(slices.Clone(d.all), func(pc mtp3.PointCode) bool {
		for entry := range slices.Chunk(list, 4) {
			if affected(number(entry)).covers(pc) {
				return false
			}
		}
		return true
	})
}

func (m *machine) reportAll(list []byte, r mtp3.Report) {
	if !m.active {
		return
	}
	for _, r.PointCode = range m.destinations.within(list) {
		m.indicate(indication{event: reported, report: r})
	}
}

func (m *machine) markAll(list []byte, available bool) {
	for _, pc := range m.destinations.within(list) {
		m.mark(pc, available)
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
		m.announceAll(true)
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

func (m *machine) sendAffected(k kind, list []byte) {
	ps := m.scope()
	ps[affectedPointCode] = list
	m.send(k, ps)
}
