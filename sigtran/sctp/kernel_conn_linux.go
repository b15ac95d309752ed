package sctp

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	abi "github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/userspace"
)

// Where the fields that we use lie in struct sctp_sndrcvinfo, which goes with every message.
const (
	infoStream = 0
	infoPPID   = 8
	infoSize   = 32
)

type kernelConn struct {
	socket        kernelSocket
	local, remote netip.AddrPort
	streams       int
	sendControl   []byte

	reading     sync.Mutex // Close takes over from Receive
	buffer      []byte
	readControl []byte

	life    context.Context // its cause is why the connection ended
	end     context.CancelCauseFunc
	closing sync.Once
}

// SyscallConn lets the user see how long input waits in the kernel.
func (c *kernelConn) SyscallConn() (syscall.RawConn, error) { return c.socket.raw, nil }

// newKernelConn waits for the kernel's first notification, which says that the association is up.
func newKernelConn(socket kernelSocket, remote netip.AddrPort, ppid uint32) (*kernelConn, error) {
	c := &kernelConn{
		socket: socket, remote: remote, sendControl: newSendControl(ppid),
		buffer: make([]byte, maxMessage), readControl: make([]byte, unix.CmsgSpace(infoSize)),
	}
	c.life, c.end = context.WithCancelCause(context.Background())
	_, err := c.read()
	if !errors.Is(err, errAssociationUp) {
		return nil, fmt.Errorf("the association did not come up: %w", err)
	}
	c.local, err = socket.localAddr()
	return c, err
}

func newSendControl(ppid uint32) []byte {
	header := unix.Cmsghdr{Level: unix.IPPROTO_SCTP, Type: abi.SCTP_CMSG_SNDRCV}
	header.SetLen(unix.CmsgLen(infoSize))
	b := make([]byte, unix.CmsgSpace(infoSize))
	_, _ = binary.Encode(b, binary.NativeEndian, header) // fails only if b is too short
	// The kernel copies the PPID to the wire as it is.
	binary.BigEndian.PutUint32(info(b)[infoPPID:], ppid)
	return b
}

func info(control []byte) []byte { return control[unix.CmsgLen(0):] }

func (c *kernelConn) Send(batch []Message) error {
	if err := checkBatch(batch, c.streams); err != nil {
		return err
	}
	if err := context.Cause(c.life); err != nil {
		return err
	}
	err := await(c.socket.raw.Write, func(fd int) error {
		for ; len(batch) > 0; batch = batch[1:] {
			binary.NativeEndian.PutUint16(info(c.sendControl)[infoStream:], batch[0].Stream)
			if err := unix.Sendmsg(fd, batch[0].Data, c.sendControl, nil, unix.MSG_NOSIGNAL); err != nil {
				return os.NewSyscallError("sendmsg", err)
			}
		}
		return nil
	})
	if err != nil {
		return cmp.Or(context.Cause(c.life), err)
	}
	return nil
}

func (c *kernelConn) Receive() (Message, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	if c.life.Err() == nil {
		m, err := c.read()
		if err == nil {
			return m, nil
		}
		c.end(err)
	}
	return Message{}, context.Cause(c.life)
}

// read returns the next message, or as an error the next change in the association's state. Short
// of memory, the kernel hands a message over in parts.
func (c *kernelConn) read() (Message, error) {
	for size := 0; size < len(c.buffer); {
		var n, flags int
		err := await(c.socket.raw.Read, func(fd int) (err error) {
			n, _, flags, _, err = unix.Recvmsg(fd, c.buffer[size:], c.readControl, 0)
			return os.NewSyscallError("recvmsg", err)
		})
		switch {
		case err != nil:
			return Message{}, err
		case n == 0:
			return Message{}, io.EOF
		case flags&abi.MSG_NOTIFICATION != 0:
			return Message{}, c.notified(c.buffer[size : size+n])
		case flags&unix.MSG_EOR != 0:
			return Message{binary.NativeEndian.Uint16(info(c.readControl)[infoStream:]), c.buffer[:size+n]}, nil
		}
		size += n
	}
	return Message{}, fmt.Errorf("the peer sent a message of more than %d octets", maxMessage)
}

var errAssociationUp = errors.New("the association came up")

// notified reads a change of state, the only kind of notification that we subscribe to.
func (c *kernelConn) notified(b []byte) error {
	var change associationChange
	if _, err := binary.Decode(b, binary.NativeEndian, &change); err != nil {
		return fmt.Errorf("notification from the kernel: %w", err)
	}
	switch change.State {
	case abi.SCTP_COMM_UP:
		if c.streams == 0 {
			c.streams = int(change.Outbound)
		}
		return errAssociationUp
	case abi.SCTP_SHUTDOWN_COMP:
		return io.EOF
	case abi.SCTP_RESTART:
		// The kernel would carry on, but the layers above have lost their state at the other end.
		return userspace.ErrRestarted
	}
	return control(c.socket.raw, func(fd int) error {
		if errno, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR); errno != 0 {
			return unix.Errno(errno)
		}
		return errors.New("the peer aborted the association or stopped answering")
	})
}

func (c *kernelConn) losses() (sent, repeated uint64, ok bool) {
	const getStats = 112 // SCTP_GET_ASSOC_STATS
	var stats associationStats
	ok = control(c.socket.raw, func(fd int) error {
		size := uint32(unsafe.Sizeof(stats))
		_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), abi.SOL_SCTP, getStats,
			uintptr(unsafe.Pointer(&stats)), uintptr(unsafe.Pointer(&size)), 0)
		if errno != 0 {
			return errno
		}
		return nil
	}) == nil
	return stats.OrderedSent, stats.Repeated, ok
}

func (c *kernelConn) Streams() int               { return c.streams }
func (c *kernelConn) LocalAddr() netip.AddrPort  { return c.local }
func (c *kernelConn) RemoteAddr() netip.AddrPort { return c.remote }

func (c *kernelConn) Close() error {
	c.closing.Do(func() {
		c.end(net.ErrClosed)
		_ = c.socket.SetDeadline(time.Unix(1, 0))
		c.reading.Lock()
		defer c.reading.Unlock()
		if errors.Is(c.shutDown(), io.EOF) {
			c.socket.Close()
		} else {
			c.socket.abort()
		}
	})
	return nil
}

// shutDown reads until the peer has agreed, which gives io.EOF, or time is up. Closing a socket
// that has unread data would abort the association, and lose what is still to be sent.
func (c *kernelConn) shutDown() error {
	err := control(c.socket.raw, func(fd int) error { return unix.Shutdown(fd, unix.SHUT_WR) })
	_ = c.socket.SetReadDeadline(time.Now().Add(closeTimeout))
	c.buffer = make([]byte, maxMessage) // the last message received may still be in use
	for err == nil {
		_, err = c.read()
	}
	return err
}
