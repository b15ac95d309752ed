package gateway

import (
	"fmt"
	"net/netip"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m2pa"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

var roles = map[config.Role]m3ua.Role{config.RoleASP: m3ua.ASP, config.RoleSG: m3ua.SG, config.RoleIPSP: m3ua.IPSP}

// adapt joins a link's protocol to the router. It shares a server or a set with its fellow, if it has one.
func (g *Gateway) adapt(l, fellow *link) {
	if l.Protocol == config.M2PA {
		g.adaptM2PA(l, fellow)
	} else {
		g.adaptM3UA(l, fellow)
	}
}

func (g *Gateway) adaptM3UA(l, fellow *link) {
	if fellow != nil {
		l.server = fellow.server
	} else if l.InServerWith(l.Link) {
		l.server = &m3ua.Server{}
	}
	l.way = g.ss7.router.AddWay(nil, l.Priority)
	malformed := g.refusals(l, m3uaProtocol)
	// Another process can be expected to take over: the peer's, or one of ours that stands by.
	relieved := l.Role == config.RoleSG || l.TrafficMode == m3ua.Override || l.Standby
	adapter := m3ua.NewLink(m3ua.Options{
		Role: roles[l.Role], RoutingContext: l.RoutingContext, PeerRoutingContext: l.PeerRoutingContext,
		NetworkAppearance: l.NetworkAppearance, TrafficMode: l.TrafficMode, Standby: l.Standby, Server: l.server,
		Heartbeat: l.Heartbeat, PointCode: g.cfg.SS7.PointCode, Log: l.log,
		OnMessage: l.receiver(malformed), OnReport: l.way.Report, OnUnsent: l.way.Unsent, OnMalformed: malformed,
		OnActive: func(active bool) { g.linkChanged(l, active) },
		OnReach: func(pc mtp3.PointCode, reachable bool) {
			if !reachable && l.state() != mtp3.LinkActive && (relieved || len(g.standbysFor(l)) > 0) {
				l.way.Suspend(pc)
			} else {
				l.way.SetReach(pc, reachable)
			}
		},
		Trace: g.tracer(l, tap.M3UA),
	})
	l.adapter, l.way.Carrier = adapter, adapter
}

func (g *Gateway) adaptM2PA(l, fellow *link) {
	malformed := g.refusals(l, m2paProtocol)
	if fellow != nil {
		l.set, l.way = fellow.set, fellow.way
	} else {
		ss7 := g.cfg.SS7
		l.way = g.ss7.router.AddWay(nil, l.Priority)
		l.set = m2pa.NewLinkSet(m2pa.Options{
			Format: ss7.Format, ANSI: ss7.Variant == isup.ANSI && ss7.Format == mtp3.Bits24,
			Network: ss7.Network, PointCode: ss7.PointCode, Adjacent: l.Adjacent,
			OnMessage: l.receiver(malformed), OnReach: l.way.SetReach, OnReport: l.way.Report, OnUnsent: l.way.Unsent,
		})
		l.way.Carrier = l.set
	}
	l.adapter = l.set.AddLink(m2pa.LinkOptions{
		Code: l.Code, Log: l.log, OnMalformed: malformed, Trace: g.tracer(l, tap.M2PA),
		OnActive: func(active bool) { g.linkChanged(l, active) },
	})
}

// setReaches tells the router first, which would not listen to news of a destination that it lacks.
func (l *link) setReaches(reaches []mtp3.PointCode) {
	l.reaches.Store(&reaches)
	l.way.SetReaches(reaches)
	if adapter, isM3UA := l.adapter.(*m3ua.Link); isM3UA {
		adapter.SetReaches(reaches)
	} else {
		l.set.SetReaches(reaches)
	}
}

func (l *link) state() mtp3.LinkState {
	state, _ := l.adapter.State()
	return state
}

func (l *link) receiver(refused func(error)) func(mtp3.Message) {
	return func(m mtp3.Message) {
		if err := l.way.Receive(m); err != nil {
			refused(err)
		}
	}
}

func (g *Gateway) refusals(l *link, p protocol) func(error) {
	count := g.counter(p)
	return func(err error) {
		l.malformed.Add(1)
		count(fmt.Errorf("link %q: %w", l.Name, err))
	}
}

func (g *Gateway) tracer(l *link, p tap.Protocol) func(bool, netip.AddrPort, netip.AddrPort, sctp.Message) {
	return func(sent bool, local, remote netip.AddrPort, m sctp.Message) {
		if sent {
			l.sent.Add(1)
		} else {
			l.received.Add(1)
		}
		g.trace(p, sent, local, remote, m.Stream, m.Data)
	}
}
