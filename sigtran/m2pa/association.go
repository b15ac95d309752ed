package m2pa

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp"
)

const (
	drainTime   = time.Second // for the peer to acknowledge our last messages
	goodbyeTime = time.Second // more, for Out of Service to be written
)

var errGoodbye = errors.New("closed by this end")

// An association joins a link to a connection, with a reader, a writer, and a supervisor that closes
// the connection.
type association struct {
	link          *Link
	conn          sctp.Conn
	local, remote netip.AddrPort

	queued chan struct{} // wakes the writer
	alive  context.Context
	abort  context.CancelCauseFunc
}

func (l *Link) newAssociation(conn sctp.Conn) *association {
	a := &association{link: l, conn: conn, local: conn.LocalAddr(), remote: conn.RemoteAddr(), queued: make(chan struct{}, 1)}
	a.alive, a.abort = context.WithCancelCause(context.Background())
	return a
}

func (a *association) step(event func(*level3, *link)) {
	a.link.set.step(func(n *level3) { event(n, a.link.link) })
}

// run returns why the association ended. When ctx ends, it says goodbye.
func (a *association) run(ctx context.Context) error {
	a.step(func(_ *level3, l *link) {
		a.link.current, l.wanted, l.failed = a, true, time.Time{}
		l.open()
	})
	var others sync.WaitGroup
	others.Go(func() { a.abort(a.write()) })
	others.Go(func() {
		a.supervise(ctx)
		_ = a.conn.Close() // there is nothing left to do with a connection that will not close
	})
	a.abort(a.read())
	a.step(func(_ *level3, l *link) {
		a.link.current, l.wanted = nil, false
		l.stop(context.Cause(a.alive)) // 4.1.7
	})
	others.Wait()
	return context.Cause(a.alive)
}

func (a *association) read() error {
	o := &a.link.options
	for a.alive.Err() == nil {
		raw, err := a.conn.Receive()
		if err != nil {
			return fmt.Errorf("receiving: %w", err)
		}
		if o.Trace != nil {
			o.Trace(false, a.local, a.remote, raw)
		}
		a.step(func(n *level3, l *link) { err = n.receive(l, raw.Data) })
		if err != nil && o.OnMalformed != nil {
			o.OnMalformed(fmt.Errorf("M2PA message discarded: %w", err))
		}
	}
	return nil
}

func (a *association) write() error {
	var (
		taken  []outgoing
		octets []byte
		batch  []sctp.Message
		gone   bool
	)
	for a.alive.Err() == nil {
		a.step(func(_ *level3, l *link) { taken, gone = a.take(l, taken[:0]) })
		switch {
		case len(taken) > 0:
			octets, batch = a.encode(octets[:0], batch[:0], taken)
			if err := a.conn.Send(batch); err != nil {
				return fmt.Errorf("sending: %w", err)
			}
		case gone:
			return errGoodbye
		default:
			a.sleep()
		}
	}
	return nil
}

func (a *association) sleep() {
	select {
	case <-a.alive.Done():
	case <-a.queued:
	}
}

// take returns the next messages to send, and whether a goodbye has taken the link out of service.
func (a *association) take(l *link, taken []outgoing) (_ []outgoing, gone bool) {
	const most = 32
	for a.link.current == a && len(taken) < most && l.hasOutput() {
		taken = append(taken, l.next())
	}
	return taken, l.closed()
}

func (a *association) encode(octets []byte, batch []sctp.Message, taken []outgoing) ([]byte, []sctp.Message) {
	highest := uint16(min(a.conn.Streams(), Streams) - 1) // TCP has one stream
	for _, out := range taken {
		start := len(octets)
		octets = out.append(octets)
		m := sctp.Message{Stream: min(out.stream, highest), Data: octets[start:]}
		if trace := a.link.options.Trace; trace != nil {
			trace(true, a.local, a.remote, m)
		}
		batch = append(batch, m)
	}
	return octets, batch
}

func (a *association) supervise(ctx context.Context) {
	select {
	case <-a.alive.Done():
		return
	case <-ctx.Done():
	}
	a.step(func(_ *level3, l *link) { l.wanted, l.lastWord = false, l.accepted })
	if a.outlasts(drainTime) {
		a.step(func(_ *level3, l *link) { l.stop(errGoodbye) })
		if a.outlasts(goodbyeTime) {
			a.abort(errGoodbye)
		}
	}
}

func (a *association) outlasts(d time.Duration) bool {
	select {
	case <-a.alive.Done():
		return false
	case <-time.After(d):
		return true
	}
}
