package gateway

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

func (g *Gateway) buildGate() error {
	g.gate = overload.NewGate(overload.Options{
		Loops: g.loops, Alarms: g.alarms, Calls: g.calls.WholeCalls,
		Awaited: func(called call.Number, token string) bool { return g.scf.Holds(token) || g.scf.Awaits(called) },
	})
	g.closers = slices.Insert(g.closers, 0, g.gate.Close) // after the loops
	return nil
}

func (g *Gateway) applyOverload(c config.Overload) {
	s := overload.Settings{MaxCalls: c.MaxCalls, MaxRate: c.MaxCallRate}
	for _, text := range c.EmergencyNumbers {
		n := convert.ISUPNumber(call.ParseNumber(text, call.Unknown))
		natures := []isup.Nature{n.Nature}
		if n.Nature == isup.NatureUnknown { // switches differ in what they call a short code
			natures = append(natures, isup.NatureNational, isup.NatureSubscriber)
		}
		for _, n.Nature = range natures {
			s.Emergency = append(s.Emergency, convert.Number(g.plan.Globalize(n)).String())
		}
	}
	g.gate.Configure(s)
}

// congestion asks the exchanges for about the relief that we need. Those that behave as we do hold back
// half of their calls at the first level.
func (g *Gateway) congestion() trunk.Level {
	switch load := g.gate.Load(); {
	case load.Refused > load.Admitted:
		return trunk.SeverelyCongested
	case load.Refused > 0:
		return trunk.Congested
	default:
		return trunk.Uncongested
	}
}

// Refused counts the calls that an overload has cost.
func (g *Gateway) Refused() map[overload.Protocol]uint64 { return g.gate.Refused() }

// laneOf reads the tag with which a TCAP message starts.
func laneOf(u sccp.Unitdata) loop.Lane {
	const begin = 0x62
	if len(u.Data) > 0 && u.Data[0] == begin {
		return loop.Opening
	}
	return loop.Ongoing
}
