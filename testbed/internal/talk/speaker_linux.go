package talk

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// listenEvery is how many packets a speaker sends before it takes those that have come.
const listenEvery = 8

// A mark tells the packets that are measured from those before and after them.
type mark byte

const uncounted, counted mark = 0, 1

// A speaker is a party's socket, which Go's poller does not know about.
type speaker struct {
	fd   int
	far  unix.Sockaddr
	ssrc uint32
	path *delays
}

func sockaddr(a netip.AddrPort) unix.Sockaddr {
	if !a.IsValid() {
		return nil
	}
	return &unix.SockaddrInet4{Addr: a.Addr().As4(), Port: int(a.Port())}
}

func newSpeaker(p Party, path *delays) (*speaker, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(unix.Bind(fd, sockaddr(p.Own)), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return &speaker{fd: fd, far: sockaddr(p.Far), ssrc: rand.Uint32(), path: path}, nil
}

func (s *speaker) own() unix.Sockaddr {
	address, _ := unix.Getsockname(s.fd) // it cannot fail for an open socket
	return address
}

// say sends the nth packet, with the mark and the time in place of its first samples. One that the
// system refuses is lost.
func (s *speaker) say(n int, sound []byte, mark mark, now time.Time) {
	const version2, pcmu = 0x80, 0
	packet := [packetSize]byte{version2, pcmu}
	binary.BigEndian.PutUint16(packet[2:], uint16(n))
	binary.BigEndian.PutUint32(packet[4:], uint32(n*samples))
	binary.BigEndian.PutUint32(packet[8:], s.ssrc)
	copy(packet[headerSize:], sound)
	packet[headerSize] = byte(mark)
	binary.BigEndian.PutUint64(packet[headerSize+1:], uint64(now.UnixNano()))
	_ = unix.Sendto(s.fd, packet[:], 0, s.far)
}

// An inbox is the room for one recvmmsg.
type inbox struct {
	headers [2 * listenEvery]struct {
		unix.Msghdr
		size uint32
	}
	slots [2 * listenEvery]struct {
		vector unix.Iovec
		packet [packetSize + 1]byte
		stamp  struct {
			_ unix.Cmsghdr
			unix.Timespec
		}
	}
}

// listen empties the socket, and notes the delay of each packet that counts. RTCP has other sizes.
func (s *speaker) listen(in *inbox) {
	for full := true; full; {
		in.prepare()
		count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&in.headers)), uintptr(len(in.headers)), 0, 0, 0)
		if errno != 0 {
			return
		}
		for i := range count {
			if slot := &in.slots[i]; in.headers[i].size == packetSize && mark(slot.packet[headerSize]) == counted {
				sent := int64(binary.BigEndian.Uint64(slot.packet[headerSize+1:]))
				*s.path = append(*s.path, time.Duration(slot.stamp.Nano()-sent))
			}
		}
		full = int(count) == len(in.headers)
	}
}

func (in *inbox) prepare() {
	for i := range in.headers {
		header, slot := &in.headers[i], &in.slots[i]
		slot.vector.Base = &slot.packet[0]
		slot.vector.SetLen(len(slot.packet))
		header.Iov, header.Iovlen, header.Control = &slot.vector, 1, (*byte)(unsafe.Pointer(&slot.stamp))
		header.SetControllen(int(unsafe.Sizeof(slot.stamp)))
	}
}
