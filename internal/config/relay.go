package config

import (
	"slices"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A RoutingKey says which messages are relayed from link to link. An empty list stands for all.
type RoutingKey struct {
	Destination mtp3.PointCode
	Origins     []mtp3.PointCode
	Services    []mtp3.Service
	Circuits    []isup.CIC // ascending
	To          []string   // the names of links
}

var userParts = []choice[mtp3.Service]{{"isup", mtp3.ISUP}, {"sccp", mtp3.SCCP}, {"tup", mtp3.TUP}, {"bicc", mtp3.BICC}}

func (l *loader) readRelay(f *field) {
	l.reach.keys = f.sections("relay key", "destination", "origins", "services", "circuits", "to")
	for _, s := range l.reach.keys {
		key := RoutingKey{
			Destination: need(s.key("destination"), "the point code whose messages are relayed", l.SS7.Format.Parse),
			Origins:     readList(s.key("origins").notEmpty("point codes, or leave it out for all"), l.SS7.Format.Parse),
			Services:    readList(s.key("services").notEmpty("user parts, or leave it out for all"), choose(userParts)),
			Circuits:    l.readCircuits(s.key("circuits")),
			To:          readList(s.key("to").notEmpty("names of links, or leave it out for all"), parseText),
		}
		if len(key.Services) > 0 && !slices.Equal(key.Services, []mtp3.Service{mtp3.ISUP}) {
			s.key("circuits").onlyWith("services isup")
		}
		l.SS7.Relay = append(l.SS7.Relay, key)
	}
	if len(l.SS7.Relay) == 0 {
		return
	}
	// By default every link reaches everything, and then there would be no two sides to relay between.
	for _, s := range l.reach.links {
		if reaches := s.key("reaches"); !reaches.required("the point codes that the link leads to, since there is a relay").sound() {
			l.reach.unknown = true
		}
	}
}

// checkRelay needs to know what each link reaches.
func (l *loader) checkRelay() {
	own := l.SS7.PointCode
	for i, key := range l.SS7.Relay {
		if s := l.reach.keys[i]; s.sound() {
			l.checkKeyEnds(s, key)
			if key.Destination == own && s.sound() {
				l.checkOwnKey(s, key)
			}
		}
	}
	shared := slices.ContainsFunc(l.SS7.Relay, func(k RoutingKey) bool { return k.Destination == own })
	sound := !slices.ContainsFunc(l.reach.keys, func(s section) bool { return !s.sound() })
	for i, link := range l.SS7.Links {
		if slices.Contains(link.Reaches, own) && l.reach.own.sound() && !shared && sound {
			l.reach.links[i].key("reaches").fail("%d is our own point code (line %d): give the far end's, or a relay key for the part that it takes",
				own, l.reach.own.line)
		}
	}
}

func (l *loader) checkKeyEnds(s section, key RoutingKey) {
	mustBeReached := func(f *field, pc mtp3.PointCode) {
		if !slices.ContainsFunc(l.SS7.Links, func(link Link) bool { return slices.Contains(link.Reaches, pc) }) {
			f.fail("no link reaches %d: add it to the reaches of one", pc)
		}
	}
	mustBeReached(s.key("destination"), key.Destination)
	for _, pc := range key.Origins {
		mustBeReached(s.key("origins"), pc)
	}
	for _, name := range key.To {
		switch i := slices.IndexFunc(l.SS7.Links, func(link Link) bool { return link.Name == name }); {
		case i < 0:
			s.key("to").fail("there is no link %q: give the name of one", name)
		case s.key("destination").sound() && !slices.Contains(l.SS7.Links[i].Reaches, key.Destination):
			s.key("to").fail("link %q does not reach %d: add it to the link's reaches", name, key.Destination)
		}
	}
}

// checkOwnKey keeps a node that shares our point code off our own trunks.
func (l *loader) checkOwnKey(s section, key RoutingKey) {
	if len(key.Services) > 0 && !slices.Contains(key.Services, mtp3.ISUP) {
		return
	}
	taken := func(cic isup.CIC) bool {
		_, found := slices.BinarySearch(key.Circuits, cic)
		return found || len(key.Circuits) == 0
	}
	for _, t := range l.Trunks {
		if i := slices.IndexFunc(t.Circuits, taken); i >= 0 && (len(key.Origins) == 0 || slices.Contains(key.Origins, t.PointCode)) {
			s.fail("takes circuit %d from trunk %q: narrow it by circuits, origins or services", t.Circuits[i], t.Name)
			return
		}
	}
}
