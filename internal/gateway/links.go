package gateway

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

var (
	roles      = map[config.Role]m3ua.Role{config.RoleASP: m3ua.ASP, config.RoleSG: m3ua.SG, config.RoleIPSP: m3ua.IPSP}
	transports = map[config.LinkTransport]sctp.Transport{config.LinkSCTP: sctp.Native, config.LinkSCTPUDP: sctp.UDP, config.LinkTCP: sctp.TCP}
)

func (g *Gateway) buildSS7() error {
	g.buildPoints()
	if err := g.buildTrunks(); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, l := range g.cfg.SS7.Links {
		run, err := g.buildLink(l)
		if err != nil {
			stop()
			return fmt.Errorf("link %q: %w", l.Name, err)
		}
		g.starters = append(g.starters, func() { running.Go(func() { run(ctx) }) })
	}
	g.closers = append(g.closers, func() {
		stop()
		running.Wait()
	})
	return nil
}

// buildLink returns the function that runs the link.
func (g *Gateway) buildLink(l config.Link) (func(context.Context), error) {
	link := g.newLink(l)
	opts := sctp.Options{
		Transport: transports[l.Transport], Local: l.Local, UDPPort: l.UDPPort, PeerUDPPort: l.PeerUDPPort,
		PPID: m3ua.PPID, Log: g.log.With("link", l.Name),
	}
	if err := sctp.Check(opts.Transport); err != nil {
		return nil, err
	}
	if l.Connect.IsValid() {
		dial := g.opts.Dial
		if dial == nil {
			dial = func(ctx context.Context) (sctp.Conn, error) { return sctp.Dial(ctx, l.Connect, opts) }
		}
		return func(ctx context.Context) { link.Connect(ctx, dial) }, nil
	}
	if len(l.Allow) > 0 {
		opts.Allow = func(addr netip.Addr) bool {
			return slices.ContainsFunc(l.Allow, func(p netip.Prefix) bool { return p.Contains(addr) })
		}
	}
	listener, err := sctp.Listen(l.Listen, opts)
	if err != nil {
		return nil, err
	}
	g.closers = append(g.closers, func() { listener.Close() })
	return func(ctx context.Context) { link.Serve(ctx, listener) }, nil
}

func (g *Gateway) newLink(l config.Link) *m3ua.Link {
	var link *m3ua.Link
	log, malformed := g.log.With("link", l.Name), g.counter(m3uaProtocol)
	reached := map[mtp3.PointCode]*point{}
	for _, pc := range l.Reaches {
		reached[pc] = g.points[pc]
	}
	link = m3ua.NewLink(m3ua.Options{
		Role: roles[l.Role], RoutingContext: l.RoutingContext, PeerRoutingContext: l.PeerRoutingContext,
		NetworkAppearance: l.NetworkAppearance, Heartbeat: l.Heartbeat,
		PointCode: g.cfg.SS7.PointCode, Reaches: l.Reaches, Log: log,
		OnMessage: func(m mtp3.Message) {
			if err := g.deliver(m, reached[m.OPC]); err != nil {
				malformed(fmt.Errorf("link %q: %w", l.Name, err))
			}
		},
		OnActive: func(active bool) {
			if active {
				g.activeLinks.Add(1)
			} else {
				g.activeLinks.Add(-1)
			}
		},
		OnReach:     func(pc mtp3.PointCode, reachable bool) { reached[pc].setReach(link, reachable) },
		OnMalformed: func(err error) { malformed(fmt.Errorf("link %q: %w", l.Name, err)) },
		Trace: func(sent bool, local, remote netip.AddrPort, m sctp.Message) {
			g.trace(tap.M3UA, sent, local, remote, m.Stream, m.Data)
		},
	})
	return link
}
