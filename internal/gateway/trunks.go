package gateway

import (
	"fmt"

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

func (g *Gateway) buildTrunks() error {
	for _, t := range g.cfg.Trunks {
		var built *trunk.Trunk
		bearer, err := g.bearer(t, func(circuits []isup.CIC, failed bool) { built.SetFailed(circuits, failed) })
		if err != nil {
			return fmt.Errorf("trunk %q: %w", t.Name, err)
		}
		built = g.exchange(t.PointCode).AddTrunk(trunkOptions(t, bearer))
		g.destinations[t.Name] = built
	}
	return nil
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
func (g *Gateway) Trunk(name string) *trunk.Trunk {
	t, _ := g.destinations[name].(*trunk.Trunk)
	return t
}

// exchange returns the one with this point code. New ones take the loops in turn.
func (g *Gateway) exchange(pc mtp3.PointCode) *trunk.Exchange {
	p, ss7 := g.points[pc], g.cfg.SS7
	if p.exchange == nil {
		l := g.loops[len(g.exchanges)%len(g.loops)]
		p.exchange = trunk.NewExchange(trunk.ExchangeOptions{
			Loop: l, Variant: ss7.Variant, Format: ss7.Format, Own: ss7.PointCode, Peer: pc, Network: ss7.Network,
			Plan: g.plan, Calls: g.calls, Alarms: g.alarms, Send: g.send, Malformed: g.counter(isupProtocol), Log: g.log,
			Congestion: func() trunk.Level { return congestion(l) },
		})
		g.exchanges = append(g.exchanges, p.exchange)
	}
	return p.exchange
}

// congestion warns the exchanges before a loop's backlog is full.
func congestion(l *loop.Loop) trunk.Level {
	switch behind := l.Behind(); {
	case behind >= loop.Backlog*3/4:
		return trunk.SeverelyCongested
	case behind >= loop.Backlog/4:
		return trunk.Congested
	default:
		return trunk.Uncongested
	}
}
