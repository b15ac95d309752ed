package pump

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/internal/sipua"
)

const (
	maxDatagram = 1 << 16
	// A round reads so many batches of datagrams from one socket at the most, so that a flood there
	// does not starve the others.
	batchSize, maxBatches = 16, 16
)

// datagrams is a UDP socket that the pump reads.
type datagrams struct {
	socket
	receive func(from netip.AddrPort, data []byte)

	headers [batchSize]mmsghdr
	vectors [batchSize]unix.Iovec
	senders [batchSize]sockaddr
	buffers *[batchSize][maxDatagram]byte
}

type mmsghdr struct {
	unix.Msghdr
	size uint32
}

// Datagrams takes over a socket. It leaves alone one whose neighbours' addresses may have zones.
func (p *Pump) Datagrams(conn *net.UDPConn) (sipua.DatagramSocket, error) {
	if local := conn.LocalAddr().(*net.UDPAddr); local.IP.To4() == nil && (local.IP.IsUnspecified() || local.IP.IsLinkLocalUnicast()) {
		return nil, errors.ErrUnsupported
	}
	d := &datagrams{buffers: new([batchSize][maxDatagram]byte)}
	for i := range d.headers {
		d.vectors[i].Base = &d.buffers[i][0]
		d.vectors[i].SetLen(maxDatagram)
		d.headers[i].Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&d.senders[i])), Namelen: sockaddrSize, Iov: &d.vectors[i], Iovlen: 1}
	}
	return d, d.adopt(p, conn)
}

func (d *datagrams) Serve(receive func(from netip.AddrPort, data []byte)) error {
	d.receive = receive
	return d.watch(d)
}

func (d *datagrams) read() (more bool) {
	d.reading.Lock()
	defer d.reading.Unlock()
	for range maxBatches {
		count := d.readBatch()
		for i := range count {
			d.receive(d.senders[i].address(), d.buffers[i][:d.headers[i].size])
		}
		if count < batchSize {
			return false
		}
	}
	return true
}

func (d *datagrams) readBatch() int {
	if !d.use() {
		return 0
	}
	defer d.done()
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(d.fd), uintptr(unsafe.Pointer(&d.headers)), batchSize, unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(count)
}

func (d *datagrams) flush() {}

// Send never waits. With the socket's buffer full the datagram is lost, as it might be anywhere else on
// its way.
func (d *datagrams) Send(data []byte, to netip.AddrPort) error {
	if !d.use() {
		return net.ErrClosed
	}
	defer d.done()
	address := newSockaddr(to)
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(d.fd), uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&address)), sockaddrSize)
	if errno == 0 || errno == unix.EAGAIN || errno == unix.ENOBUFS {
		return nil
	}
	return errno
}

func (d *datagrams) Close() error {
	d.close()
	d.settle()
	return nil
}

// A sockaddr has the layout of both sockaddr_in and sockaddr_in6.
type sockaddr struct {
	family uint16
	port   [2]byte
	ip4    [4]byte  // the flow label in IPv6
	ip6    [16]byte // padding in IPv4
	_      uint32   // the zone
}

const sockaddrSize = unix.SizeofSockaddrInet6

func newSockaddr(a netip.AddrPort) sockaddr {
	s := sockaddr{family: unix.AF_INET6, ip6: a.Addr().As16()}
	if a.Addr().Is4() {
		s = sockaddr{family: unix.AF_INET, ip4: a.Addr().As4()}
	}
	binary.BigEndian.PutUint16(s.port[:], a.Port())
	return s
}

func (s *sockaddr) address() netip.AddrPort {
	ip := netip.AddrFrom4(s.ip4)
	if s.family == unix.AF_INET6 {
		ip = netip.AddrFrom16(s.ip6)
	}
	return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(s.port[:]))
}
