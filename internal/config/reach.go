package config

import (
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// reach gathers, from several sections, what the links must lead to.
type reach struct {
	own          *field // our point code
	destinations []destination
	triggers     *field // nil if there are none

	links   []section
	keys    []section // of the relay
	unknown bool      // a fault hides what some link reaches
}

// A destination is the point code of a trunk, an SCP or a translation.
type destination struct {
	field     *field
	pointCode mtp3.PointCode
}

// pointCodes returns those of the destinations, ascending.
func (r *reach) pointCodes() []mtp3.PointCode {
	var all []mtp3.PointCode
	for _, d := range r.destinations {
		all = append(all, d.pointCode)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (l *loader) parseFarPointCode(text string) (mtp3.PointCode, error) {
	pc, err := l.SS7.Format.Parse(text)
	if own := l.reach.own; err == nil && own.present() && own.sound() && pc == l.SS7.PointCode {
		err = fmt.Errorf("%s is our own point code (line %d): give the far end's", text, own.line)
	}
	return pc, err
}

// readReaches lets the peer of an SG have our own point code, and so take a part of its traffic.
func (l *loader) readReaches(s section, link *Link) {
	parse, reaches := l.parseFarPointCode, s.key("reaches")
	if link.Role == RoleSG || !s.key("role").sound() {
		parse = l.SS7.Format.Parse
	}
	link.Reaches = readList(reaches.notEmpty("the point codes that the link leads to"), parse)
	l.reach.unknown = l.reach.unknown || !reaches.sound()
}

// readDestination reads a point code that some link must reach.
func (l *loader) readDestination(f *field) mtp3.PointCode {
	pc := read(f, 0, l.parseFarPointCode)
	if f.present() {
		l.reach.destinations = append(l.reach.destinations, destination{f, pc})
	}
	return pc
}

// settleReach gives every destination to the links that list none, and checks that each is reached.
func (l *loader) settleReach(trunks, in *field) {
	all := l.reach.pointCodes()
	reached := map[mtp3.PointCode]bool{}
	for i, s := range l.reach.links {
		link := &l.SS7.Links[i]
		if s.key("reaches").absent() {
			link.Reaches = slices.Clone(all)
		}
		for _, pc := range link.Reaches {
			reached[pc] = true
		}
	}
	if l.reach.unknown {
		return
	}
	l.checkLinkGroups()
	l.checkRelay()
	for _, d := range l.reach.destinations {
		if d.field.sound() && !reached[d.pointCode] {
			d.field.fail("no link reaches %s: add it to the reaches of one", d.field.node.text)
		}
	}
	if l.reach.triggers != nil && len(reached) == 0 && trunks.sound() && in.sound() {
		l.reach.triggers.fail("no link reaches a switch: list the point code of each switch that has no trunk in a link's reaches")
	}
}
