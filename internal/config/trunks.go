package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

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
	Selection Selection
	Overlap   bool
	MaxDigits int // with Overlap: a number of this length is complete
	Timers    Timers
	Bearer    Bearer
}

// Timers are a trunk's ISUP timers.
type Timers struct {
	T1, T5, T7, T9, T10, T11, T16, T17, T22, T23, T35 time.Duration
}

// maxDigits is longer than any number with its routing prefixes.
const maxDigits = 32

// DefaultTimers returns the timers of a trunk that sets none.
func DefaultTimers() Timers {
	return Timers{
		T1: 15 * time.Second, T5: 5 * time.Minute,
		T7: 25 * time.Second, T9: 90 * time.Second,
		T10: 5 * time.Second, T11: 15 * time.Second, T35: 15 * time.Second,
		T16: 15 * time.Second, T17: 5 * time.Minute,
		T22: 15 * time.Second, T23: 5 * time.Minute,
	}
}

func (l *loader) readTrunks(f *field) {
	sections := f.sections("trunk", "name", "point_code", "circuits", "outgoing", "selection", "dialling", "max_digits", "timers", "bearer")
	l.namesUnknown = l.namesUnknown || f.hidden
	owners := map[circuit]section{}
	for _, s := range sections {
		t := Trunk{
			Name:      l.claimTarget(s.key("name")),
			PointCode: l.readDestination(s.key("point_code").required("the point code of the exchange")),
			Circuits:  l.readCircuits(s.key("circuits").required("the circuit codes, like 1-15,17-31")),
			Selection: read(s.key("selection"), SelectLongestIdle, oneOf(SelectLongestIdle, SelectLowest, SelectHighest)),
			Overlap:   read(s.key("dialling"), "en-bloc", oneOf("en-bloc", "overlap")) == "overlap",
			MaxDigits: read(s.key("max_digits"), maxE164Digits, between(1, maxDigits)),
			Timers:    readTimers(s.key("timers")),
		}
		t.Outgoing = l.readOutgoing(s, t.Circuits)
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

func (l *loader) readOutgoing(trunk section, circuits []isup.CIC) []isup.CIC {
	f := trunk.key("outgoing")
	switch {
	case !f.present() || strings.EqualFold(f.node.text, "all"):
		return slices.Clone(circuits)
	case strings.EqualFold(f.node.text, "none") || f.node.kind == list && len(f.node.items) == 0:
		return nil
	}
	outgoing := l.readCircuits(f)
	for _, cic := range outgoing {
		if _, ok := slices.BinarySearch(circuits, cic); !ok && trunk.key("circuits").sound() {
			f.fail("%d is not among the trunk's circuits: add it there, or remove it here", cic)
			break
		}
	}
	return outgoing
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

func readTimers(f *field) Timers {
	t := DefaultTimers()
	keys := []string{"t1", "t5", "t7", "t9", "t10", "t11", "t16", "t17", "t22", "t23", "t35"}
	s := f.section(keys...)
	for i, timer := range []*time.Duration{&t.T1, &t.T5, &t.T7, &t.T9, &t.T10, &t.T11, &t.T16, &t.T17, &t.T22, &t.T23, &t.T35} {
		*timer = read(s.key(keys[i]), *timer, parseTimeout)
	}
	return t
}
