package gateway

import (
	"net/netip"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/route"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/sipconv"
)

func (g *Gateway) buildRoutes() error {
	if e := g.cfg.ENUM; g.opts.Lookup == nil && len(e.Servers) > 0 {
		resolver := enum.NewResolver(enum.Options{
			Servers: e.Servers, Suffixes: e.Suffixes, Timeout: e.Timeout, CacheSize: e.CacheSize,
			Trace: func(sent bool, local, remote netip.AddrPort, message []byte) {
				g.trace(tap.DNS, sent, local, remote, 0, message)
			},
		})
		g.opts.Lookup, g.closers = resolver.Lookup, append(g.closers, resolver.Close)
	}
	groups := g.groups()
	routes := make([]route.Route, len(g.cfg.Routes))
	for i, r := range g.cfg.Routes {
		routes[i] = route.Route{From: r.From, Prefix: r.Prefix, Strip: r.Strip, Prepend: r.Prepend}
		if r.Ask != "" {
			routes[i].Ask = g.scps[r.Ask].Ask
		}
		for _, name := range r.To {
			entry := route.Entry{Destination: g.destinations[name], Group: groups[name], Service: g.services[name]}
			_, entry.Trunk = entry.Destination.(*trunk.Trunk)
			if name == config.TargetENUM {
				entry.Directory = directory{g}
			}
			routes[i].To = append(routes[i].To, entry)
		}
	}
	g.calls.Arm(call.Arming{Service: route.NewTable(routes), Points: call.AnalysedInfo, For: call.WholeCall})
	if g.scf != nil {
		g.calls.Arm(call.Arming{Service: g.scf, Points: call.AnalysedInfo})
	}
	return nil
}

func (g *Gateway) groups() map[string]route.Group {
	groups := map[string]route.Group{}
	for _, group := range g.cfg.SIP.Groups {
		for _, m := range group.Members {
			groups[group.Name] = append(groups[group.Name], route.Member{Destination: g.destinations[m.Peer], Priority: m.Priority, Weight: m.Weight})
		}
	}
	return groups
}

// maxDirectoryTargets bounds how many of a number's ENUM records one call tries.
const maxDirectoryTargets = 4

// directory is ENUM as a route sees it.
type directory struct{ *Gateway }

func (d directory) Lookup(number call.Number, done func([]call.Target)) {
	if !sipconv.IsE164(convert.ISUPNumber(number)) {
		done(nil)
		return
	}
	d.lookup(number.String(), func(records []enum.Target, err error) {
		if err != nil {
			d.log.Warn("ENUM look-up failed; the route's next entry is tried", "error", err)
		}
		var targets []call.Target
		for _, record := range records {
			if target, ok := d.target(record, number); ok && len(targets) < maxDirectoryTargets {
				targets = append(targets, target)
			}
		}
		done(targets)
	})
}

func (d directory) target(record enum.Target, number call.Number) (call.Target, bool) {
	if destination, ok := d.sip.ToURI(record.URI); ok {
		return call.Target{Destination: destination, Called: number}, true
	}
	s, isNumber := d.plan.ParseURI(record.URI)
	portability := call.Portability{Checked: s.PortabilityChecked, Routing: convert.Number(s.RoutingNumber)}
	return call.Target{Called: convert.Number(s.Number), Portability: portability}, isNumber && record.Service == enum.PSTN
}
