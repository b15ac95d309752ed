package tap

import (
	"cmp"
	"net/netip"
)

// The ports by which Wireshark knows the protocols.
const (
	portDNS = 53
	portSIP = 5060

	portMGCPGateway, portMGCPAgent = 2427, 2727
)

// A path is one direction between two endpoints of the same IP version.
type path struct{ from, to netip.AddrPort }

// pathOf gives the endpoints that the capture shows for a message: the real ones, as far as
// Wireshark would decode the message between them.
func pathOf(m Message) path {
	localAddr, remoteAddr := addresses(m.Local.Addr(), m.Remote.Addr())
	localPort, remotePort := ports(m)
	local, remote := netip.AddrPortFrom(localAddr, localPort), netip.AddrPortFrom(remoteAddr, remotePort)
	if m.Sent {
		return path{local, remote}
	}
	return path{remote, local}
}

func addresses(local, remote netip.Addr) (netip.Addr, netip.Addr) {
	local, remote = local.Unmap().WithZone(""), remote.Unmap().WithZone("")
	local = orLoopback(local, remote, 1)
	remote = orLoopback(remote, local, 2)
	if local.Is4() != remote.Is4() {
		return netip.AddrFrom16(local.As16()), netip.AddrFrom16(remote.As16())
	}
	return local, remote
}

// orLoopback replaces an unset or wildcard address by a loopback one of its peer's IP version.
func orLoopback(addr, peer netip.Addr, host byte) netip.Addr {
	switch {
	case addr.IsValid() && !addr.IsUnspecified():
		return addr
	case peer.Is6() && !peer.IsUnspecified():
		return netip.IPv6Loopback()
	}
	return netip.AddrFrom4([4]byte{127, 0, 0, host})
}

func ports(m Message) (local, remote uint16) {
	local, remote = m.Local.Port(), m.Remote.Port()
	if over, ok := overSCTP[m.Protocol]; ok { // known by its payload protocol identifier, on any port
		return cmp.Or(local, over.port), cmp.Or(remote, over.port)
	}
	switch {
	case m.Protocol == MGCP:
		return portMGCPAgent, portMGCPGateway
	case m.Protocol == DNS && m.Sent == isResponse(m.Data):
		return portDNS, yieldTo(portDNS, remote)
	case m.Protocol == DNS:
		return yieldTo(portDNS, local), portDNS
	case remote == portSIP:
		return yieldTo(portSIP, local), portSIP
	}
	return portSIP, yieldTo(portSIP, remote)
}

func isResponse(dns []byte) bool { return len(dns) > 2 && dns[2]&0x80 != 0 }

// yieldTo moves a port above the well-known one, because Wireshark picks the protocol by the
// lower of the two. Port 2152 becomes 52152.
func yieldTo(wellKnown, port uint16) uint16 {
	if port < wellKnown {
		return 50000 + port
	}
	return port
}
