package load

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m2pa"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

var (
	transports = map[config.LinkTransport]sctp.Transport{config.LinkSCTP: sctp.Native, config.LinkSCTPUDP: sctp.UDP, config.LinkTCP: sctp.TCP}
	farRoles   = map[config.Role]m3ua.Role{config.RoleASP: m3ua.SG, config.RoleSG: m3ua.ASP, config.RoleIPSP: m3ua.IPSP}
)

// A link is the far end of one of the gateway's.
type link struct {
	config.Link
	send func(mtp3.Message) error
	set  *m2pa.LinkSet
	up   bool // it has been
}

// An adapter is a link of either protocol.
type adapter interface {
	Connect(context.Context, func(context.Context) (sctp.Conn, error))
	Serve(context.Context, sctp.Listener)
}

// openLink passes over a link whose far end is another machine's.
func (x *exchange) openLink(of config.Link) error {
	if of.Connect.IsValid() && !x.machine.has(of.Connect.Addr()) {
		return nil
	}
	l := &link{Link: of}
	opts := sctp.Options{Transport: transports[l.Transport], UDPPort: l.PeerUDPPort, PeerUDPPort: l.UDPPort, PPID: m3ua.PPID}
	if err := sctp.Check(opts.Transport); err != nil {
		return err
	}
	var a adapter
	if l.Protocol == config.M2PA {
		a, opts.PPID, opts.Streams = x.adaptM2PA(l), m2pa.PPID, m2pa.Streams
	} else {
		a = x.adaptM3UA(l)
	}
	run := func(ctx context.Context) {
		a.Connect(ctx, func(ctx context.Context) (sctp.Conn, error) { return sctp.Dial(ctx, concrete(l.Listen), opts) })
	}
	if l.Connect.IsValid() {
		opts.MoreLocal, opts.Allow = l.MoreFar, func(a netip.Addr) bool { return x.Remote || x.machine.has(a) }
		listener, err := sctp.Listen(l.Connect, opts)
		if err != nil {
			return fmt.Errorf("%w: the load takes the place of its far end, so stop whatever is there", err)
		}
		run = func(ctx context.Context) { a.Serve(ctx, listener) }
	} else if i := slices.IndexFunc(l.Allow, func(p netip.Prefix) bool { return p.IsSingleIP() && x.machine.has(p.Addr()) }); i >= 0 {
		opts.Local = netip.AddrPortFrom(l.Allow[i].Addr(), 0)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		run(ctx)
	}()
	x.links, x.closers = append(x.links, l), append(x.closers, func() {
		cancel()
		<-done
	})
	return nil
}

func (x *exchange) adaptM3UA(l *link) adapter {
	opts := m3ua.Options{
		Role: farRoles[l.Role], RoutingContext: l.RoutingContext, NetworkAppearance: l.NetworkAppearance, TrafficMode: l.TrafficMode,
		Reaches: []mtp3.PointCode{x.cfg.SS7.PointCode}, OnMessage: x.receive, OnReach: x.onReach(l),
	}
	if l.PeerRoutingContext != nil {
		opts.RoutingContext, opts.PeerRoutingContext = l.PeerRoutingContext, l.RoutingContext
	}
	if len(l.Reaches) > 0 {
		opts.PointCode = l.Reaches[0]
	}
	a := m3ua.NewLink(opts)
	for _, pc := range l.Reaches {
		a.Announce(mtp3.Report{Condition: mtp3.Available, PointCode: pc})
	}
	l.send = a.Send
	return a
}

func (x *exchange) adaptM2PA(l *link) adapter {
	if i := slices.IndexFunc(x.links, func(other *link) bool { return other.InSetWith(l.Link) }); i >= 0 {
		l.set = x.links[i].set
	} else {
		ss7 := x.cfg.SS7
		l.set = m2pa.NewLinkSet(m2pa.Options{
			Format: ss7.Format, ANSI: ss7.Variant == isup.ANSI && ss7.Format == mtp3.Bits24, Network: ss7.Network,
			PointCode: l.Adjacent, Adjacent: ss7.PointCode, Reaches: []mtp3.PointCode{ss7.PointCode}, OnMessage: x.receive, OnReach: x.onReach(l),
		})
		x.closers = append(x.closers, l.set.Close)
	}
	l.send = l.set.Send
	return l.set.AddLink(m2pa.LinkOptions{Code: l.Code})
}

func (x *exchange) onReach(l *link) func(mtp3.PointCode, bool) {
	return func(_ mtp3.PointCode, reachable bool) { x.step(func() { l.up = l.up || reachable }) }
}

func (x *exchange) receive(m mtp3.Message) {
	x.step(func() {
		switch {
		case m.Service == mtp3.ISUP:
			x.receiveISUP(m)
		case m.Service == mtp3.SCCP && x.ssp != nil:
			x.ssp.receive(m.Data)
		}
	})
}

// transfer shares the traffic among the links that lead to a point, and reports whether one took it.
func (x *exchange) transfer(from mtp3.PointCode, service mtp3.Service, sls uint8, data []byte) bool {
	m := mtp3.Message{OPC: from, DPC: x.cfg.SS7.PointCode, Service: service, Network: x.cfg.SS7.Network, SLS: sls & 15, Data: data}
	for i := range x.links {
		if l := x.links[(int(m.SLS)+i)%len(x.links)]; slices.Contains(l.Reaches, from) && l.send(m) == nil {
			return true
		}
	}
	return false
}
