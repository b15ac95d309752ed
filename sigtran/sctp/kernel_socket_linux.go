package sctp

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"
	"unsafe"

	abi "github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

// A kernelSocket is an SCTP socket that waits in Go's poller, so that deadlines and Close interrupt
// it. The library's own sockets block in the kernel, so it lends only its types and constants.
type kernelSocket struct {
	*os.File
	raw syscall.RawConn
}

const socketFlags = unix.SOCK_NONBLOCK | unix.SOCK_CLOEXEC

// kernelHasSCTP also makes the kernel load the module, if it may.
func kernelHasSCTP() bool {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|socketFlags, unix.IPPROTO_SCTP)
	if err == nil {
		unix.Close(fd)
	}
	// Running out of descriptors says nothing about SCTP, and will be reported for what it is.
	return err == nil || errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE)
}

// openKernelSocket returns a socket that is set up and bound.
func openKernelSocket(local netip.AddrPort, o Options) (kernelSocket, error) {
	family := unix.AF_INET6
	if local.Addr().Is4() {
		family = unix.AF_INET
	}
	fd, err := unix.Socket(family, unix.SOCK_STREAM|socketFlags, unix.IPPROTO_SCTP)
	if err != nil {
		return kernelSocket{}, os.NewSyscallError("socket", err)
	}
	if err = os.NewSyscallError("setsockopt", tuneKernelSocket(fd, family, o)); err == nil {
		err = os.NewSyscallError("bind", unix.Bind(fd, toSockaddr(local)))
	}
	if err == nil && len(o.MoreLocal) > 0 {
		err = os.NewSyscallError("bindx", setAddresses(fd, abi.SCTP_SOCKOPT_BINDX_ADD, o.MoreLocal, 0))
	}
	if err != nil {
		unix.Close(fd)
		return kernelSocket{}, err
	}
	return pollable(fd), nil
}

func pollable(fd int) kernelSocket {
	file := os.NewFile(uintptr(fd), "sctp")
	raw, _ := file.SyscallConn() // fails only for a nil file
	return kernelSocket{file, raw}
}

// The structures of linux/sctp.h that the library lacks. Times are in milliseconds, and a zero
// leaves a setting as it is.
type (
	rtoInfo struct {
		_                 abi.SCTPAssocID
		Initial, Max, Min uint32
	}
	associationParams struct {
		_              abi.SCTPAssocID
		MaxRetransmits uint16
		_              [14]byte
	}
	pathParams struct {
		_              abi.SCTPAssocID
		_              [128]byte // no address: every path
		Heartbeat      uint32
		MaxRetransmits uint16
		_              [8]byte
		Flags          uint32
		_              [2]byte
	}
	associationStats struct {
		_           abi.SCTPAssocID
		_           [128 / unsafe.Sizeof(uintptr(0))]uintptr // an address, aligned as a pointer
		_           [5]uint64
		Repeated    uint64
		_           [5]uint64
		OrderedSent uint64
		_           [3]uint64
	}
	associationChange struct {
		abi.NotificationHeader
		State    abi.SCTPState
		_        uint16
		Outbound uint16
	}
)

// tuneKernelSocket gives a socket our timers, which those accepted from it inherit. With the
// kernel's defaults, finding a dead peer takes minutes.
func tuneKernelSocket(fd, family int, o Options) error {
	const second, enableHeartbeats = 1000, 1
	pathRetries := uint16(maxUnanswered)
	if o.multiHomed() {
		// Traffic leaves a path at its first timeout, and the path is then probed at every RTO. It
		// must be given up before those probes have used up the association's own count.
		pathRetries = 2
	}
	err := errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		setOption(fd, abi.SCTP_NODELAY, int32(1)),
		setOption(fd, abi.SCTP_EVENTS, abi.EventSubscribe{DataIO: 1, Association: 1}),
		setOption(fd, abi.SCTP_INITMSG, abi.InitMsg{
			NumOstreams: o.Streams, MaxInstreams: o.Streams, MaxAttempts: maxInitSends - 1, MaxInitTimeout: second,
		}),
		setOption(fd, abi.SCTP_RTOINFO, rtoInfo{
			Initial: second, Min: uint32(minRTO.Milliseconds()), Max: uint32(maxRTO.Milliseconds()),
		}),
		setOption(fd, abi.SCTP_ASSOCINFO, associationParams{MaxRetransmits: maxUnanswered}),
		setOption(fd, abi.SCTP_PEER_ADDR_PARAMS, pathParams{
			Heartbeat: uint32(max(o.Heartbeat.Milliseconds(), 1)), MaxRetransmits: pathRetries, Flags: enableHeartbeats,
		}),
	)
	if err == nil && family == unix.AF_INET6 {
		return unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1)
	}
	return err
}

