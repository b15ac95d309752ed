package media

import (
	"encoding/binary"
	"errors"
	"math"
	"net/netip"
	"os"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

const closedFD = -1

// A rawSocket is a non-blocking UDP socket that Go's own poller does not know about. It makes
// its own system calls, because the wrappers allocate an address for each datagram, and
// wake the scheduler's monitor thread for calls that cannot block.
type rawSocket struct {
	address netip.AddrPort
	poller  *poller

	// The lock is held across each system call: once closed, the number may be another call's.
	mu      sync.Mutex
	fd      int
	receive receiver
	// A batch, which cannot hold the locks of all its sockets, is counted here instead.
	borrowers sync.WaitGroup
}

// descriptorLimit returns how many descriptors the process may have.
func descriptorLimit() int {
	var limit unix.Rlimit
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // it fails only for a wrong argument
	return int(min(limit.Cur, math.MaxInt32))
}

// bindUDP returns a socket and its address, in which the kernel has filled in a port of 0.
func bindUDP(local netip.AddrPort) (fd int, bound netip.AddrPort, err error) {
	if local.Addr().Zone() != "" {
		return closedFD, local, errors.New("SDP cannot carry an IPv6 zone: use an address that needs none")
	}
	address, size := newSockaddr(local)
	fd, err = unix.Socket(int(address.family), unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return closedFD, local, os.NewSyscallError("socket", err)
	}
	_, _, errno := unix.RawSyscall(unix.SYS_BIND, uintptr(fd), uintptr(unsafe.Pointer(&address)), uintptr(size))
	if errno == 0 && local.Port() == 0 {
		_, _, errno = unix.RawSyscall(unix.SYS_GETSOCKNAME, uintptr(fd),
			uintptr(unsafe.Pointer(&address)), uintptr(unsafe.Pointer(&size)))
	}
	if errno != 0 {
		_ = unix.Close(fd)
		return closedFD, local, os.NewSyscallError("bind", errno)
	}
	return fd, address.addrPort(), nil
}

func (s *rawSocket) local() netip.AddrPort { return s.address }

func (s *rawSocket) handTo(receive receiver) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.receive = receive
}

// borrow keeps the descriptor open until borrowers.Done. It gives no receiver if the socket is closed.
func (s *rawSocket) borrow() (fd int, receive receiver) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fd == closedFD {
		return closedFD, nil
	}
	s.borrowers.Add(1)
	return s.fd, s.receive
}

// deliver passes one datagram, if there is one, to the receiver that the socket had when it was read.
func (s *rawSocket) deliver(w *workspace) (found bool) {
	var from sockaddr
	fromSize := uint32(unsafe.Sizeof(from))
	s.mu.Lock()
	size, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(s.fd), uintptr(unsafe.Pointer(&w.in)), bufferSize, 0,
		uintptr(unsafe.Pointer(&from)), uintptr(unsafe.Pointer(&fromSize)))
	receive := s.receive
	s.mu.Unlock()
	if errno == 0 && size < bufferSize {
		receive(w, w.in[:size], from.addrPort())
	}
	return errno == 0
}

func (s *rawSocket) send(datagram []byte, to netip.AddrPort) {
	address, addressSize := newSockaddr(to)
	s.mu.Lock()
	defer s.mu.Unlock()
	_, _, _ = unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.fd),
		uintptr(unsafe.Pointer(unsafe.SliceData(datagram))), uintptr(len(datagram)), 0,
		uintptr(unsafe.Pointer(&address)), uintptr(addressSize))
}

func (s *rawSocket) mark(dscp uint8) error {
	level, option := unix.IPPROTO_IP, unix.IP_TOS
	if s.address.Addr().Is6() {
		level, option = unix.IPPROTO_IPV6, unix.IPV6_TCLASS
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	class := int32(trafficClass(dscp))
	_, _, errno := unix.RawSyscall6(unix.SYS_SETSOCKOPT, uintptr(s.fd), uintptr(level), uintptr(option),
		uintptr(unsafe.Pointer(&class)), unsafe.Sizeof(class), 0)
	if errno != 0 {
		return os.NewSyscallError("setsockopt", errno)
	}
	return nil
}

func (s *rawSocket) close() {
	s.mu.Lock()
	fd := s.fd
	s.fd = closedFD
	s.mu.Unlock()
	s.borrowers.Wait()
	s.poller.remove(fd)
	_, _, _ = unix.RawSyscall(unix.SYS_CLOSE, uintptr(fd), 0, 0)
}

// A sockaddr has the layout of both sockaddr_in and sockaddr_in6.
type sockaddr struct {
	family uint16
	port   [2]byte
	ip4    [4]byte  // the flow label in IPv6
	ip6    [16]byte // padding in IPv4
	_      uint32   // the zone
}

func newSockaddr(a netip.AddrPort) (s sockaddr, size uint32) {
	binary.BigEndian.PutUint16(s.port[:], a.Port())
	if a.Addr().Is4() {
		s.family, s.ip4 = unix.AF_INET, a.Addr().As4()
		return s, unix.SizeofSockaddrInet4
	}
	s.family, s.ip6 = unix.AF_INET6, a.Addr().As16()
	return s, unix.SizeofSockaddrInet6
}

func (s *sockaddr) addrPort() netip.AddrPort {
	ip := netip.AddrFrom4(s.ip4)
	if s.family == unix.AF_INET6 {
		ip = netip.AddrFrom16(s.ip6).Unmap()
	}
	return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(s.port[:]))
}
