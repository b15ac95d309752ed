package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"
)

// A SIPTransport carries SIP.
type SIPTransport string

// The SIP transports.
const (
	SIPUDP SIPTransport = "udp"
	SIPTCP SIPTransport = "tcp"
)

// SIP is the VoIP side.
type SIP struct {
	Listen    []Listener
	Advertise netip.Addr // our address in messages, where it is not the listener's; may be unset
	Peers     []Peer
}

// A Listener is one SIP socket.
type Listener struct {
	Transport SIPTransport
	Address   netip.AddrPort
}

// A Peer is a SIP neighbour that may call us and that routes may name.
type Peer struct {
	Interworking
	Name      string
	Host      string // an IP address without brackets, or a host name
	Port      uint16
	Transport SIPTransport
	AnyPort   bool // it may call from any port of its address
	Trusted   bool
	Timeout   time.Duration // how long it may be silent to an INVITE; 0 leaves that to SIP's own timer
	// Entries that override the cause tables.
	StatusToCause map[int]uint8
	CauseToStatus map[uint8]int
}

const sipPort = 5060

var (
	parseSIPTransport = oneOf(SIPUDP, SIPTCP)
	parseStatus       = between(400, 699)
	parseCause        = between[uint8](1, 127)
)

func (l *loader) readSIP(f *field) {
	s := f.section("listen", "advertise", "peers")
	listen, advertise := s.key("listen"), s.key("advertise")
	l.readListeners(listen)
	for _, each := range l.SIP.Listen {
		if ip := each.Address.Addr(); ip.IsUnspecified() {
			advertise.required(fmt.Sprintf("the address at which peers reach us, since %v cannot stand in a message", ip))
		}
	}
	l.SIP.Advertise = read(advertise, netip.Addr{}, parseHostIP)
	l.readPeers(s.key("peers"), listen)
}

func (l *loader) readListeners(f *field) {
	add := func(f *field, each Listener) {
		l.claimListener(f, strings.ToUpper(string(each.Transport)), each.Address)
		l.SIP.Listen = append(l.SIP.Listen, each)
	}
	if f.absent() {
		add(f, Listener{SIPUDP, netip.AddrPortFrom(loopback, sipPort)})
	}
	for _, item := range f.notEmpty("a listener, like udp:127.0.0.1:5060").items() {
		if each := read(item, Listener{}, parseListener); item.sound() {
			add(item, each)
		}
	}
}

func parseListener(text string) (Listener, error) {
	word, rest, _ := strings.Cut(text, ":")
	transport, err := parseSIPTransport(word)
	if err != nil {
		return Listener{}, fmt.Errorf("%q does not start with udp: or tcp: write it like udp:127.0.0.1:5060", text)
	}
	a, err := ownAddress(sipPort)(rest)
	return Listener{transport, a}, err
}

// An endpoint is what tells one peer from another.
type endpoint struct {
	host      string
	port      uint16
	transport SIPTransport
}

var peerKeys = []string{"name", "address", "transport", "any_port", "trusted", "timeout", "causes"}

func (l *loader) readPeers(f, listen *field) {
	l.namesUnknown = l.namesUnknown || f.hidden
	owners := map[endpoint]section{}
	for _, s := range f.sections("peer", slices.Concat(peerKeys, interworkingKeys)...) {
		address, transport := s.key("address"), s.key("transport")
		at := need(address, "its IP address or host name, like 192.0.2.1:5060", parsePeerAddress)
		at.transport = read(transport, SIPUDP, parseSIPTransport)
		if address.sound() && transport.sound() {
			if other, taken := owners[at]; taken {
				address.fail("%s (line %d) has the same address, port and transport: keep one of the two", other.path, other.line)
			}
			owners[at] = s
		}
		serves := func(each Listener) bool { return each.Transport == at.transport }
		if transport.sound() && listen.sound() && !slices.ContainsFunc(l.SIP.Listen, serves) {
			transport.fail("there is no %s listener: add one to sip: listen, like %[1]s:127.0.0.1:5060", at.transport)
		}
		causes := s.key("causes").section("to_isup", "to_sip")
		l.SIP.Peers = append(l.SIP.Peers, Peer{
			Name: l.claimTarget(s.key("name")),
			Host: at.host, Port: at.port, Transport: at.transport,
			Interworking:  l.readInterworking(s),
			AnyPort:       read(s.key("any_port"), false, parseBool),
			Trusted:       read(s.key("trusted"), false, parseBool),
			Timeout:       read(s.key("timeout"), 0, parseTimeout),
			StatusToCause: readTable(causes.key("to_isup"), "486: 17", parseStatus, parseCause),
			CauseToStatus: readTable(causes.key("to_sip"), "17: 486", parseCause, parseStatus),
		})
	}
}

func parsePeerAddress(text string) (endpoint, error) {
	errSyntax := fmt.Errorf("%q is not an IP address or a host name: write it like 192.0.2.1:5060 or sip.example.net", text)
	host, port, err := splitPort(text, sipPort)
	if err != nil || port == 0 {
		return endpoint{}, errSyntax
	}
	if _, err := parseIP(host); err == nil {
		ip, err := parseHostIP(host)
		return endpoint{host: ip.String(), port: port}, err
	}
	if host, err = parseDomain(host); err != nil {
		return endpoint{}, errSyntax
	}
	return endpoint{host: host, port: port}, nil
}

// readTable reads a mapping whose keys are values too. It returns nil for an empty one.
func readTable[K comparable, V any](f *field, example string, key parseFunc[K], value parseFunc[V]) map[K]V {
	entries := f.entries(example)
	if len(entries) == 0 {
		return nil
	}
	table := map[K]V{}
	for _, e := range entries {
		row := f.child(printable(e.key), e.line, e.value)
		k, err := key(e.key)
		if _, taken := table[k]; err == nil && taken {
			err = fmt.Errorf("%v is listed twice: remove one", k)
		}
		if err != nil {
			row.fail("%v", err)
			continue
		}
		table[k] = need(row, example, value)
	}
	return table
}
