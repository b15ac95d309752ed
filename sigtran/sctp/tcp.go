package sctp

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/tandem-gw/tandem/sigtran/internal/frame"
)

// A deframer cuts a byte stream into SIGTRAN messages.
type deframer struct {
	in      *bufio.Reader
	message []byte
}

func (d *deframer) next() ([]byte, error) {
	header, err := d.in.Peek(frame.HeaderSize)
	if errors.Is(err, io.EOF) && len(header) > 0 {
		return nil, io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, err
	}
	size, err := frame.Size(header)
	if err != nil {
		return nil, err
	}
	d.message = slices.Grow(d.message[:0], size)[:size]
	_, err = io.ReadFull(d.in, d.message)
	return d.message, err
}

type tcpConn struct {
	socket *net.TCPConn
	stream io.ReadWriter
	in     deframer
	out    []byte
	closed atomic.Bool
}

// Go turns Nagle's algorithm off on every TCP socket, which is what signalling wants.
func newTCPConn(socket *net.TCPConn) *tcpConn {
	stream := streamOf(socket)
	return &tcpConn{socket: socket, stream: stream, in: deframer{in: bufio.NewReaderSize(stream, 32<<10)}}
}

func keepAlive(o Options) net.KeepAliveConfig {
	return net.KeepAliveConfig{Enable: true, Idle: o.Heartbeat, Interval: o.Heartbeat, Count: maxUnanswered}
}

// tcpPatience is as long as the keep-alive probes take to give up. Their timers count in seconds.
func tcpPatience(o Options) time.Duration {
	return (maxUnanswered + 1) * max(o.Heartbeat, time.Second)
}

func dialTCP(ctx context.Context, remote netip.AddrPort, o Options) (Conn, error) {
	dialer := net.Dialer{
		LocalAddr:       net.TCPAddrFromAddrPort(o.Local),
		KeepAliveConfig: keepAlive(o),
		Control:         tuneTCP(tcpPatience(o)),
	}
	socket, err := dialer.DialContext(ctx, network("tcp", remote.Addr()), remote.String())
	if err != nil {
		return nil, err
	}
	return newTCPConn(socket.(*net.TCPConn)), nil
}

func (c *tcpConn) Send(batch []Message) error {
	if err := checkBatch(batch, c.Streams()); err != nil {
		return err
	}
	c.out = c.out[:0]
	for _, m := range batch {
		c.out = append(c.out, m.Data...)
	}
	_, err := c.stream.Write(c.out)
	return err
}

func (c *tcpConn) Receive() (Message, error) {
	if c.closed.Load() {
		return Message{}, net.ErrClosed // and not what is left in the buffer
	}
	data, err := c.in.next()
	if err != nil {
		return Message{}, err
	}
	return Message{Data: data}, nil
}

func (c *tcpConn) Streams() int               { return 1 }
func (c *tcpConn) LocalAddr() netip.AddrPort  { return tcpAddr(c.socket.LocalAddr()) }
func (c *tcpConn) RemoteAddr() netip.AddrPort { return tcpAddr(c.socket.RemoteAddr()) }

// SyscallConn lets the user see how long input waits in the kernel.
func (c *tcpConn) SyscallConn() (syscall.RawConn, error) { return c.socket.SyscallConn() }

func (c *tcpConn) Close() error {
	if c.closed.Swap(true) {
		return nil
	}
	return c.socket.Close()
}

func tcpAddr(a net.Addr) netip.AddrPort { return unmap(a.(*net.TCPAddr).AddrPort()) }

type tcpListener struct {
	socket net.Listener
	allow  func(netip.Addr) bool
}

func listenTCP(local netip.AddrPort, o Options) (Listener, error) {
	config := net.ListenConfig{KeepAliveConfig: keepAlive(o), Control: tuneTCP(tcpPatience(o))}
	config.SetMultipathTCP(false) // its sockets refuse some of TCP's options
	socket, err := config.Listen(context.Background(), network("tcp", local.Addr()), local.String())
	if err != nil {
		return nil, err
	}
	return &tcpListener{socket, o.Allow}, nil
}

func (l *tcpListener) Accept() (Conn, error) {
	for {
		socket, err := l.socket.Accept()
		if err != nil {
			return nil, err
		}
		if l.allow(tcpAddr(socket.RemoteAddr()).Addr()) {
			return newTCPConn(socket.(*net.TCPConn)), nil
		}
		socket.Close()
	}
}

func (l *tcpListener) Addr() netip.AddrPort { return tcpAddr(l.socket.Addr()) }
func (l *tcpListener) Close() error         { return l.socket.Close() }