func setOption[T int32 | abi.EventSubscribe | abi.InitMsg | rtoInfo | associationParams | pathParams](fd, name int, value T) error {
	b, err := binary.Append(nil, binary.NativeEndian, value)
	if err != nil {
		return err
	}
	return unix.SetsockoptString(fd, abi.SOL_SCTP, name, string(b))
}

// setAddresses is sctp_bindx or sctp_connectx, which take socket addresses laid end to end.
func setAddresses(fd, option int, addrs []netip.Addr, port uint16) error {
	var b []byte
	begin := func(family uint16) {
		b = binary.BigEndian.AppendUint16(binary.NativeEndian.AppendUint16(b, family), port)
	}
	for _, addr := range addrs {
		switch name := toSockaddr(netip.AddrPortFrom(addr.Unmap(), port)).(type) {
		case *unix.SockaddrInet4:
			begin(unix.AF_INET)
			b = append(append(b, name.Addr[:]...), make([]byte, 8)...)
		case *unix.SockaddrInet6:
			begin(unix.AF_INET6)
			b = append(binary.BigEndian.AppendUint32(b, 0), name.Addr[:]...) // no flow label
			b = binary.NativeEndian.AppendUint32(b, name.ZoneId)
		}
	}
	return unix.SetsockoptString(fd, abi.SOL_SCTP, option, string(b))
}

// await repeats a system call until it no longer would block. wait is raw.Read or raw.Write.
func await(wait func(func(uintptr) bool) error, call func(fd int) error) error {
	var err error
	interrupted := wait(func(fd uintptr) bool {
		err = call(int(fd))
		return !errors.Is(err, unix.EAGAIN)
	})
	if interrupted != nil { // by Close, or by the deadline that stands for it
		return net.ErrClosed
	}
	return err
}

// abort closes the socket with an ABORT, so that nothing of it lingers in the kernel.
func (s kernelSocket) abort() {
	_ = control(s.raw, func(fd int) error {
		return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	})
	s.Close()
}

func (s kernelSocket) localAddr() (local netip.AddrPort, err error) {
	err = control(s.raw, func(fd int) error {
		name, err := unix.Getsockname(fd)
		local = fromSockaddr(name)
		return os.NewSyscallError("getsockname", err)
	})
	return local, err
}

func toSockaddr(a netip.AddrPort) unix.Sockaddr {
	if a.Addr().Is4() {
		return &unix.SockaddrInet4{Addr: a.Addr().As4(), Port: int(a.Port())}
	}
	name := &unix.SockaddrInet6{Addr: a.Addr().As16(), Port: int(a.Port())}
	if device, err := net.InterfaceByName(a.Addr().Zone()); err == nil {
		name.ZoneId = uint32(device.Index)
	}
	return name
}

func fromSockaddr(name unix.Sockaddr) netip.AddrPort {
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(name.Addr), uint16(name.Port))
	case *unix.SockaddrInet6:
		addr := netip.AddrFrom16(name.Addr)
		if device, err := net.InterfaceByIndex(int(name.ZoneId)); err == nil {
			addr = addr.WithZone(device.Name)
		}
		return netip.AddrPortFrom(addr, uint16(name.Port))
	}
	return netip.AddrPort{}
}
