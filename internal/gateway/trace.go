package gateway

import (
	"net/netip"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/trace"
)

// Tracer gives out the recent signalling.
func (g *Gateway) Tracer() *trace.Tracer { return g.traces }

// buildTracer comes before the other parts, so that it is closed after their last messages.
func (g *Gateway) buildTracer() {
	t := g.cfg.Trace
	g.traces = trace.New(trace.Options{
		Size: t.Size, ShowSecrets: t.ShowSecrets, HEP: trace.HEP(t.HEP), Network: TraceNetwork(g.cfg), Log: g.log,
	})
	g.closers = append(g.closers, g.traces.Close)
}

func (g *Gateway) noteLeg(id call.ID, party call.Party, calling bool) {
	g.traces.Leg(id, party, calling)
	g.meter.Leg(party, calling)
	if g.opts.OnLeg != nil {
		g.opts.OnLeg(id, party, calling)
	}
}

// TraceNetwork returns the neighbours that a configuration names.
func TraceNetwork(cfg *config.Config) trace.Network {
	n := trace.Network{Format: cfg.SS7.Format, Variant: cfg.SS7.Variant, Plan: Plan(cfg.Numbering)}
	for _, t := range cfg.Trunks {
		trunk := trace.Trunk{Name: t.Name, PointCode: t.PointCode, Circuits: t.Circuits}
		if t.Bearer.MGCP != nil {
			trunk.Endpoints = t.Bearer.MGCP.Endpoints
		}
		n.Trunks = append(n.Trunks, trunk)
	}
	for _, p := range cfg.SIP.Peers {
		if ip, err := netip.ParseAddr(p.Host); err == nil {
			n.Peers = append(n.Peers, trace.Peer{Name: p.Name, Address: netip.AddrPortFrom(ip, p.Port)})
		}
	}
	for _, s := range cfg.IN.SCPs {
		n.SCPs = append(n.SCPs, trace.SCP{Name: s.Name, Address: s.Address})
	}
	return n
}
