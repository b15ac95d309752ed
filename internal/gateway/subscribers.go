package gateway

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
	"github.com/tandem-gw/tandem/internal/sipua"
)

func (g *Gateway) buildSubscribers(c config.Subscribers, env service.Env) (call.Service, error) {
	own, err := g.ownAddresses()
	if err != nil {
		return nil, err
	}
	s := subscriber.Open(env, subscriber.Options{
		RingTime: c.RingTime, AllowPrivate: c.AllowPrivate, Front: front{g, env.Name, own},
		Limits: location.Limits{MinExpiry: c.MinExpiry, MaxExpiry: c.MaxExpiry, MaxPhones: c.MaxPhones},
	})
	g.closers = append(g.closers, s.Close)
	g.sip.AddAccounts(s)
	return s, g.buildFeatures(s, c.Features)
}

// ownAddresses are the host's, and those by which it is known beyond NAT.
func (g *Gateway) ownAddresses() ([]netip.Addr, error) {
	own := []netip.Addr{g.cfg.SIP.Advertise, g.cfg.Media.Advertise}
	for _, l := range g.cfg.SIP.Listen {
		own = append(own, l.Address.Addr())
	}
	interfaces, err := net.InterfaceAddrs()
	if err != nil {
		return nil, fmt.Errorf("the host's addresses, which subscribers are kept from, cannot be read: %w", err)
	}
	for _, a := range interfaces {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil {
			own = append(own, prefix.Addr())
		}
	}
	return own, nil
}

// front is the SIP side as one service of subscribers sees it.
type front struct {
	*Gateway
	service string
	own     []netip.Addr
}

func (f front) Realm() string { return f.Config().SIP.Realm }

func (f front) IsOurs(addr netip.Addr) bool {
	return slices.Contains(f.own, addr) || f.sip.IsPeer(addr)
}

func (f front) Read(uri string, mayReach func(netip.Addr) bool) (a subscriber.Address, ok bool) {
	a.Destination, ok = f.sip.ToGuardedURI(uri, mayReach)
	hop, _ := sipua.ParseHop(uri)
	a.Host, _ = netip.ParseAddr(hop.Host)
	listens := slices.ContainsFunc(f.cfg.SIP.Listen, func(l config.Listener) bool {
		return a.Host.IsValid() && (a.Host == l.Address.Addr() || a.Host == f.cfg.SIP.Advertise) && cmp.Or(hop.Port, sipua.DefaultPort) == l.Address.Port()
	})
	if listens || strings.EqualFold(hop.Host, f.Realm()) {
		a.LocalUser = sipua.User(uri)
	}
	return a, ok
}

func (f front) ToPhone(b location.Binding) (call.Destination, bool) {
	return f.sip.ToPhone(f.service, b, f.listens)
}

func (f front) ToRegistrar(b location.Binding, called call.Number, parameter string) (call.Destination, bool) {
	if f.lease == nil {
		return nil, false
	}
	return f.sip.ToRegistrar(b, called, parameter, f.listens)
}

// screening shows a service of subscribers each new call, but not one that is a part of another coming
// back to us.
type screening struct {
	*Gateway
	subscribers *subscriber.Service
}

func (s screening) Detected(d call.Detection) {
	if d.Setup.Return != nil && s.layout.Load().sccp != nil || s.scf.Awaits(d.Setup.Called) {
		d.Answer(call.Instruction{Action: call.Continue})
	} else {
		s.subscribers.Placed(d)
	}
}
