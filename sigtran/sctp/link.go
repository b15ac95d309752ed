package sctp

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/userspace"
)

const (
	sctpProtocol = "132"

	// socketBuffer holds a full window of small packets, where the system allows so much.
	socketBuffer = 4 << 20
)

// A link carries the packets of user-space SCTP over a UDP or raw IP socket.
type link struct {
	socket   addressedSocket
	local    netip.AddrPort // the port is UDP's, or on raw IP the one SCTP port that the link serves
	claim    io.Closer      // on raw IP, what keeps that port ours
	wildcard bool
}

// openLink binds a UDP socket in either case. The kernel knows nothing of the ports used over raw
// IP, so holding the UDP port of the same number is what stops two processes from taking one SCTP
// port and aborting each other's associations.
func openLink(by carrier, local netip.AddrPort) (*link, error) {
	addr := local.Addr()
	udp, err := net.ListenUDP(network("udp", addr), net.UDPAddrFromAddrPort(local))
	if err != nil {
		return nil, fmt.Errorf("take UDP port %v for user-space SCTP: %w", local, errors.Unwrap(err))
	}
	l := &link{local: netip.AddrPortFrom(addr, udpAddr(udp.LocalAddr()).Port()), wildcard: addr.IsUnspecified()}
	if by == overUDP {
		l.socket = newAddressedSocket(udp, addr)
		return l, nil
	}
	raw, err := net.ListenIP(network("ip", addr)+":"+sctpProtocol, ipAddr(addr))
	if err != nil {
		udp.Close()
		return nil, err
	}
	l.socket, l.claim = newAddressedSocket(raw, addr), udp
	return l, nil
}

func ipAddr(a netip.Addr) *net.IPAddr { return &net.IPAddr{IP: a.AsSlice(), Zone: a.Zone()} }

func (l *link) ReadPacket(b []byte) (int, userspace.Path, error) {
	n, from, to, err := l.socket.receive(b)
	path := userspace.Path{Local: l.local.Addr()}
	switch from := from.(type) {
	case *net.UDPAddr:
		remote := udpAddr(from)
		path.Remote, path.UDPPort = remote.Addr(), remote.Port()
	case *net.IPAddr:
		remote, _ := netip.AddrFromSlice(from.IP)
		path.Remote = remote.Unmap().WithZone(from.Zone)
	}
	if local, ok := netip.AddrFromSlice(to); ok {
		path.Local = local.Unmap().WithZone(path.Remote.Zone())
	}
	return n, path, err
}

func (l *link) WritePacket(b []byte, path userspace.Path) error {
	var from net.IP
	if l.wildcard {
		from = path.Local.AsSlice()
	}
	if l.claim != nil {
		return l.socket.send(b, from, ipAddr(path.Remote))
	}
	return l.socket.send(b, from, net.UDPAddrFromAddrPort(netip.AddrPortFrom(path.Remote, path.UDPPort)))
}

func (l *link) Close() error {
	if l.claim != nil {
		defer l.claim.Close()
	}
	return l.socket.Close()
}

// An addressedSocket, when bound to all addresses, tells which of them a packet came to, and
// sends from the one it is told. A peer takes answers only from the address that it dialled.
type addressedSocket interface {
	receive(b []byte) (n int, from net.Addr, to net.IP, err error)
	send(b []byte, from net.IP, to net.Addr) error
	io.Closer
}

type bufferedSocket interface {
	net.PacketConn
	SetReadBuffer(int) error
}

// newAddressedSocket does without what the system refuses. Windows tells no local addresses, and
// there the routing table picks them.
func newAddressedSocket(socket bufferedSocket, bound netip.Addr) addressedSocket {
	_ = socket.SetReadBuffer(socketBuffer)
	if bound.Is4() {
		s := socket4{ipv4.NewPacketConn(socket)}
		_ = s.SetControlMessage(ipv4.FlagDst, bound.IsUnspecified())
		return s
	}
	s := socket6{ipv6.NewPacketConn(socket)}
	_ = s.SetControlMessage(ipv6.FlagDst, bound.IsUnspecified())
	return s
}

type socket4 struct{ *ipv4.PacketConn }

func (s socket4) receive(b []byte) (n int, from net.Addr, to net.IP, err error) {
	n, control, from, err := s.ReadFrom(b)
	if control != nil {
		to = control.Dst
	}
	return n, from, to, err
}

func (s socket4) send(b []byte, from net.IP, to net.Addr) error {
	_, err := s.WriteTo(b, &ipv4.ControlMessage{Src: from}, to)
	return err
}

type socket6 struct{ *ipv6.PacketConn }

func (s socket6) receive(b []byte) (n int, from net.Addr, to net.IP, err error) {
	n, control, from, err := s.ReadFrom(b)
	if control != nil {
		to = control.Dst
	}
	return n, from, to, err
}

func (s socket6) send(b []byte, from net.IP, to net.Addr) error {
	_, err := s.WriteTo(b, &ipv6.ControlMessage{Src: from}, to)
	return err
}
