//go:build unix

package sipua

import (
	"errors"
	"net"
	"net/netip"
	"syscall"
)

// sendDatagram never waits.
func sendDatagram(conn *net.UDPConn, data []byte, to netip.AddrPort) error {
	var address syscall.Sockaddr
	switch addr := to.Addr(); {
	case addr.Zone() != "":
		_, err := conn.WriteToUDPAddrPort(data, to)
		return err
	case addr.Is4():
		address = &syscall.SockaddrInet4{Addr: addr.As4(), Port: int(to.Port())}
	default:
		address = &syscall.SockaddrInet6{Addr: addr.As16(), Port: int(to.Port())}
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var sent error
	if err := raw.Control(func(fd uintptr) { sent = syscall.Sendto(int(fd), data, 0, address) }); err != nil {
		return err
	}
	if errors.Is(sent, syscall.EAGAIN) || errors.Is(sent, syscall.ENOBUFS) {
		return nil
	}
	return sent
}
