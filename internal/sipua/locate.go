package sipua

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
)

// maxServices bounds the SRV records of a host that are looked into.
const maxServices = 16

// A Service is an SRV record.
type Service struct {
	Protocol         Protocol
	Host             string // empty if the record says that there is no such service
	Port             uint16
	Priority, Weight uint16
}

// Locate finds the flows to a hop, in the order in which to try them (RFC 3263, 4). It calls done on
// the loop: at once, unless the host is a name.
func (a *Agent) Locate(hop Hop, done func([]Flow)) {
	protocol := cmp.Or(hop.Transport, UDP)
	itself := []Service{{Protocol: protocol, Host: hop.Host, Port: cmp.Or(hop.Port, protocol.port())}}
	if addr, err := netip.ParseAddr(hop.Host); err == nil {
		done(a.flows(hop, itself[0], addr))
		return
	}
	if hop.Port != 0 {
		a.resolve(hop, itself, done)
		return
	}
	a.Network.Discover(hop.Host, hop.Transport, func(services []Service) {
		if len(services) == 0 {
			services = itself
		}
		a.Loop.Post(func() { a.resolve(hop, draw(services), done) })
	})
}

// resolve looks the services' hosts up side by side.
func (a *Agent) resolve(hop Hop, services []Service, done func([]Flow)) {
	found, left := make([][]Flow, len(services)), len(services)
	for i, service := range services {
		resolved := func(addrs []netip.Addr) {
			a.Loop.Post(func() {
				found[i] = a.flows(hop, service, addrs...)
				if left--; left == 0 {
					done(slices.Concat(found...))
				}
			})
		}
		if service.Host == "" {
			resolved(nil)
		} else {
			a.Network.Resolve(service.Host, resolved)
		}
	}
}

// flows has a certificate checked against the hop's name: DNS, which gave the service's, is not trusted.
func (a *Agent) flows(hop Hop, service Service, addrs ...netip.Addr) []Flow {
	var flows []Flow
	for _, addr := range addrs {
		if flow, ok := a.Network.Flow(service.Protocol, netip.AddrPortFrom(addr.Unmap(), service.Port)); ok {
			if flow.Protocol == TLS {
				flow.Name = hop.Host
			}
			flows = append(flows, flow)
		}
	}
	return flows
}

// draw orders services by priority, and those of one priority by lot: each comes first in proportion
// to its weight.
func draw(services []Service) []Service {
	type ticket struct {
		Service
		lot float64
	}
	const slight = 0.001 // a weight of zero still has a chance
	tickets := make([]ticket, len(services))
	for i, s := range services {
		tickets[i] = ticket{s, rand.ExpFloat64() / (float64(s.Weight) + slight)}
	}
	slices.SortFunc(tickets, func(a, b ticket) int { return cmp.Or(cmp.Compare(a.Priority, b.Priority), cmp.Compare(a.lot, b.lot)) })
	drawn := make([]Service, min(len(tickets), maxServices))
	for i := range drawn {
		drawn[i] = tickets[i].Service
	}
	return drawn
}
