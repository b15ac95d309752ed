package sipua

import (
	"crypto/x509"
	"net/netip"
	"strings"
)

// A Protocol is a transport protocol, spelt as in Via.
type Protocol string

// The transport protocols.
const (
	UDP Protocol = "UDP"
	TCP Protocol = "TCP"
	TLS Protocol = "TLS"
)

// SIP's ports where none is named.
const (
	DefaultPort    = 5060
	defaultTLSPort = 5061
)

func (p Protocol) port() uint16 {
	if p == TLS {
		return defaultTLSPort
	}
	return DefaultPort
}

// Parameter is what a URI needs in order to name the protocol.
func (p Protocol) Parameter() string {
	if p == UDP || p == "" {
		return ""
	}
	return ";transport=" + strings.ToLower(string(p))
}

// A Flow is the way between one of our listeners and a neighbour.
type Flow struct {
	Protocol      Protocol
	Local, Remote netip.AddrPort
	Redial        netip.AddrPort // where to connect if there is no connection to Remote; unset, nowhere

	// These are for TLS.
	Name        string // that the certificate must have when we connect; if empty, the address
	Accepted    bool   // it was the neighbour that connected
	certificate *x509.Certificate
}

// A Network carries messages. No method blocks, and the functions that they are given may run on
// any goroutine.
type Network interface {
	// Flow finds the way to an address. It reports false if no listener suits it.
	Flow(p Protocol, remote netip.AddrPort) (Flow, bool)
	// Send sends data, which nobody changes afterwards. If it learns that it could not, it calls
	// failed, unless that is nil.
	Send(flow Flow, data []byte, failed func())
	// Resolve calls done once, with a host's addresses or none.
	Resolve(host string, done func([]netip.Addr))
	// Discover calls done once, with a host's SRV records or none. Given no protocol, it chooses one.
	Discover(host string, p Protocol, done func([]Service))
}
