package sipua

import (
	"encoding/binary"
	"net"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The socket never blocks, so these system calls are made without telling Go's scheduler. Telling it
// wakes its monitor thread whenever the process has been idle, which costs more than the datagram.

// sendDatagram never waits. With the socket's buffer full the datagram is lost, as it might be
// anywhere else on its way.
func sendDatagram(conn *net.UDPConn, data []byte, to netip.AddrPort) error {
	if to.Addr().Zone() != "" {
		_, err := conn.WriteToUDPAddrPort(data, to)
		return err
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var errno syscall.Errno
	err = raw.Control(func(fd uintptr) {
		address := newSockaddr(to)
		_, _, errno = syscall.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)), 0,
			uintptr(unsafe.Pointer(&address)), unsafe.Sizeof(address))
	})
	if errno == 0 || errno == syscall.EAGAIN || errno == syscall.ENOBUFS {
		return err
	}
	return errno
}

// receiveDatagram waits for the next datagram. It leaves IPv6 to package net, which knows the names
// of the zones.
func receiveDatagram(conn *net.UDPConn, buffer []byte) (int, netip.AddrPort, error) {
	if !addrPort(conn.LocalAddr()).Addr().Is4() {
		return conn.ReadFromUDPAddrPort(buffer)
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, netip.AddrPort{}, err
	}
	var (
		n     uintptr
		from  sockaddr
		errno syscall.Errno
	)
	err = raw.Read(func(fd uintptr) (done bool) {
		size := uint32(unsafe.Sizeof(from))
		n, _, errno = syscall.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(unsafe.SliceData(buffer))), uintptr(len(buffer)), 0,
			uintptr(unsafe.Pointer(&from)), uintptr(unsafe.Pointer(&size)))
		return errno != syscall.EAGAIN
	})
	switch {
	case err != nil:
		return 0, netip.AddrPort{}, err
	case errno != 0:
		return 0, netip.AddrPort{}, errno
	}
	return int(n), netip.AddrPortFrom(netip.AddrFrom4(from.ip4), binary.BigEndian.Uint16(from.port[:])), nil
}

// A sockaddr has the layout of both sockaddr_in and sockaddr_in6.
type sockaddr struct {
	family uint16
	port   [2]byte
	ip4    [4]byte  // the flow label in IPv6
	ip6    [16]byte // padding in IPv4
	_      uint32   // the zone
}

func newSockaddr(a netip.AddrPort) sockaddr {
	s := sockaddr{family: syscall.AF_INET6, ip6: a.Addr().As16()}
	if a.Addr().Is4() {
		s = sockaddr{family: syscall.AF_INET, ip4: a.Addr().As4()}
	}
	binary.BigEndian.PutUint16(s.port[:], a.Port())
	return s
}
