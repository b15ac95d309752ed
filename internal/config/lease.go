package config

import (
	"fmt"
	"net/netip"
	"slices"
	"time"
)

const defaultLeasePort = 8081

// A Lease keeps a node to one process, and its circuits to itself.
type Lease struct {
	Machines []netip.AddrPort // that may be the node; empty if there is no lease
	Address  netip.Addr       // the service address, which moves between two machines
	Term     time.Duration
}

// readLease comes after all that binds an address.
func (l *loader) readLease(f, store *field) {
	if !f.present() {
		return
	}
	s := f.section("machines", "address", "term")
	machines, address := s.key("machines"), s.key("address")
	const what = "this machine's own address, and that of any standby"
	l.Lease = Lease{
		Machines: readList(machines.required(what).notEmpty(what), farAddress(defaultLeasePort)),
		Address:  read(address, netip.Addr{}, parseHostIP),
		Term:     read(s.key("term"), 3*time.Second, parseTerm),
	}
	if store.sound() && (l.Store.URL == "" || l.Store.Node == "") {
		f.fail("needs store: url and store: node: give the PostgreSQL that the nodes share, and this node's name")
	}
	switch all := l.Lease.Machines; {
	case len(all) > 2:
		machines.fail("has %d addresses, and a node has at most one standby: give two", len(all))
	case len(all) == 2:
		checkFamily(machines, all[0].Addr(), all[1].Addr())
		address.required("the service address, which moves between the two machines")
		l.checkMovable(machines, address)
	}
	for _, machine := range l.Lease.Machines {
		l.claimListener(machines, "TCP", machine)
	}
}

// checkMovable finds now what would otherwise fail at the take-over.
func (l *loader) checkMovable(machines, address *field) {
	fixed := func(a netip.Addr) bool {
		return slices.ContainsFunc(l.Lease.Machines, func(m netip.AddrPort) bool { return m.Addr() == a })
	}
	if fixed(l.Lease.Address) {
		address.fail("%v is a machine's own: give one that moves between them", l.Lease.Address)
		return
	}
	check := func(what string, a netip.Addr) {
		if fixed(a) && machines.sound() {
			machines.fail("%s is on %v, which calls cannot take to the other machine: put it on the service address", what, a)
		}
	}
	for _, listener := range l.SIP.Listen {
		check("sip: listen", listener.Address.Addr())
	}
	for _, block := range l.voicePorts {
		if block.ours {
			check(block.field.path, block.address)
		}
	}
}

func parseTerm(text string) (time.Duration, error) {
	d, err := parseInterval(text)
	if err == nil && (d < time.Second || d > time.Minute) {
		err = fmt.Errorf("%s does not fit: give from 1s to 1m", text)
	}
	return d, err
}
