package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// A SIPTransport carries SIP.
type SIPTransport string

// The SIP transports.
const (
	SIPUDP SIPTransport = "udp"
	SIPTCP SIPTransport = "tcp"
	SIPTLS SIPTransport = "tls"
)

func (t SIPTransport) port() uint16 {
	if t == SIPTLS {
		return sipPort + 1
	}
	return sipPort
}

// A DigestAlgorithm is the hash function of digest authentication, spelt as in SIP.
type DigestAlgorithm string

// The digest algorithms.
const (
	DigestMD5    DigestAlgorithm = "MD5"
	DigestSHA256 DigestAlgorithm = "SHA-256"
)

// SIP is the VoIP side.
type SIP struct {
	Listen     []Listener
	Advertise  netip.Addr // our address in messages, where it is not the listener's; may be unset
	Peers      []Peer
	Groups     []Group
	TLS        TLS
	DNSServers []netip.AddrPort  // none for the system's
	Realm      string            // of our challenges
	Digest     []DigestAlgorithm // that they offer, in order
}

// A Listener is one SIP socket.
type Listener struct {
	Transport SIPTransport
	Address   netip.AddrPort
}

const sipPort = 5060

var (
	parseSIPTransport = oneOf(SIPUDP, SIPTCP, SIPTLS)
	parseDigest       = oneOf(DigestMD5, DigestSHA256)
	parseStatus       = between(400, 699)
	parseCause        = between[uint8](1, 127)
)

func (l *loader) readSIP(f *field) {
	const dnsPort = 53
	s := f.section("listen", "advertise", "peers", "groups", "tls", "dns_servers", "realm", "digest_algorithms")
	listen, advertise := s.key("listen"), s.key("advertise")
	l.readListeners(listen)
	for _, each := range l.SIP.Listen {
		if ip := each.Address.Addr(); ip.IsUnspecified() {
			advertise.required(fmt.Sprintf("the address at which peers reach us, since %v cannot stand in a message", ip))
		}
	}
	l.SIP.Advertise = read(advertise, netip.Addr{}, parseHostIP)
	if slices.ContainsFunc(l.SIP.Listen, func(each Listener) bool { return each.Transport == SIPTLS }) {
		l.SIP.TLS = l.readTLS(s.key("tls"))
	} else if listen.sound() {
		s.key("tls").onlyWith("a tls listener")
	}
	l.SIP.DNSServers = readList(s.key("dns_servers"), farAddress(dnsPort))
	l.SIP.Realm = read(s.key("realm"), "tandem", parseText)
	l.SIP.Digest = readList(s.key("digest_algorithms").notEmpty("MD5, SHA-256 or both"), parseDigest)
	if s.key("digest_algorithms").absent() {
		l.SIP.Digest = []DigestAlgorithm{DigestMD5, DigestSHA256} // many a client reads only the first, and has only MD5
	}
	l.readPeers(s.key("peers"), listen)
	l.readGroups(s.key("groups"))
}

func (l *loader) readListeners(f *field) {
	add := func(f *field, each Listener) {
		socket := "TCP"
		if each.Transport == SIPUDP {
			socket = "UDP"
		}
		l.claimListener(f, socket, each.Address)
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
		return Listener{}, fmt.Errorf("%q does not start with udp:, tcp: or tls: write it like udp:127.0.0.1:5060", text)
	}
	a, err := ownAddress(transport.port())(rest)
	return Listener{transport, a}, err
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
