package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// SS7 is our signalling point and its links.
type SS7 struct {
	Variant   isup.Variant
	Format    mtp3.Format
	PointCode mtp3.PointCode
	Network   mtp3.Network
	Links     []Link
}

// A LinkTransport carries M3UA.
type LinkTransport string

// The link transports.
const (
	LinkSCTP    LinkTransport = "sctp"
	LinkSCTPUDP LinkTransport = "sctp-udp"
	LinkTCP     LinkTransport = "tcp"
)

// A Role is our part on an M3UA link.
type Role string

// The roles.
const (
	RoleASP  Role = "asp"
	RoleSG   Role = "sg"
	RoleIPSP Role = "ipsp"
)

// A Link is one M3UA association. It has either Connect or Listen.
type Link struct {
	Name      string
	Transport LinkTransport
	Role      Role
	Connect   netip.AddrPort
	Listen    netip.AddrPort
	Local     netip.AddrPort // with Connect; may be unset
	Allow     []netip.Prefix // with Listen: who may connect; empty means anyone who can reach it
	// The ports of the UDP encapsulation, for sctp-udp.
	UDPPort, PeerUDPPort uint16

	RoutingContext     *uint32
	PeerRoutingContext *uint32 // asks an IPSP for the double exchange
	NetworkAppearance  *uint32
	Heartbeat          time.Duration
	Reaches            []mtp3.PointCode
}

const (
	m3uaPort    = 2905
	sctpUDPPort = 9899
)

var (
	variants = []choice[isup.Variant]{{"itu", isup.ITU}, {"ansi", isup.ANSI}}
	formats  = []choice[mtp3.Format]{{"14", mtp3.Bits14}, {"16", mtp3.Bits16}, {"24", mtp3.Bits24}}
	networks = []choice[mtp3.Network]{
		{"national", mtp3.National}, {"international", mtp3.International},
		{"national-spare", mtp3.NationalSpare}, {"international-spare", mtp3.InternationalSpare},
	}
)

func (l *loader) readSS7(f, trunks, in *field) {
	if len(trunks.items()) > 0 {
		f.required("our point_code and the links that the trunks' signalling takes")
	} else if in.present() && len(in.node.entries) > 0 {
		f.required(`our point_code and the links that the signalling of "in" takes`)
	}
	s := f.section("variant", "point_code_format", "point_code", "network", "links")
	l.readDialect(s.key("variant"), s.key("point_code_format"))
	l.SS7.Network = read(s.key("network"), mtp3.National, choose(networks))
	own, links := s.key("point_code"), s.key("links")
	if f.present() {
		l.SS7.PointCode = need(own, "our own point code, like 2 or 0-0-2", l.SS7.Format.Parse)
		links.required("at least one link").notEmpty("at least one link")
	}
	l.reach.own = own
	l.readLinks(links)
}

// readDialect takes the widest variant and format in place of faulty ones, so that no circuit or
// point code is blamed for them.
func (l *loader) readDialect(variant, format *field) {
	l.SS7.Variant = read(variant, isup.ITU, choose(variants))
	if !variant.sound() {
		l.SS7.Variant = isup.ANSI
	}
	usual := mtp3.Bits14
	if l.SS7.Variant == isup.ANSI || !format.absent() {
		usual = mtp3.Bits24
	}
	l.SS7.Format = read(format, usual, choose(formats))
}

func (l *loader) readLinks(f *field) {
	l.reach.unknown = !f.sound()
	names := map[string]*field{}
	for _, s := range f.sections("link", "name", "transport", "role", "connect", "listen", "local", "allow",
		"udp_port", "peer_udp_port", "routing_context", "peer_routing_context", "network_appearance", "heartbeat", "reaches") {
		link := readLink(s)
		link.Name = claimName(s.key("name"), names)
		reaches := s.key("reaches")
		link.Reaches = readList(reaches.notEmpty("the point codes that the link leads to"), l.parseFarPointCode)
		l.reach.lists = append(l.reach.lists, reaches)
		l.reach.unknown = l.reach.unknown || !reaches.sound()
		l.claimLinkListener(s, link)
		l.SS7.Links = append(l.SS7.Links, link)
	}
}

func readLink(s section) Link {
	link := Link{
		Transport:          read(s.key("transport"), LinkSCTP, oneOf(LinkSCTP, LinkSCTPUDP, LinkTCP)),
		Role:               read(s.key("role"), RoleASP, oneOf(RoleASP, RoleSG, RoleIPSP)),
		Connect:            read(s.key("connect"), netip.AddrPort{}, farAddress(m3uaPort)),
		Listen:             read(s.key("listen"), netip.AddrPort{}, ownAddress(m3uaPort)),
		Local:              read(s.key("local"), netip.AddrPort{}, ownAddress(0)),
		Allow:              readList(s.key("allow"), parsePrefix),
		UDPPort:            read(s.key("udp_port"), 0, parsePort),
		PeerUDPPort:        read(s.key("peer_udp_port"), 0, parsePort),
		RoutingContext:     readOptional(s.key("routing_context"), parseUint32),
		PeerRoutingContext: readOptional(s.key("peer_routing_context"), parseUint32),
		NetworkAppearance:  readOptional(s.key("network_appearance"), parseUint32),
		Heartbeat:          read(s.key("heartbeat"), 10*time.Second, parseInterval),
	}
	checkLinkEnds(s, link)
	if s.key("transport").sound() && link.Transport != LinkSCTPUDP {
		s.key("udp_port").onlyWith("transport sctp-udp")
		s.key("peer_udp_port").onlyWith("transport sctp-udp")
	}
	if s.key("role").sound() && link.Role != RoleIPSP {
		s.key("peer_routing_context").onlyWith("role ipsp")
	}
	return link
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
		if listen.sound() && !link.Listen.Addr().IsLoopback() {
			what := fmt.Sprintf("the addresses that may connect, since other hosts can reach %v", link.Listen)
			allow.required(what).notEmpty(what)
		}
	}
}

func (l *loader) claimLinkListener(s section, link Link) {
	switch listen := s.key("listen"); {
	case !s.key("transport").sound() || !s.key("udp_port").sound() || !listen.present():
	case link.Transport != LinkSCTPUDP:
		l.claimListener(listen, strings.ToUpper(string(link.Transport)), link.Listen)
	case listen.sound():
		l.claimListener(s.key("udp_port"), "UDP", netip.AddrPortFrom(link.Listen.Addr(), cmp.Or(link.UDPPort, sctpUDPPort)))
	}
}
