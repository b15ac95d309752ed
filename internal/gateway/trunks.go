package gateway

import (
	"fmt"
	"maps"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var (
	selections = map[config.Selection]trunk.Selection{
		config.SelectLongestIdle: trunk.LongestIdle, config.SelectLowest: trunk.Lowest, config.SelectHighest: trunk.Highest,
	}
	portabilityMethods = map[config.PortabilityMethod]trunk.Method{
		config.SeparateDirectoryNumber: trunk.SeparateDirectoryNumber, config.SeparateRoutingNumber: trunk.SeparateRoutingNumber,
		config.Concatenated: trunk.Concatenated,
	}
)

func (g *Gateway) planTrunks(next, former *layout) error {
	next.exchanges, next.trunks = maps.Collect(maps.All(former.exchanges)), map[string]*trunk.Trunk{}
	for _, t := range next.cfg.Trunks {
		if err := g.checkVoiceAddress(t.Bearer.Local.Addr()); err != nil {
			return next.trunkFault(t.Name, err)
		}
		if next.exchanges[t.PointCode] == nil { // they take the loops in turn
			next.exchanges[t.PointCode] = g.newExchange(t.PointCode, g.loops[len(next.exchanges)%len(g.loops)])
		}
		var built *trunk.Trunk
		bearer := g.bearer(t, func(circuits []isup.CIC, failed bool) { built.SetFailed(circuits, failed) })
		built = next.exchanges[t.PointCode].NewTrunk(trunkOptions(t, bearer))
		next.trunks[t.Name] = built
	}
	return nil
}

func (n *layout) trunkFault(name string, err error) error {
	return fmt.Errorf("%s: trunk %q: %w", n.cfg.Source.Place("trunks", name), name, err)
}

func (g *Gateway) applyTrunks(next *layout) {
	groups := map[mtp3.PointCode][]*trunk.Trunk{}
	for _, t := range next.cfg.Trunks {
		groups[t.PointCode] = append(groups[t.PointCode], next.trunks[t.Name])
	}
	for pc, x := range next.exchanges {
		x.SetTrunks(groups[pc]...)
	}
	for _, t := range next.cfg.Trunks {
		if t.Bearer.MGCP == nil { // an earlier bearer's word no longer counts
			next.trunks[t.Name].SetFailed(t.Circuits, false)
		}
	}
}

func trunkOptions(t config.Trunk, bearer trunk.Bearer) trunk.Options {
	opts := trunk.Options{
		Name: t.Name, CICs: t.Circuits, Outgoing: t.Outgoing, Blocked: t.Blocked, Selection: selections[t.Selection],
		ContinuityCheck: t.ContinuityCheck, RequestCaller: t.RequestCaller, Jurisdiction: t.Jurisdiction,
		Portability: trunk.Portability{Method: portabilityMethods[t.Portability.Method], RoutingDigits: t.Portability.RoutingDigits},
		Causes:      map[uint16]call.CauseValue{}, Statuses: map[call.CauseValue]uint16{},
		Timers: trunk.Timers(t.Timers), Bearer: bearer, Codec: codecs[t.Bearer.Codec],
	}
	for status, cause := range t.StatusToCause {
		opts.Causes[uint16(status)] = call.CauseValue(cause)
	}
	for cause, status := range t.CauseToStatus {
		opts.Statuses[call.CauseValue(cause)] = uint16(status)
	}
	if t.Overlap {
		opts.Overlap = &trunk.Overlap{Length: trunk.Length{Min: t.MinDigits, Max: t.MaxDigits}, Prefixes: map[string]trunk.Length{}}
		for prefix, r := range t.Lengths {
			opts.Overlap.Prefixes[prefix] = trunk.Length{Min: r.First, Max: r.Last}
		}
	}
	return opts
}

// Trunk returns the one with this name, or nil.
func (g *Gateway) Trunk(name string) *trunk.Trunk { return g.layout.Load().trunks[name] }

func (g *Gateway) newExchange(pc mtp3.PointCode, l *loop.Loop) *trunk.Exchange {
	ss7 := g.cfg.SS7
	return trunk.NewExchange(trunk.ExchangeOptions{
		Loop: l, Variant: ss7.Variant, Format: ss7.Format, Own: ss7.PointCode, Peer: pc, Network: ss7.Network,
		Plan: g.plan, Calls: g.calls, Alarms: g.alarms, Send: g.send, Malformed: g.counter(isupProtocol), Log: g.log,
		Gate: g.gate, Congestion: g.congestion,
	})
}
