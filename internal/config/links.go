package config

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A LinkProtocol carries MTP3's messages.
type LinkProtocol uint8

// The link protocols.
const (
	M3UA LinkProtocol = iota
	M2PA
)

func (p LinkProtocol) String() string { return linkProtocols[p].word }

// A LinkTransport carries a link's protocol.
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

// A Link is one association. It has either Connect or Listen.
type Link struct {
	Name      string
	Protocol  LinkProtocol
	Transport LinkTransport
	Connect   netip.AddrPort
	Listen    netip.AddrPort
	Local     netip.AddrPort // with Connect; may be unset
	// The further addresses of a multi-homed end: of Listen or Local, and of Connect.
	MoreOwn, MoreFar []netip.Addr
	Allow            []netip.Prefix // with Listen: who may connect; empty means anyone who can reach it
	// The ports of the UDP encapsulation, for sctp-udp.
	UDPPort, PeerUDPPort uint16

	Reaches  []mtp3.PointCode
	Priority int // the lowest carries the traffic

	// These are M3UA's.
	Role               Role
	RoutingContext     *uint32
	PeerRoutingContext *uint32 // asks an IPSP for the double exchange
	NetworkAppearance  *uint32
	TrafficMode        m3ua.TrafficMode
	Standby            bool
	Heartbeat          time.Duration

	// These are M2PA's.
	Adjacent mtp3.PointCode
	Code     uint8
}

// InSetWith reports whether both are M2PA links to one neighbour.
func (l Link) InSetWith(other Link) bool {
	return l.Protocol == M2PA && other.Protocol == M2PA && l.Adjacent == other.Adjacent
}

// InServerWith reports whether both lead to processes of one application server.
func (l Link) InServerWith(other Link) bool {
	return l.Role == RoleSG && other.Role == RoleSG && l.RoutingContext != nil && other.RoutingContext != nil &&
		*l.RoutingContext == *other.RoutingContext && sameMembers(l.Reaches, other.Reaches)
}

// ListensWith reports whether both take their associations from one socket.
func (l Link) ListensWith(other Link) bool {
	return l.Listen.Port() != 0 && l.Listen == other.Listen && slices.Equal(l.MoreOwn, other.MoreOwn) &&
		l.Protocol == other.Protocol && l.Transport == other.Transport && l.UDPPort == other.UDPPort
}

func sameMembers(a, b []mtp3.PointCode) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

var (
	linkProtocols = []choice[LinkProtocol]{M3UA: {"m3ua", M3UA}, M2PA: {"m2pa", M2PA}}
	trafficModes  = []choice[m3ua.TrafficMode]{{"override", m3ua.Override}, {"load-share", m3ua.LoadShare}}

	linkKeys = []string{"name", "protocol", "transport", "connect", "listen", "local", "allow", "udp_port", "peer_udp_port", "reaches", "priority"}
	m3uaKeys = []string{"role", "routing_context", "peer_routing_context", "network_appearance", "traffic_mode", "standby", "heartbeat"}
	m2paKeys = []string{"adjacent_point_code", "link_code"}
)

func (l *loader) readLinks(f *field) {
	l.reach.unknown = !f.sound()
	names := map[string]*field{}
	for _, s := range f.sections("link", slices.Concat(linkKeys, m3uaKeys, m2paKeys)...) {
		link := Link{
			Name:     claimName(s.key("name"), names),
			Protocol: read(s.key("protocol"), M3UA, choose(linkProtocols)),
			Priority: read(s.key("priority"), 1, between(0, math.MaxUint16)),
		}
		readLinkEnds(s, &link)
		switch {
		case !s.key("protocol").sound():
		case link.Protocol == M2PA:
			l.readM2PA(s, &link)
		default:
			readM3UA(s, &link)
		}
		l.readReaches(s, &link)
		l.claimLinkListener(s, link)
		l.SS7.Links, l.reach.links = append(l.SS7.Links, link), append(l.reach.links, s)
	}
}

func readM3UA(s section, link *Link) {
	link.Role = read(s.key("role"), RoleASP, oneOf(RoleASP, RoleSG, RoleIPSP))
	link.RoutingContext = readOptional(s.key("routing_context"), parseUint32)
	link.PeerRoutingContext = readOptional(s.key("peer_routing_context"), parseUint32)
	link.NetworkAppearance = readOptional(s.key("network_appearance"), parseUint32)
	link.TrafficMode = read(s.key("traffic_mode"), 0, choose(trafficModes))
	link.Standby = read(s.key("standby"), false, parseBool)
	link.Heartbeat = read(s.key("heartbeat"), 10*time.Second, parseInterval)
	if s.key("role").sound() && link.Role != RoleIPSP {
		s.key("peer_routing_context").onlyWith("role ipsp")
	}
	if s.key("role").sound() && link.Role != RoleASP {
		s.key("standby").onlyWith("role asp")
	}
	for _, key := range m2paKeys {
		s.key(key).onlyWith("protocol m2pa")
	}
}

func (l *loader) readM2PA(s section, link *Link) {
	link.Adjacent = need(s.key("adjacent_point_code"), "the point code at the link's other end", l.parseFarPointCode)
	link.Code = read(s.key("link_code"), 0, between[uint8](0, 15))
	if l.SS7.Format == mtp3.Bits16 {
		s.key("protocol").fail("m2pa lacks Japan's network management, which 16-bit point codes call for: use m3ua")
	}
	for _, key := range m3uaKeys {
		s.key(key).onlyWith("protocol m3ua")
	}
}

// checkLinkGroups holds each link against the earlier ones that it works with.
func (l *loader) checkLinkGroups() {
	for i, link := range l.SS7.Links {
		for j, other := range l.SS7.Links[:i] {
			if s := l.reach.links[i]; s.sound() && l.reach.links[j].sound() {
				checkLinkPair(s, link, other)
			}
		}
	}
}

func checkLinkPair(s section, link, other Link) {
	differs := func(key, group string) {
		s.key(key).fail("differs from that of link %q, which leads to the same %s: give both the same", other.Name, group)
	}
	switch set := link.InSetWith(other); {
	case set && link.Code == other.Code:
		s.key("link_code").fail("%d is also that of link %q, to the same neighbour: give each its own", link.Code, other.Name)
	case set && !sameMembers(link.Reaches, other.Reaches):
		differs("reaches", "neighbour")
	case set && link.Priority != other.Priority:
		differs("priority", "neighbour")
	case link.InServerWith(other) && link.TrafficMode != other.TrafficMode:
		differs("traffic_mode", "application server")
	}
}
