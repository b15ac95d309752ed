package media

import (
	"errors"
	"net/netip"
	"os"
	"syscall"

	"github.com/pion/rtp"
)

const (
	headerSize = 12 // of RTP, without CSRCs or an extension

	// bufferSize holds over 200 ms of G.711. A datagram that fills it may have been cut, and
	// is dropped.
	bufferSize = 2048
)

// A network opens UDP sockets and reads them.
type network interface {
	// listen binds a socket, and calls receive for its datagrams, one at a time.
	listen(local netip.AddrPort, receive receiver) (socket, error)
	// close waits for the network's goroutines. Its sockets must be closed first.
	close()
}

// A receiver takes a datagram, which is its to change until it returns.
type receiver func(w *workspace, datagram []byte, from netip.AddrPort)

type socket interface {
	local() netip.AddrPort
	// send drops a datagram that the system does not take: voice is no use late.
	send(datagram []byte, to netip.AddrPort)
	// mark sets the DSCP of all that is sent.
	mark(dscp uint8) error
	// close frees the address before it returns.
	close()
}

// A reusableSocket can serve one call after another.
type reusableSocket interface {
	socket
	// handTo changes who gets the datagrams that are read from now on.
	handTo(receive receiver)
}

// A workspace is the memory in which one goroutine handles packet after packet.
type workspace struct {
	in, out [bufferSize]byte
	packet  rtp.Packet
	strokes [maxStrokes]stroke
	outbox  outbox // nil, except while many packets are handled together
}

// An outbox sends a copy of each datagram a moment later, with others.
type outbox interface {
	send(from socket, datagram []byte, to netip.AddrPort)
}

func (w *workspace) send(from socket, datagram []byte, to netip.AddrPort) {
	if w.outbox != nil {
		w.outbox.send(from, datagram, to)
	} else {
		from.send(datagram, to)
	}
}

// trafficClass puts a DSCP above the two bits of ECN.
func trafficClass(dscp uint8) int { return int(dscp) << 2 }

// unmap gives an IPv4 address its one comparable form.
func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

func isBindError(err error) bool {
	failed, ok := errors.AsType[*os.SyscallError](err)
	return ok && failed.Syscall == "bind"
}

func isOutOfDescriptors(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}

// isAddressTaken reports whether another port number might do.
func isAddressTaken(err error) bool {
	const windowsAddressInUse, windowsReserved = syscall.Errno(10048), syscall.Errno(10013)
	return errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, windowsAddressInUse) || errors.Is(err, windowsReserved)
}
