package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Selection is the order in which idle circuits are taken.
type Selection string

// The selections.
const (
	SelectLongestIdle Selection = "longest-idle"
	SelectLowest      Selection = "lowest"
	SelectHighest     Selection = "highest"
)

// A Trunk is a group of circuits to one exchange.
type Trunk struct {
	Name      string
	PointCode mtp3.PointCode
	Circuits  []isup.CIC // ascending
	Outgoing  []isup.CIC // those of Circuits that we may seize, ascending
	Blocked   []isup.CIC // those that are blocked from the start
	Selection Selection

	Overlap              bool
	MinDigits, MaxDigits int              // with Overlap
	Lengths              map[string]Range // by prefix, in place of those two

	ContinuityCheck int // one in so many outgoing calls, or 0 for none
	RequestCaller   bool
	Portability     Portability
	Jurisdiction    string
	// Entries that override the cause tables.
	StatusToCause map[int]uint8
	CauseToStatus map[uint8]int

	Timers Timers
	Bearer Bearer
}

func (l *loader) readTrunks(f *field) {
	sections := f.sections("trunk", "name", "point_code", "circuits", "outgoing", "blocked", "selection",
		"dialling", "min_digits", "max_digits", "lengths",
		"continuity_check", "request_caller", "portability", "jurisdiction", "causes", "timers", "bearer")
	l.namesUnknown = l.namesUnknown || f.hidden
	owners := map[circuit]section{}
	for _, s := range sections {
		t := Trunk{
			Name:      l.claimTarget(s.key("name")),
			PointCode: l.readDestination(s.key("point_code").required("the point code of the exchange")),
			Circuits:  l.readCircuits(s.key("circuits").required("the circuit codes, like 1-15,17-31")),
			Selection: read(s.key("selection"), SelectLongestIdle, oneOf(SelectLongestIdle, SelectLowest, SelectHighest)),
			Timers:    readTimers(s.key("timers"), l.SS7.Variant),
		}
		t.Outgoing = l.readSubset(s, "outgoing", t.Circuits, t.Circuits)
		t.Blocked = l.readSubset(s, "blocked", t.Circuits, nil)
		t.readDialling(s)
		t.readProcedures(s, l.SS7.Variant)
		claimCircuits(s, t, owners)
		t.Bearer = l.readBearer(s, t.Circuits)
		l.Trunks = append(l.Trunks, t)
	}
}

// readCircuits reads a list whose items are each one or more ranges, with commas between.
func (l *loader) readCircuits(f *field) []isup.CIC {
	circuits := map[isup.CIC]bool{}
	for _, item := range f.notEmpty("circuit codes, like 1-15,17-31").items() {
		for _, cic := range read(item, nil, l.parseCircuits) {
			if circuits[cic] {
				item.fail("%d is listed twice: remove one", cic)
				break
			}
			circuits[cic] = true
		}
	}
	return slices.Sorted(maps.Keys(circuits))
}

func (l *loader) parseCircuits(text string) ([]isup.CIC, error) {
	var circuits []isup.CIC
	highest := int(l.SS7.Variant.MaxCIC())
	for part := range strings.SplitSeq(text, ",") {
		r, err := parseRange(strings.TrimSpace(part))
		if err != nil {
			return nil, err
		}
		if r.Last > highest {
			return nil, fmt.Errorf("%d is above %d, the highest in %v ISUP", r.Last, highest, l.SS7.Variant)
		}
		// Any more than there are holds a repeat, which the caller reports.
		for cic := r.First; cic <= r.Last && len(circuits) <= highest+1; cic++ {
			circuits = append(circuits, isup.CIC(cic))
		}
	}
	return circuits, nil
}

// readSubset reads a key that names some of a trunk's circuits.
func (l *loader) readSubset(trunk section, key string, circuits, fallback []isup.CIC) []isup.CIC {
	f := trunk.key(key)
	switch {
	case !f.present():
		return slices.Clone(fallback)
	case strings.EqualFold(f.node.text, "all"):
		return slices.Clone(circuits)
	case strings.EqualFold(f.node.text, "none") || f.node.kind == list && len(f.node.items) == 0:
		return nil
	}
	subset := l.readCircuits(f)
	for _, cic := range subset {
		if _, ok := slices.BinarySearch(circuits, cic); !ok && trunk.key("circuits").sound() {
			f.fail("%d is not among the trunk's circuits: add it there, or remove it here", cic)
			break
		}
	}
	return subset
}

type circuit struct {
	pointCode mtp3.PointCode
	cic       isup.CIC
}

func claimCircuits(s section, t Trunk, owners map[circuit]section) {
	if !s.key("point_code").sound() || !s.key("circuits").sound() {
		return
	}
	for _, cic := range t.Circuits {
		if other, taken := owners[circuit{t.PointCode, cic}]; taken {
			s.key("circuits").fail("%d is also in %s (line %d), which has the same point code: keep it in one", cic, other.path, other.line)
			return
		}
		owners[circuit{t.PointCode, cic}] = s
	}
}
