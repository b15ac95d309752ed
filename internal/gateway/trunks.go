package gateway

import (
	"fmt"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var (
	selections = map[config.Selection]trunk.Selection{
		config.SelectLongestIdle: trunk.LongestIdle, config.SelectLowest: trunk.Lowest, config.SelectHighest: trunk.Highest,
	}
)

func (g *Gateway) buildTrunks() error {
	for _, t := range g.cfg.Trunks {
		var built *trunk.Trunk
		bearer, err := g.bearer(t, func(circuits []isup.CIC, failed bool) { built.SetFailed(circuits, failed) })
		if err != nil {
			return fmt.Errorf("trunk %q: %w", t.Name, err)
		}
		built = g.exchange(t.PointCode).AddTrunk(trunk.Options{
			Name: t.Name, Circuits: t.Circuits, Outgoing: t.Outgoing, Selection: selections[t.Selection],
			Overlap: t.Overlap, MaxDigits: t.MaxDigits, Timers: trunk.Timers(t.Timers),
			Bearer: bearer, Codec: codecs[t.Bearer.Codec],
		})
		g.destinations[t.Name] = built
	}
	return nil
}

// exchange returns the one with this point code. New ones take the loops in turn.
func (g *Gateway) exchange(pc mtp3.PointCode) *trunk.Exchange {
	p, ss7 := g.points[pc], g.cfg.SS7
	if p.exchange == nil {
		p.exchange = trunk.NewExchange(trunk.ExchangeOptions{
			Loop: g.loops[len(g.exchanges)%len(g.loops)], Variant: ss7.Variant, Own: ss7.PointCode, Peer: pc, Network: ss7.Network,
			Plan: g.plan, Calls: g.calls, Alarms: g.alarms, Send: g.send, Malformed: g.counter(isupProtocol), Log: g.log,
		})
		g.exchanges = append(g.exchanges, p.exchange)
	}
	return p.exchange
}
