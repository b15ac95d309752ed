package enum

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/miekg/dns"
)

const (
	// udpSize is the largest reply that we invite, which fits any IPv6 path unfragmented.
	udpSize = 1232
	// maxDatagram allows for servers that send more than they were invited to.
	maxDatagram = 4096
	resendTime  = 400 * time.Millisecond
)

var errWrongReply = errors.New("its reply over TCP does not answer the question")

type network string

const (
	udp network = "udp"
	tcp network = "tcp"
)

// An exchange is one question to one server.
type exchange struct {
	conn     net.Conn
	question *dns.Msg
	wire     []byte
	trace    func(sent bool, message []byte)
}

// exchange uses a socket of its own, so that a forger must guess the port as well as the
// identifier, and so that a refused port is heard of at once.
func (c *client) exchange(ctx context.Context, over network, server netip.AddrPort, question *dns.Msg) (*dns.Msg, error) {
	wire, err := question.Pack()
	if err != nil {
		return nil, err
	}
	conn, err := c.dial(ctx, string(over), server.String())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	e := exchange{conn: conn, question: question, wire: wire, trace: c.tracer(conn, server)}
	run := e.overUDP
	if over == tcp {
		run = e.overTCP
	}
	reply, err := run()
	if err != nil && ctx.Err() != nil {
		err = errTimeout
	}
	return reply, err
}

func (c *client) tracer(conn net.Conn, server netip.AddrPort) func(bool, []byte) {
	if c.trace == nil {
		return func(bool, []byte) {}
	}
	local, _ := netip.ParseAddrPort(conn.LocalAddr().String())
	return func(sent bool, message []byte) { c.trace(sent, local, server, message) }
}

// overUDP repeats the question until there is a reply or the socket is closed.
func (e exchange) overUDP() (*dns.Msg, error) {
	buffer := make([]byte, maxDatagram)
	for {
		e.trace(true, e.wire)
		if _, err := e.conn.Write(e.wire); err != nil {
			return nil, err
		}
		if err := e.conn.SetReadDeadline(time.Now().Add(resendTime)); err != nil {
			return nil, err
		}
		if reply, err := e.awaitDatagram(buffer); !errors.Is(err, os.ErrDeadlineExceeded) {
			return reply, err
		}
	}
}

// awaitDatagram passes over whatever does not answer the question, lest a forgery end the wait.
func (e exchange) awaitDatagram(buffer []byte) (*dns.Msg, error) {
	for {
		n, err := e.conn.Read(buffer)
		if err != nil {
			return nil, err
		}
		e.trace(false, buffer[:n])
		if reply := parseReply(e.question, buffer[:n]); reply != nil {
			reply.Truncated = reply.Truncated || n == len(buffer)
			return reply, nil
		}
	}
}

func (e exchange) overTCP() (*dns.Msg, error) {
	e.trace(true, e.wire)
	if _, err := e.conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(e.wire))), e.wire...)); err != nil {
		return nil, err
	}
	var length [2]byte
	if _, err := io.ReadFull(e.conn, length[:]); err != nil {
		return nil, err
	}
	wire := make([]byte, binary.BigEndian.Uint16(length[:]))
	if _, err := io.ReadFull(e.conn, wire); err != nil {
		return nil, err
	}
	e.trace(false, wire)
	if reply := parseReply(e.question, wire); reply != nil {
		return reply, nil
	}
	return nil, errWrongReply
}
