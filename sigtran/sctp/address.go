package sctp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
)

// unmap gives an IPv4 address one spelling, whichever kind of socket reported it.
func unmap(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}

// network names a protocol for package net, in the family of an address.
func network(protocol string, a netip.Addr) string {
	if a.Is4() {
		return protocol + "4"
	}
	return protocol + "6"
}

func isSpecific(a netip.Addr) bool { return a.IsValid() && !a.IsUnspecified() }

func checkEnds(local, remote netip.AddrPort) error {
	if !isSpecific(remote.Addr()) || remote.Port() == 0 {
		return errors.New("the peer needs an address and a port")
	}
	if isSpecific(local.Addr()) && local.Addr().Is4() != remote.Addr().Is4() {
		return fmt.Errorf("local address %v is of another family: both must be IPv4 or IPv6", local.Addr())
	}
	return nil
}

// source fills in a missing local address with the one that the host would reach the peer from.
// Left to itself, the kernel would offer the peer every address of the host, reachable or not.
func source(local, remote netip.AddrPort) (netip.AddrPort, error) {
	if isSpecific(local.Addr()) {
		return local, nil
	}
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(remote)) // sends nothing
	if err != nil {
		return local, fmt.Errorf("find a route: %w", errors.Unwrap(err))
	}
	defer probe.Close()
	return netip.AddrPortFrom(udpAddr(probe.LocalAddr()).Addr(), local.Port()), nil
}

func udpAddr(a net.Addr) netip.AddrPort { return unmap(a.(*net.UDPAddr).AddrPort()) }
