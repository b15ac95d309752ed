package gateway

import (
	"net/netip"
	"reflect"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/route"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/sipconv"
)

func (g *Gateway) planRoutes(next *layout) {
	groups, peers := map[string]route.Group{}, map[string]call.Destination{}
	for name, p := range next.peers {
		peers[name] = g.sip.ToPeer(p)
	}
	for _, group := range next.cfg.SIP.Groups {
		for _, m := range group.Members {
			groups[group.Name] = append(groups[group.Name], route.Member{Destination: peers[m.Peer], Priority: m.Priority, Weight: m.Weight})
		}
	}
	routes := make([]route.Route, len(next.cfg.Routes))
	for i, r := range next.cfg.Routes {
		routes[i] = route.Route{From: r.From, Prefixes: r.Prefixes, Strip: r.Strip, Prepend: r.Prepend}
		if r.Ask != "" {
			routes[i].Ask = next.scps[r.Ask].Ask
		}
		for _, name := range r.To {
			entry := route.Entry{Destination: peers[name], Group: groups[name], Service: g.services[name]}
			if t := next.trunks[name]; t != nil {
				entry.Destination, entry.Trunk = t, true
			}
			if name == config.TargetENUM {
				entry.Directory = directory{g}
			}
			routes[i].To = append(routes[i].To, entry)
		}
	}
	next.routes = route.NewTable(routes)
}

// arm tells the call model how to treat the calls that begin from now on.
func (g *Gateway) arm() {
	g.arming.Lock()
	defer g.arming.Unlock()
	now := g.layout.Load()
	armed := []call.Arming{{Service: now.routes, Points: call.AnalysedInfo, For: call.WholeCall}}
	armed = append(armed, g.serviceArmings()...)
	if now.sccp != nil {
		armed = append(armed, call.Arming{Service: g.scf, Points: call.AnalysedInfo})
	}
	if g.Draining() {
		armed = append(armed, call.Arming{Service: drain{g}, Points: call.CollectedInfo})
	}
	g.calls.Arm(armed...)
}

func (g *Gateway) buildENUM() error {
	if g.opts.Lookup != nil {
		return nil
	}
	g.opts.Lookup = g.askENUM
	g.ownsENUM, g.closers = true, append(g.closers, func() {
		g.retireResolver(g.layout.Load())
		g.retiring.Wait()
	})
	return nil
}

// applyENUM keeps the resolver, and so its cache, unless its settings have changed.
func (g *Gateway) applyENUM(next, former *layout) {
	e := next.cfg.ENUM
	if former.resolver != nil && reflect.DeepEqual(e, former.cfg.ENUM) {
		next.resolver = former.resolver
		return
	}
	if g.retireResolver(former); g.ownsENUM && len(e.Servers) > 0 {
		watch := g.watchDNS(forENUM)
		next.resolver = enum.NewResolver(enum.Options{
			Servers: e.Servers, Suffixes: e.Suffixes, Timeout: e.Timeout, CacheSize: e.CacheSize,
			Trace: func(sent bool, local, remote netip.AddrPort, message []byte) {
				g.trace(tap.DNS, sent, local, remote, 0, message)
				if !sent && isDNSAnswer(message) {
					watch.Pass()
				}
			},
		})
	}
}

// retireResolver closes one once its look-ups have had their time.
func (g *Gateway) retireResolver(of *layout) {
	if of.resolver == nil {
		return
	}
	g.retiring.Go(func() {
		select {
		case <-time.After(2 * of.cfg.ENUM.Timeout):
		case <-g.closed:
		}
		of.resolver.Close()
	})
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
