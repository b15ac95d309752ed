package calls_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// A cable is an SCTP listener in memory, together with the way to it.
type cable struct {
	accepted chan sctp.Conn
	closed   chan struct{}
	closing  sync.Once
	cut      atomic.Bool
	latest   atomic.Pointer[pipe]
	streams  atomic.Int32 // 17 unless set
	spurs    sync.Map     // the cables of the links other than "stp", by name
}

func newCable() *cable { return &cable{accepted: make(chan sctp.Conn), closed: make(chan struct{})} }

func (c *cable) spur(link string) *cable {
	spur, _ := c.spurs.LoadOrStore(link, newCable())
	return spur.(*cable)
}

func (c *cable) dial(attempt context.Context, link string) (sctp.Conn, error) {
	if link != "stp" {
		c = c.spur(link)
	}
	if c.cut.Load() {
		return nil, errors.New("the cable is cut")
	}
	there, back := make(chan sctp.Message, 4096), make(chan sctp.Message, 4096)
	ctx, hangUp := context.WithCancel(context.WithoutCancel(attempt))
	near := &pipe{streams: int(c.streams.Load()), in: back, out: there, ended: ctx.Done(), hangUp: hangUp}
	c.latest.Store(near)
	select {
	case c.accepted <- &pipe{in: there, out: back, ended: ctx.Done(), hangUp: hangUp}:
		return near, nil
	case <-attempt.Done():
		return nil, attempt.Err()
	case <-c.closed:
		return nil, net.ErrClosed
	}
}

func (c *cable) setCut(cut bool) {
	if c.cut.Store(cut); cut && c.latest.Load() != nil {
		c.latest.Load().Close()
	}
}

func (c *cable) Accept() (sctp.Conn, error) {
	select {
	case conn := <-c.accepted:
		return conn, nil
	case <-c.closed:
		return nil, net.ErrClosed
	}
}

func (c *cable) Addr() netip.AddrPort { return netip.AddrPort{} }

func (c *cable) Close() error {
	c.closing.Do(func() { close(c.closed) })
	return nil
}

type pipe struct {
	in, out chan sctp.Message
	ended   <-chan struct{}
	hangUp  func()
	streams int
}

func (p *pipe) Send(batch []sctp.Message) error {
	for _, m := range batch {
		select {
		case p.out <- sctp.Message{Stream: m.Stream, Data: bytes.Clone(m.Data)}:
		case <-p.ended:
			return net.ErrClosed
		}
	}
	return nil
}

func (p *pipe) Receive() (sctp.Message, error) {
	select {
	case m := <-p.in:
		return m, nil
	case <-p.ended:
		return sctp.Message{}, io.EOF
	}
}

func (p *pipe) Streams() int               { return cmp.Or(p.streams, 17) }
func (p *pipe) LocalAddr() netip.AddrPort  { return netip.AddrPort{} }
func (p *pipe) RemoteAddr() netip.AddrPort { return netip.AddrPort{} }

func (p *pipe) Close() error {
	p.hangUp()
	return nil
}
