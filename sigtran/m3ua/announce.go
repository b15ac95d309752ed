package m3ua

import (
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// This file is what an SG says of the destinations on its own side (4.5).

var announcements = map[mtp3.Condition]kind{
	mtp3.Available: dava, mtp3.Restricted: drst, mtp3.Unavailable: duna,
	mtp3.Congested: scon, mtp3.Uncongested: scon, mtp3.UserUnavailable: dupu,
}

// offers holds the last that was announced of each destination's availability.
type offers map[mtp3.PointCode]mtp3.Condition

func (m *machine) announce(r mtp3.Report) {
	k, known := announcements[r.Condition]
	if !known {
		return
	}
	ps := m.scope()
	ps[affectedPointCode] = word(r.PointCode)
	switch {
	case r.Condition == mtp3.Uncongested:
		ps[congestionLevel] = word(uint32(0))
	case r.Condition == mtp3.Congested && r.Level > 0:
		ps[congestionLevel] = word(uint32(r.Level))
	case r.Condition == mtp3.UserUnavailable:
		ps[userCause] = word(uint32(r.Cause)<<16 | uint32(r.User))
	}
	m.send(k, ps)
}

// announceAll tells a peer that is becoming active of the destinations that it can reach, or of those
// that it cannot. The second go ahead of ASPAC_ACK, so that it sends them nothing (4.5.1).
func (m *machine) announceAll(reachable bool) {
	for _, pc := range slices.Sorted(maps.Keys(m.offers)) {
		if (m.offers[pc] != mtp3.Unavailable) == reachable {
			m.announce(mtp3.Report{Condition: m.offers[pc], PointCode: pc})
		}
	}
}

// announceWithin gives the state of our own point code and of those on offer, as far as a range
// holds them, and reports whether it holds any.
func (m *machine) announceWithin(within affected) (found bool) {
	if within.covers(m.pointCode) {
		found = true
		m.sendAffected(dava, word(m.pointCode))
	}
	for _, pc := range slices.Sorted(maps.Keys(m.offers)) {
		if within.covers(pc) {
			found = true
			m.announce(mtp3.Report{Condition: m.offers[pc], PointCode: pc})
		}
	}
	return found
}

// answerAudit says that whatever we do not know of is unavailable (4.5.3). A range that holds
// something that we know gets no DUNA, which would stop the peer's traffic to it for a moment.
func (m *machine) answerAudit(list []byte) {
	var unknown []byte
	for entry := range slices.Chunk(list, 4) {
		if !m.announceWithin(affected(number(entry))) {
			unknown = append(unknown, entry...)
		}
	}
	for part := range slices.Chunk(unknown, maxList) {
		m.sendAffected(duna, part)
	}
}
