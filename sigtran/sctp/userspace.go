package sctp

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"sync"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/userspace"
)

const tunnelPort = 9899 // registered for SCTP in UDP

func userSpaceConfig(o Options) userspace.Config {
	return userspace.Config{
		Streams: o.Streams, PPID: o.PPID, MaxMessage: maxMessage,
		Heartbeat: o.Heartbeat, MaxUnanswered: maxUnanswered, MaxInitSends: maxInitSends,
		MinRTO: minRTO, MaxRTO: maxRTO, CloseTimeout: closeTimeout,
	}
}

// portFor acquires the port under a local SCTP address. Over raw IP that settles the SCTP port too.
func portFor(by carrier, local netip.AddrPort, udpPort uint16, bind netip.Addr) (*sharedPort, netip.AddrPort, error) {
	if by == overUDP {
		port, err := acquirePort(by, netip.AddrPortFrom(local.Addr(), udpPort), bind)
		return port, local, err
	}
	port, err := acquirePort(by, local, bind)
	if err != nil {
		return nil, local, err
	}
	return port, netip.AddrPortFrom(local.Addr(), port.local.Port()), nil
}

func dialUserSpace(ctx context.Context, by carrier, remote netip.AddrPort, o Options) (Conn, error) {
	local, err := source(o.Local, remote)
	if err != nil {
		return nil, err
	}
	bind := local.Addr()
	if by == overUDP && o.UDPPort != 0 && !isSpecific(o.Local.Addr()) {
		bind = userspace.Wildcard(bind) // so that a listener on any address can share it later
	}
	port, local, err := portFor(by, local, o.UDPPort, bind)
	if err != nil {
		return nil, err
	}
	association, err := port.endpoint.Dial(ctx, local, remote, cmp.Or(o.PeerUDPPort, tunnelPort), userSpaceConfig(o))
	if err != nil {
		port.release()
		return nil, err
	}
	return &userSpaceConn{Association: association, port: port}, nil
}

type userSpaceConn struct {
	*userspace.Association
	port    *sharedPort
	closing sync.Once
}

func (c *userSpaceConn) Send(batch []Message) error {
	if err := checkBatch(batch, c.Streams()); err != nil {
		return err
	}
	for _, m := range batch {
		if err := c.Association.Send(m.Stream, m.Data); err != nil {
			return err
		}
	}
	return nil
}

func (c *userSpaceConn) Receive() (Message, error) {
	stream, data, err := c.Association.Receive()
	return Message{stream, data}, err
}

func (c *userSpaceConn) losses() (sent, repeated uint64, ok bool) { return c.Losses() }

func (c *userSpaceConn) Close() error {
	c.closing.Do(func() {
		c.Association.Close()
		c.port.release()
	})
	return nil
}

type userSpaceListener struct {
	*userspace.Listener
	port    *sharedPort
	closing sync.Once
}

func listenUserSpace(by carrier, local netip.AddrPort, o Options) (Listener, error) {
	port, local, err := portFor(by, local, cmp.Or(o.UDPPort, tunnelPort), local.Addr())
	if err != nil {
		return nil, err
	}
	listener, err := port.endpoint.Listen(local, userSpaceConfig(o), o.Allow)
	if err != nil {
		port.release()
		return nil, err
	}
	return &userSpaceListener{Listener: listener, port: port}, nil
}

func (l *userSpaceListener) Accept() (Conn, error) {
	association, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	if !l.port.retain() { // Close came in between
		association.Abort()
		return nil, net.ErrClosed
	}
	return &userSpaceConn{Association: association, port: l.port}, nil
}

func (l *userSpaceListener) Close() error {
	l.closing.Do(func() {
		l.Listener.Close()
		l.port.release()
	})
	return nil
}
