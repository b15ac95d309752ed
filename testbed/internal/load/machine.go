package load

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/config"
)

// A machine is the addresses of this one's interfaces.
type machine []netip.Addr

func thisMachine() (m machine, err error) {
	addresses, err := net.InterfaceAddrs()
	if err != nil {
		return nil, fmt.Errorf("listing this machine's addresses: %w", err)
	}
	for _, a := range addresses {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil {
			m = append(m, prefix.Addr())
		}
	}
	return m, nil
}

func (m machine) has(a netip.Addr) bool {
	return a.IsLoopback() || a.IsUnspecified() || slices.Contains(m, a.Unmap().WithZone(""))
}

// holds refuses a configuration that names another machine as the gateway or as a neighbour. The
// second matters as much: the gateway would pass the calls on to it.
func (m machine) holds(cfg *config.Config) (err error) {
	refuse := func(what, where string) {
		if err == nil {
			err = fmt.Errorf("%s is at %s, which is not an address of this machine, and the load could reach it: "+
				"use a configuration whose neighbours are all here, or add --remote if you mean it", what, where)
		}
	}
	check := func(what string, addresses ...netip.Addr) {
		for _, a := range addresses {
			if a.IsValid() && !m.has(a) {
				refuse(what, a.String())
			}
		}
	}
	for _, l := range cfg.SS7.Links {
		what := fmt.Sprintf("link %q", l.Name)
		check(what, slices.Concat(l.MoreFar, l.MoreOwn, []netip.Addr{l.Connect.Addr(), l.Listen.Addr(), l.Local.Addr()})...)
		for _, allowed := range l.Allow {
			if !allowed.Addr().IsLoopback() && (!allowed.IsSingleIP() || !m.has(allowed.Addr())) {
				refuse("a caller that "+what+" allows", allowed.String())
			}
		}
	}
	for _, t := range cfg.Trunks {
		what := fmt.Sprintf("the bearer of trunk %q", t.Name)
		if check(what, t.Bearer.Local.Addr(), t.Bearer.Remote.Addr()); t.Bearer.MGCP != nil {
			check(what, t.Bearer.MGCP.Gateway.Remote.Addr())
		}
	}
	for _, p := range cfg.SIP.Peers {
		if a, notIP := netip.ParseAddr(p.Host); p.Host != "" && (notIP != nil || !m.has(a)) {
			refuse(fmt.Sprintf("peer %q", p.Name), p.Host)
		}
	}
	for _, l := range cfg.SIP.Listen {
		check("a SIP listener", l.Address.Addr())
	}
	for _, server := range cfg.ENUM.Servers {
		check("an ENUM server", server.Addr())
	}
	check("sip: advertise", cfg.SIP.Advertise)
	check("the relay", cfg.Media.Address, cfg.Media.Advertise)
	return err
}

// concrete returns an address at which a socket that listens on this machine is reached.
func concrete(listen netip.AddrPort) netip.AddrPort {
	switch listen.Addr() {
	case netip.IPv4Unspecified():
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), listen.Port())
	case netip.IPv6Unspecified():
		return netip.AddrPortFrom(netip.IPv6Loopback(), listen.Port())
	}
	return listen
}
