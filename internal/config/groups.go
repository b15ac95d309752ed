package config

import (
	"fmt"
	"math"
	"slices"
)

// A Group is SIP peers that share the calls of the routes which name it.
type Group struct {
	Name    string
	Members []Member
}

// A Member is tried after those of a lower priority, and shares calls with its equals by weight.
type Member struct {
	Peer             string
	Priority, Weight int
}

func (l *loader) readGroups(f *field) {
	const whom = "the peers that share its calls, like {peer: east, weight: 2}"
	l.namesUnknown = l.namesUnknown || f.hidden
	for _, s := range f.sections("group", "name", "members") {
		g := Group{Name: l.claimTarget(s.key("name"))}
		for _, item := range s.key("members").required(whom).notEmpty(whom).items() {
			keys := item.section("peer", "priority", "weight")
			m := Member{
				Peer:     need(keys.key("peer"), "the name of one of sip: peers", l.parsePeerName),
				Priority: read(keys.key("priority"), 1, between(0, math.MaxUint16)),
				Weight:   read(keys.key("weight"), 1, between(1, math.MaxUint16)),
			}
			if item.sound() && slices.ContainsFunc(g.Members, func(other Member) bool { return other.Peer == m.Peer }) {
				item.fail("%q is listed twice: remove one", m.Peer)
			}
			g.Members = append(g.Members, m)
		}
		l.SIP.Groups = append(l.SIP.Groups, g)
	}
}

func (l *loader) isGroup(name string) bool {
	return slices.ContainsFunc(l.SIP.Groups, func(g Group) bool { return g.Name == name })
}

// parseSource reads the name of a trunk or a peer that calls come from.
func (l *loader) parseSource(text string) (string, error) {
	if l.isGroup(text) {
		return "", fmt.Errorf("%q is a group, and calls come from its peers: give each a route", text)
	}
	return l.parseKnownName(text)
}

// checkCallable refuses a peer that can only call in.
func (l *loader) checkCallable(name string) error {
	if slices.ContainsFunc(l.SIP.Peers, func(p Peer) bool { return p.Name == name && p.AnyAddress && p.Host == "" }) {
		return fmt.Errorf("peer %q cannot be called: give it an address", name)
	}
	return nil
}
