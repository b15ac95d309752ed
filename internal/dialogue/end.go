package dialogue

import (
	"strings"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// An end is a side of a dialogue, as one message gives it or as all of them have.
type end struct {
	id tcap.TransactionID
	// own is its address as it gives it itself, and alias the one that it was first called by.
	own, alias subsystem
	via        mtp3.PointCode // from MTP's label
}

// A subsystem is what identifies one in an address. Its zero parts are not known.
type subsystem struct {
	title     string
	pointCode mtp3.PointCode
	ssn       sccp.SSN
}

func subsystemOf(a sccp.Address) subsystem { return subsystem{a.Title.Digits, a.PointCode, a.SSN} }

// endsOf turns a return round, so that the ends are those of the message inside it.
func endsOf(m *Message) (from, to end) {
	from, to = end{own: subsystemOf(m.SCCP.Calling), via: m.OPC}, end{own: subsystemOf(m.SCCP.Called), via: m.DPC}
	if m.SCCP.Type.IsReturn() {
		from, to = to, from
	}
	from.id, to.id = m.TCAP.OTID, m.TCAP.DTID
	return from, to
}

func (e *end) learnFromSent(from end) {
	e.own, e.via = from.own, from.via
	if from.id.Size > 0 {
		e.id = from.id
	}
}

func (e *end) learnFromReceived(to end) {
	if e.alias == (subsystem{}) {
		e.alias = to.own
	}
	if e.own == (subsystem{}) {
		e.own, e.via = to.own, to.via
	}
	if to.id.Size > 0 {
		e.id = to.id
	}
}

// A likeness says whether two addresses are of one subsystem.
type likeness int

const (
	different likeness = iota
	possible           // they have nothing in common to tell by, as a title and a point code
	same
)

func (a subsystem) compare(b subsystem) likeness {
	switch {
	case a.ssn != 0 && b.ssn != 0 && a.ssn != b.ssn:
		return different
	case a.title != "" && b.title != "":
		// An STP may add a country code or take one away.
		return sameIf(strings.HasSuffix(a.title, b.title) || strings.HasSuffix(b.title, a.title))
	case a.pointCode != 0 && b.pointCode != 0:
		return sameIf(a.pointCode == b.pointCode)
	}
	return possible
}

func sameIf(equal bool) likeness {
	if equal {
		return same
	}
	return different
}

func (e end) compare(seen end) likeness {
	if e.alias == (subsystem{}) {
		return e.own.compare(seen.own)
	}
	return max(e.own.compare(seen.own), e.alias.compare(seen.own))
}

// is reports whether two dialogues' ends are surely one node's, under one ID.
func (e end) is(other end) bool {
	return e.id == other.id && e.own == other.own && (e.own.compare(other.own) == same || e.via == other.via)
}

// fit scores a message's ends against a dialogue's. It is 0 unless no ID conflicts, and an end
// with a matching ID has an address that may be the same. The other end's address only adds to the
// score, since a reply may come from another address than the one that was called.
func fit(sender, from, receiver, to end) int {
	const perAddress, perID = 3, 4 // each outweighs both point codes
	score, anchored := 0, false
	for _, pair := range [][2]end{{sender, from}, {receiver, to}} {
		known, seen := pair[0], pair[1]
		like := known.compare(seen)
		switch {
		case known.id.Size == 0 || seen.id.Size == 0:
		case known.id != seen.id:
			return 0
		case like != different:
			anchored = true
			score += perID * perAddress * int(like)
		}
		score += perAddress * int(like)
		if known.via == seen.via {
			score++
		}
	}
	if !anchored {
		return 0
	}
	return score
}
