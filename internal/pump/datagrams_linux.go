package pump

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"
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

// datagrams is a UDP socket that the pump reads. What is sent during a round leaves together.
type datagrams struct {
	socket
	receive func(from netip.AddrPort, data []byte)

	input   batch
	buffers *[batchSize][maxDatagram]byte

	mu       sync.Mutex
	output   batch
	gathered int
	failed   [batchSize]func()
}

// A batch is the argument of recvmmsg or sendmmsg.
type batch struct {
	headers [batchSize]struct {
		unix.Msghdr
		size uint32
	}
	vectors   [batchSize]unix.Iovec
	addresses [batchSize]sockaddr
}

func (b *batch) set(i int, data []byte) {
	b.vectors[i].Base = unsafe.SliceData(data)
	b.vectors[i].SetLen(len(data))
	b.headers[i].Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&b.addresses[i])), Namelen: sockaddrSize, Iov: &b.vectors[i], Iovlen: 1}
}

// transfer returns how many of a batch's datagrams it has moved, or else why it has not moved the first.
func (d *datagrams) transfer(call uintptr, b *batch, first, end int) (int, unix.Errno) {
	if !d.use() {
		return 0, unix.EBADF
	}
	defer d.done()
	count, _, errno := unix.RawSyscall6(call, uintptr(d.fd), uintptr(unsafe.Pointer(&b.headers[first])), uintptr(end-first), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(count), 0
}

// Datagrams takes over a socket. It leaves alone one whose neighbours' addresses may have zones.
func (p *Pump) Datagrams(conn *net.UDPConn) (sipua.DatagramSocket, error) {
	if local := conn.LocalAddr().(*net.UDPAddr); local.IP.To4() == nil && (local.IP.IsUnspecified() || local.IP.IsLinkLocalUnicast()) {
		return nil, errors.ErrUnsupported
	}
	d := &datagrams{buffers: new([batchSize][maxDatagram]byte)}
	for i := range d.buffers {
		d.input.set(i, d.buffers[i][:])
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
		count, _ := d.transfer(unix.SYS_RECVMMSG, &d.input, 0, batchSize)
		for i := range count {
			d.receive(d.input.addresses[i].address(), d.buffers[i][:d.input.headers[i].size])
		}
		if count < batchSize {
			return false
		}
	}
	return true
}

func (d *datagrams) Send(data []byte, to netip.AddrPort, failed func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.output.set(d.gathered, data)
	d.output.addresses[d.gathered], d.failed[d.gathered] = newSockaddr(to), failed
	if d.gathered++; d.gathered == batchSize || !d.pump.gathering.Load() {
		d.write()
	}
}

func (d *datagrams) flush() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.write()
}

func (d *datagrams) write() {
	for i := 0; i < d.gathered; {
		sent, errno := d.transfer(unix.SYS_SENDMMSG, &d.output, i, d.gathered)
		if errno != 0 && errno != unix.EAGAIN && errno != unix.ENOBUFS && d.failed[i] != nil {
			d.failed[i]()
		}
		i += max(sent, 1)
	}
	clear(d.failed[:d.gathered])
	d.gathered = 0
}

func (d *datagrams) Close() error {
	d.flush()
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
