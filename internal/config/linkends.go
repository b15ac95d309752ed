package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

const (
	m3uaPort    = 2905
	m2paPort    = 3565
	sctpUDPPort = 9899
)

func readLinkEnds(s section, link *Link) {
	port := uint16(m3uaPort)
	if link.Protocol == M2PA {
		port = m2paPort
	}
	var moreLocal []netip.Addr
	link.Transport = read(s.key("transport"), LinkSCTP, oneOf(LinkSCTP, LinkSCTPUDP, LinkTCP))
	link.Connect, link.MoreFar = readEnd(s.key("connect"), port, farAddress)
	link.Listen, link.MoreOwn = readEnd(s.key("listen"), port, ownAddress)
	link.Local, moreLocal = readEnd(s.key("local"), 0, ownAddress)
	link.MoreOwn = append(link.MoreOwn, moreLocal...)
	link.Allow = readList(s.key("allow"), parsePrefix)
	link.UDPPort = read(s.key("udp_port"), 0, parsePort)
	link.PeerUDPPort = read(s.key("peer_udp_port"), 0, parsePort)
	checkLinkEnds(s, *link)
	if s.key("transport").sound() && link.Transport != LinkSCTPUDP {
		s.key("udp_port").onlyWith("transport sctp-udp")
		s.key("peer_udp_port").onlyWith("transport sctp-udp")
	}
}

// readEnd reads the addresses of one end of an association. The first settles the port.
func readEnd(f *field, port uint16, parser func(port uint16) parseFunc[netip.AddrPort]) (first netip.AddrPort, more []netip.Addr) {
	if !f.present() || f.node.kind != list {
		return read(f, first, parser(port)), nil
	}
	items := f.notEmpty("an address, or one for each path").items()
	for i, item := range items {
		a := read(item, netip.AddrPort{}, parser(port))
		switch {
		case !f.sound():
		case len(items) > 1 && a.Addr().IsUnspecified():
			item.fail("%v stands for every address: give it alone, or list the addresses", a.Addr())
		case i == 0:
			first, port = a, a.Port()
		case a.Port() != port:
			item.fail("has port %d, and the first address %d: all of one end's have the same", a.Port(), port)
		case a.Addr().Is4() != first.Addr().Is4():
			item.fail("%v cannot go with %v: use IPv4 for all, or IPv6", a.Addr(), first.Addr())
		case a == first || slices.Contains(more, a.Addr()):
			item.fail("%s is listed twice: remove one", item.node.text)
		default:
			more = append(more, a.Addr())
		}
	}
	return first, more
}

func (l Link) listenAddresses() []netip.Addr {
	return append([]netip.Addr{l.Listen.Addr()}, l.MoreOwn...)
}

func checkLinkEnds(s section, link Link) {
	connect, listen, allow := s.key("connect"), s.key("listen"), s.key("allow")
	switch {
	case connect.absent() && listen.absent():
		s.fail("has no address: give connect with the far end's, or listen with ours")
	case connect.present() && listen.present():
		listen.fail("cannot go with connect (line %d): keep one of the two", connect.line)
	case connect.present():
		allow.onlyWith("listen")
		checkFamily(s.key("local"), link.Local.Addr(), link.Connect.Addr())
	case listen.present():
		s.key("local").onlyWith("connect")
		addresses := link.listenAddresses()
		if i := slices.IndexFunc(addresses, func(a netip.Addr) bool { return !a.IsLoopback() }); listen.sound() && i >= 0 {
			what := fmt.Sprintf("the addresses that may connect, since other hosts can reach %v", netip.AddrPortFrom(addresses[i], link.Listen.Port()))
			allow.required(what).notEmpty(what)
		}
	}
}

func (l *loader) claimLinkListener(s section, link Link) {
	switch listen := s.key("listen"); {
	case !s.key("transport").sound() || !s.key("udp_port").sound() || !listen.present() || !listen.sound():
	case slices.ContainsFunc(l.SS7.Links, link.ListensWith):
		l.checkSharedListener(s, link)
	case link.Transport == LinkSCTPUDP:
		l.claimListener(s.key("udp_port"), "UDP", netip.AddrPortFrom(link.Listen.Addr(), cmp.Or(link.UDPPort, sctpUDPPort)))
	case link.Transport == LinkTCP:
		l.claimListener(listen, "TCP", link.Listen)
	default:
		for _, addr := range link.listenAddresses() {
			l.claimListener(listen, "SCTP", netip.AddrPortFrom(addr, link.Listen.Port()))
		}
	}
}

// checkSharedListener makes sure that a caller's address tells which link it is for.
func (l *loader) checkSharedListener(s section, link Link) {
	for i, other := range l.SS7.Links {
		if !link.ListensWith(other) || !s.key("allow").sound() || !l.reach.links[i].key("allow").sound() {
			continue
		}
		overlaps := func(p netip.Prefix) bool { return slices.ContainsFunc(other.Allow, p.Overlaps) }
		if len(link.Allow) == 0 || len(other.Allow) == 0 || slices.ContainsFunc(link.Allow, overlaps) {
			s.key("listen").fail("%v is taken by link %q: use another port, or give each an allow that shares no address with the other's",
				link.Listen, other.Name)
			return
		}
	}
}
