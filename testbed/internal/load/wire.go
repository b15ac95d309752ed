package load

import (
	"bufio"
	"bytes"
	"errors"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
)

// A wire carries a phone's messages, to the gateway and nowhere else. Sending needs the lock.
type wire interface {
	// send may lose the messages, as a network may.
	send(messages [][]byte)
	close()
}

// A receiver takes the messages that were read at one time. They are valid only during the call.
type receiver func(messages [][]byte)

const (
	largestMessage = 65535
	readBatch      = 64
	socketBuffer   = 4 << 20
)

// datagrams reads and writes many with one system call.
type datagrams struct {
	conn *ipv4.PacketConn // whose batches suit IPv6 too
	out  []ipv4.Message
}

func (g *generator) openDatagrams(own, gateway netip.AddrPort, receive receiver) (wire, error) {
	conn, err := net.DialUDP("udp", net.UDPAddrFromAddrPort(own), net.UDPAddrFromAddrPort(gateway))
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(socketBuffer) // a smaller one only loses more in a burst
	d := &datagrams{conn: ipv4.NewPacketConn(conn)}
	g.running.Go(func() { d.read(receive) })
	return d, nil
}

func (d *datagrams) read(receive receiver) {
	in, messages := make([]ipv4.Message, readBatch), make([][]byte, readBatch)
	for i := range in {
		in[i].Buffers = [][]byte{make([]byte, largestMessage)}
	}
	for {
		n, err := d.conn.ReadBatch(in, 0)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil { // any other says that the gateway's port was closed to an earlier datagram
			for i, m := range in[:n] {
				messages[i] = m.Buffers[0][:m.N]
			}
			receive(messages[:n])
		}
	}
}

func (d *datagrams) send(messages [][]byte) {
	d.out = d.out[:0]
	for i := range messages {
		d.out = append(d.out, ipv4.Message{Buffers: messages[i : i+1]})
	}
	for rest := d.out; len(rest) > 0; {
		n, _ := d.conn.WriteBatch(rest, 0)
		rest = rest[max(n, 1):]
	}
}

func (d *datagrams) close() { d.conn.Close() }

// connections is SIP on TCP. It sends on the one that last brought a message.
type connections struct {
	*generator
	own, gateway netip.AddrPort
	receive      receiver
	listener     *net.TCPListener
	all          map[*connection]bool
	current      *connection
}

// A connection has a writer of its own, so that a gateway that stops reading holds up no timer.
type connection struct {
	net.Conn
	out chan []byte
}

// waitingWrites bounds a connection's queue. More are lost.
const waitingWrites = 1 << 16

func (g *generator) openConnections(own, gateway netip.AddrPort, receive receiver) (wire, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(own))
	if err != nil {
		return nil, err
	}
	c := &connections{generator: g, own: own, gateway: gateway, receive: receive, listener: listener, all: map[*connection]bool{}}
	g.running.Go(func() {
		for {
			conn, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			if from := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr(); g.Remote || g.machine.has(from) {
				g.step(func() { c.serve(conn) })
			} else {
				conn.Close()
			}
		}
	})
	return c, nil
}

func (c *connections) serve(socket net.Conn) {
	if c.all == nil {
		socket.Close()
		return
	}
	conn := &connection{socket, make(chan []byte, waitingWrites)}
	c.all[conn], c.current = true, conn
	c.running.Go(func() {
		for data := range conn.out {
			_, _ = conn.Write(data) // the reader meets the same fault
		}
	})
	c.running.Go(func() {
		in := bufio.NewScanner(conn)
		in.Buffer(make([]byte, 2*largestMessage), 0)
		for in.Split(splitMessages); in.Scan(); {
			c.step(func() { c.current = conn })
			c.receive([][]byte{in.Bytes()})
		}
		c.step(func() {
			if delete(c.all, conn); c.current == conn {
				c.current = nil
			}
		})
		close(conn.out)
		conn.Close()
	})
}

func (c *connections) send(messages [][]byte) {
	if c.current == nil {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: c.own.Addr().AsSlice()}, Timeout: t1}
		if socket, err := dialer.Dial("tcp", c.gateway.String()); err == nil {
			c.serve(socket)
		}
	}
	if c.current != nil {
		select {
		case c.current.out <- bytes.Join(messages, nil):
		default:
		}
	}
}

func (c *connections) close() {
	c.listener.Close()
	c.step(func() {
		for conn := range c.all {
			conn.Close()
		}
		c.all = nil
	})
}
