package sim

import (
	"net/netip"

	"github.com/tandem-gw/tandem/internal/sipua"
)

// A SIPNetwork is a sipua.Network in memory. Whatever address the gateway sends to, nothing leaves
// the process.
type SIPNetwork struct {
	Gateway netip.AddrPort
	// Deliver takes what the gateway sends, on one of its loops. It reports false for a transport
	// failure.
	Deliver func(*sipua.Message) bool
	// Hosts gives the addresses of a name.
	Hosts func(name string) []netip.Addr
	// Services, if set, gives its SRV records.
	Services func(name string) []sipua.Service

	receive func(sipua.Flow, []byte)
}

// Attach is for gateway.Options.
func (n *SIPNetwork) Attach(receive func(sipua.Flow, []byte)) sipua.Network {
	n.receive = receive
	return n
}

// Phone returns a phone at an address.
func (n *SIPNetwork) Phone(p sipua.Protocol, address netip.AddrPort) *Phone {
	flow, _ := n.Flow(p, address)
	return &Phone{Address: address, Protocol: p, Send: func(data []byte) { n.receive(flow, data) }}
}

// Flow implements sipua.Network.
func (n *SIPNetwork) Flow(p sipua.Protocol, remote netip.AddrPort) (sipua.Flow, bool) {
	return sipua.Flow{Protocol: p, Local: n.Gateway, Remote: remote}, true
}

// Send implements sipua.Network.
func (n *SIPNetwork) Send(flow sipua.Flow, data []byte, failed func()) {
	m, _ := sipua.Parse(data, sipua.Flow{Protocol: flow.Protocol, Local: flow.Remote, Remote: flow.Local})
	if (m == nil || !n.Deliver(m)) && failed != nil {
		failed()
	}
}

// Resolve implements sipua.Network.
func (n *SIPNetwork) Resolve(host string, done func([]netip.Addr)) { done(n.Hosts(host)) }

// Discover implements sipua.Network.
func (n *SIPNetwork) Discover(host string, _ sipua.Protocol, done func([]sipua.Service)) {
	if n.Services == nil {
		done(nil)
		return
	}
	done(n.Services(host))
}
