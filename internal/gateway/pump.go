package gateway

import (
	"errors"
	"net"
	"syscall"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/pump"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func (g *Gateway) buildLoops() (err error) {
	for range pump.Cores() {
		l := loop.New(g.log)
		g.loops = append(g.loops, l)
		g.closers = append(g.closers, l.Close)
	}
	if !g.opts.Pump {
		return nil
	}
	if g.pump, err = pump.Start(g.loops); err == nil {
		g.closers = append(g.closers, g.pump.Close)
	} else if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// adoptSIP gives the pump a socket, if it will have it, and shows that to the gate.
func (g *Gateway) adoptSIP(conn *net.UDPConn) sipua.DatagramSocket {
	if g.pump != nil {
		if socket, err := g.pump.Datagrams(conn); err == nil {
			g.gate.Watch(socket.(syscall.Conn))
			return socket
		}
	}
	g.gate.Watch(conn)
	return nil
}

// adoptLink does the same for a link's new connection, which may have no socket in the kernel.
func (g *Gateway) adoptLink(l *link, conn sctp.Conn) sctp.Conn {
	if g.pump != nil && l.Transport == config.LinkTCP && l.Protocol != config.M2PA {
		if pumped, err := g.pump.Link(conn); err == nil {
			conn = pumped
		}
	}
	if socket, ok := conn.(syscall.Conn); ok {
		g.gate.Watch(socket)
	}
	gauge(conn, g.alarms.Loss(l.subject()))
	return conn
}

type adoptingListener struct {
	sctp.Listener
	gateway *Gateway
	link    *link
}

func (l adoptingListener) Accept() (sctp.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.gateway.adoptLink(l.link, conn), nil
}
