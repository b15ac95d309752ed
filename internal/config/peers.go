package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
)

// A Peer is a SIP neighbour that may call us and that routes may name.
type Peer struct {
	Interworking
	Name      string
	Host      string // an IP address without brackets, or a host name; empty if it only calls in
	Port      uint16 // 0 leaves it to the name's SRV records
	Transport SIPTransport
	AnyPort   bool // it may call from any port of its address
	Trusted   bool
	Timeout   time.Duration // how long it may be silent to an INVITE; 0 leaves that to SIP's own timer
	// Entries that override the cause tables.
	StatusToCause map[int]uint8
	CauseToStatus map[uint8]int

	AnyAddress        bool    // it is known by its password or certificate alone
	AuthIn, AuthOut   Account // what it proves to us, and we to it
	CertificateName   string  // with TLS
	ClientCertificate bool    // it must show one in order to call

	PRACK           PRACK
	SessionTimer    time.Duration // 0 leaves the asking to the peer
	RefuseRedirects bool
	Probe           time.Duration // between OPTIONS; 0 for none
	MaxCalls        int           // 0 for no limit, as is the next
	MaxCallRate     int           // a second
}

// An Account is for digest authentication. It is empty if there is none.
type Account struct{ Username, Password string }

// PRACK says when provisional responses are acknowledged.
type PRACK uint8

// The uses of PRACK.
const (
	PRACKSupported PRACK = iota
	PRACKRequired
	PRACKOff
)

var (
	peerKeys = []string{
		"name", "address", "transport", "any_port", "trusted", "timeout", "causes",
		"any_address", "auth_in", "auth_out", "certificate_name", "client_certificate",
		"prack", "session_timer", "follow_redirects", "probe", "max_calls", "max_call_rate",
	}
	parsePRACK = choose([]choice[PRACK]{{"supported", PRACKSupported}, {"required", PRACKRequired}, {"off", PRACKOff}})
)

// An endpoint is where a peer is.
type endpoint struct {
	host      string
	port      uint16
	transport SIPTransport
}

// An identity is what tells one peer's requests from another's.
type identity struct {
	endpoint
	username, certificate string
}

func (l *loader) readPeers(f, listen *field) {
	l.namesUnknown = l.namesUnknown || f.hidden
	owners := map[identity]section{}
	claim := func(s section, f *field, id identity, what string) {
		if other, taken := owners[id]; taken && f.sound() {
			f.fail("%s (line %d) has the same %s: keep one of the two", other.path, other.line, what)
		}
		owners[id] = s
	}
	for _, s := range f.sections("peer", slices.Concat(peerKeys, interworkingKeys)...) {
		p := l.readPeer(s)
		address, transport := s.key("address"), s.key("transport")
		if p.Host != "" && address.sound() && transport.sound() {
			claim(s, address, identity{endpoint: endpoint{p.Host, p.Port, p.Transport}}, "address, port and transport")
		}
		if p.AuthIn.Username != "" {
			claim(s, s.key("auth_in"), identity{username: p.AuthIn.Username}, "username")
		}
		if p.AnyAddress && p.ClientCertificate {
			claim(s, s.key("certificate_name"), identity{certificate: p.CertificateName}, "certificate name")
		}
		serves := func(each Listener) bool { return each.Transport == p.Transport }
		if transport.sound() && listen.sound() && !slices.ContainsFunc(l.SIP.Listen, serves) {
			transport.fail("there is no %s listener: add one to sip: listen, like %[1]s:127.0.0.1:%d", p.Transport, p.Transport.port())
		}
		l.SIP.Peers = append(l.SIP.Peers, p)
	}
}

