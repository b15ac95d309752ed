package gateway

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/transfer"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// A linkPlan has a link for each of a configuration's: the one that runs, or else a new one.
type linkPlan struct {
	configured []config.Link
	links      []*link // in the same order
	fresh      []*link // their sockets are open, but they have no adapter yet
}

func (g *Gateway) planLinks(cfg *config.Config) (*linkPlan, error) {
	p := &linkPlan{configured: cfg.SS7.Links}
	for _, wanted := range p.configured {
		l := linkNamed(g.links(), wanted.Name)
		if l == nil || !p.keeps(l, wanted) {
			l = &link{Link: wanted, log: g.log.With("link", wanted.Name)}
			l.reaches.Store(&wanted.Reaches)
			if err := g.openLink(l); err != nil {
				return p, fmt.Errorf("%s: link %q: %w", cfg.Source.Place("ss7", "links", l.Name), l.Name, err)
			}
			p.fresh = append(p.fresh, l)
		}
		p.links = append(p.links, l)
	}
	return p, nil
}

// keeps reports whether a link can stay up. Its destinations may change, unless that regroups the
// application servers.
func (p *linkPlan) keeps(l *link, wanted config.Link) bool {
	for i, other := range p.links {
		if other.server != nil && (other.server == l.server) != wanted.InServerWith(p.configured[i]) {
			return false
		}
	}
	wanted.Reaches = l.Reaches
	return reflect.DeepEqual(wanted, l.Link)
}

func (p *linkPlan) abandon() {
	for _, l := range p.fresh {
		if l.door != nil {
			l.door.Close()
		}
	}
}

// fellow returns a working link that is in one server or set with a new one, or nil.
func (p *linkPlan) fellow(l *link) *link {
	for i, other := range p.links {
		if other.adapter != nil && (l.InServerWith(p.configured[i]) || l.InSetWith(p.configured[i])) {
			return other
		}
	}
	return nil
}

// applyLinks stops links before it starts any, since a neighbour may take only one at a time.
func (g *Gateway) applyLinks(p *linkPlan, next, former *layout) {
	before := g.links()
	gone := slices.DeleteFunc(slices.Clone(before), func(l *link) bool { return slices.Contains(p.links, l) })
	p.remove(gone)
	for _, l := range p.fresh {
		g.adapt(l, p.fellow(l))
	}
	g.ss7.links.Store(&p.links)
	for i, l := range p.links {
		// These go at the first reload after their calls.
		lingering := slices.DeleteFunc(l.ledTo(before), func(pc mtp3.PointCode) bool { return next.reaches(pc) || !next.hasCalls(pc, former) })
		l.setReaches(slices.Concat(p.configured[i].Reaches, lingering))
	}

	var keys []transfer.Key
	for _, k := range next.cfg.SS7.Relay {
		key := transfer.Key{Destination: k.Destination, Origins: k.Origins, Services: k.Services, Circuits: k.Circuits}
		for _, name := range k.To {
			key.To = append(key.To, linkNamed(p.links, name).way)
		}
		keys = append(keys, key)
	}
	g.ss7.router.SetKeys(keys...)

	for _, l := range p.fresh {
		g.startLink(l)
	}
	for _, l := range gone {
		g.relieve(l)
	}
}

// remove stops links, and ends the ways that they share with none that stays.
func (p *linkPlan) remove(gone []*link) {
	ended := slices.DeleteFunc(slices.Clone(gone), func(l *link) bool {
		return slices.ContainsFunc(p.links, func(kept *link) bool { return kept.way == l.way })
	})
	for _, l := range ended {
		l.way.Leave()
	}
	stopLinks(gone)
	for _, l := range ended {
		l.closeSet()
		l.way.Remove()
	}
}

// ledTo returns the destinations that a link, or its set, had among some earlier links.
func (l *link) ledTo(earlier []*link) []mtp3.PointCode {
	for _, old := range earlier {
		if old.Name == l.Name || old.InSetWith(l.Link) {
			return slices.Clone(*old.reaches.Load())
		}
	}
	return nil
}

// hasCalls reports whether some may be in progress with a point that the layout has dropped.
func (n *layout) hasCalls(pc mtp3.PointCode, former *layout) bool {
	if x := n.exchanges[pc]; x != nil && x.HasCircuits() {
		return true
	}
	in := former.cfg.IN
	return n.dialogues && (slices.ContainsFunc(in.SCPs, func(s config.SCP) bool { return s.Address.PointCode == pc }) ||
		slices.ContainsFunc(in.Translations, func(t sccp.Translation) bool { return t.PointCode == pc }))
}