func (l *loader) readPeer(s section) Peer {
	causes := s.key("causes").section("to_isup", "to_sip")
	p := Peer{
		Name:            l.claimTarget(s.key("name")),
		Interworking:    l.readInterworking(s),
		Transport:       read(s.key("transport"), SIPUDP, parseSIPTransport),
		AnyPort:         read(s.key("any_port"), false, parseBool),
		AnyAddress:      read(s.key("any_address"), false, parseBool),
		Trusted:         read(s.key("trusted"), false, parseBool),
		Timeout:         read(s.key("timeout"), 0, parseTimeout),
		StatusToCause:   readTable(causes.key("to_isup"), "486: 17", parseStatus, parseCause),
		CauseToStatus:   readTable(causes.key("to_sip"), "17: 486", parseCause, parseStatus),
		AuthIn:          readAccount(s.key("auth_in")),
		AuthOut:         readAccount(s.key("auth_out")),
		PRACK:           read(s.key("prack"), PRACKSupported, parsePRACK),
		SessionTimer:    read(s.key("session_timer"), 0, intervalWithin(90*time.Second, 24*time.Hour)),
		RefuseRedirects: !read(s.key("follow_redirects"), true, parseBool),
		Probe:           read(s.key("probe"), 0, intervalWithin(time.Second, time.Hour)),
		MaxCalls:        read(s.key("max_calls"), 0, between(1, mostCalls)),
		MaxCallRate:     read(s.key("max_call_rate"), 0, between(1, highestRate)),
	}
	p.readAddress(s)
	p.readCertificate(s)
	if p.AnyAddress && s.sound() && p.AuthIn.Username == "" && !p.ClientCertificate {
		s.key("any_address").fail("would let anybody call: add auth_in, or client_certificate")
	}
	return p
}

func (p *Peer) readAddress(s section) {
	address := s.key("address")
	if p.AnyAddress && address.absent() {
		s.key("probe").onlyWith("an address")
		return
	}
	at := need(address, "its IP address or host name, like 192.0.2.1:5060", peerAddress(p.Transport.port()))
	p.Host, p.Port = at.host, at.port
}

func (p *Peer) readCertificate(s section) {
	name, client := s.key("certificate_name"), s.key("client_certificate")
	if p.Transport != SIPTLS {
		if s.key("transport").sound() {
			name.onlyWith("transport: tls")
			client.onlyWith("transport: tls")
		}
		return
	}
	if p.ClientCertificate = read(client, false, parseBool); p.ClientCertificate && s.key("address").absent() {
		name.required("the name in the peer's certificate, like sbc.example.net")
	}
	p.CertificateName = cmp.Or(read(name, "", parseHostOrName), p.Host)
}

func readAccount(f *field) Account {
	if !f.present() {
		return Account{}
	}
	s := f.section("username", "password")
	return Account{
		Username: need(s.key("username"), "the user name for digest authentication", parseText),
		Password: need(s.key("password"), "the user's password", parsePassword),
	}
}

// parsePassword keeps the value out of its error.
func parsePassword(text string) (string, error) {
	if _, err := parseText(text); err != nil {
		return "", errors.New("is empty, or holds an invisible character: give one that can be typed")
	}
	return text, nil
}

// intervalWithin reads a duration within bounds, or 0 for never.
func intervalWithin(least, most time.Duration) parseFunc[time.Duration] {
	return func(text string) (time.Duration, error) {
		d, err := parseInterval(text)
		if err == nil && d != 0 && (d < least || d > most) {
			err = fmt.Errorf("%s does not fit: give from %gs to %gh, or 0 for none", text, least.Seconds(), most.Hours())
		}
		return d, err
	}
}

// parseHostOrName reads an IP address or a host name.
func parseHostOrName(text string) (string, error) {
	if _, err := parseIP(text); err == nil {
		ip, err := parseHostIP(text)
		return ip.String(), err
	}
	return parseDomain(text)
}

// peerAddress gives the default port to an IP address only.
func peerAddress(defaultPort uint16) parseFunc[endpoint] {
	return func(text string) (endpoint, error) {
		errSyntax := fmt.Errorf("%q is not an IP address or a host name: write it like 192.0.2.1:5060 or sip.example.net", text)
		given, port, err := splitPort(text, defaultPort)
		if err != nil || port == 0 {
			return endpoint{}, errSyntax
		}
		host, err := parseHostOrName(given)
		switch _, notIP := parseIP(given); {
		case notIP != nil && err != nil:
			return endpoint{}, errSyntax
		case notIP != nil && given == text:
			port = 0
		}
		return endpoint{host: host, port: port}, err
	}
}
