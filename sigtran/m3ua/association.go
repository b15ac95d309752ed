package m3ua

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// complaintInterval is the least time between log lines about the peer's ERRs.
const complaintInterval = 10 * time.Second

// An association joins a machine to a connection, with three goroutines. The reader makes every
// callback, the writer empties the outbox, and the supervisor keeps time and closes the
// connection; so a slow user does not stop the heartbeat, nor a slow peer the timers.
type association struct {
	link          *Link
	conn          sctp.Conn
	local, remote netip.AddrPort
	log           *slog.Logger

	mu      sync.Mutex // guards the machine, its outbox and due
	machine *machine
	due     time.Time // when timer fires
	timer   *time.Timer

	queued chan struct{} // wakes the writer
	busy   atomic.Bool   // the reader is with the user, and cannot hear the peer

	alive context.Context
	abort context.CancelCauseFunc
	done  chan struct{} // closed after the last callback

	// These are the reader's own.
	adopted       bool
	nextComplaint time.Time
}

func (l *Link) newAssociation(conn sctp.Conn) *association {
	a := &association{
		link:   l,
		conn:   conn,
		local:  conn.LocalAddr(),
		remote: conn.RemoteAddr(),
		log:    l.log.With("peer", conn.RemoteAddr()),
		timer:  time.NewTimer(time.Hour),
		queued: make(chan struct{}, 1),
		done:   make(chan struct{}),
	}
	a.alive, a.abort = context.WithCancelCause(context.Background())
	out := &outbox{}
	if trace := l.options.Trace; trace != nil {
		out.trace = func(m sctp.Message) { trace(true, a.local, a.remote, m) }
	}
	a.machine = newMachine(&l.options, conn.Streams(), out)
	return a
}

// run returns why the association ended. When ctx ends, it says goodbye.
func (a *association) run(ctx context.Context) error {
	defer close(a.done)
	a.step((*machine).open)

	var others sync.WaitGroup
	others.Go(func() { a.abort(a.write()) })
	others.Go(func() {
		a.supervise(ctx)
		_ = a.conn.Close() // there is nothing left to do with a connection that will not close
	})
	a.abort(a.read())
	a.indicate(func(m *machine, _ time.Time) { m.lose() })
	others.Wait()
	a.link.current.CompareAndSwap(a, nil)
	return context.Cause(a.alive)
}

// step gives the machine an event, and then sees to its output and its timers.
func (a *association) step(event func(*machine, time.Time)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	event(a.machine, now)
	if !a.machine.out.empty() || a.machine.ended != nil {
		a.wakeWriter()
	}
	if due := a.machine.deadline(); !due.IsZero() && due != a.due {
		a.due = due
		a.timer.Reset(due.Sub(now))
	}
	// Only a goodbye waits for the writer, which a dead peer may be blocking.
	if a.machine.ended != nil && !a.machine.goodbye.said {
		a.abort(a.machine.ended)
	}
}

func (a *association) send(m mtp3.Message) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	err := a.machine.sendData(m)
	if err == nil {
		a.wakeWriter()
	}
	return err
}

func (a *association) wakeWriter() {
	select {
	case a.queued <- struct{}{}:
	default:
	}
}

func (a *association) write() error {
	var (
		taken    batch
		messages []sctp.Message
	)
	for {
		select {
		case <-a.alive.Done():
			return nil
		case <-a.queued:
		}
		a.mu.Lock()
		taken = a.machine.out.swap(taken)
		ended := a.machine.ended
		a.mu.Unlock()
		if messages = taken.appendTo(messages[:0]); len(messages) > 0 {
			if err := a.conn.Send(messages); err != nil {
				return fmt.Errorf("sending: %w", err)
			}
		}
		if ended != nil {
			return ended
		}
	}
}

func (a *association) supervise(ctx context.Context) {
	defer a.timer.Stop()
	leave := ctx.Done()
	var overdue <-chan time.Time
	for {
		select {
		case <-a.alive.Done():
			return
		case <-a.timer.C:
			a.step(a.tick)
		case <-leave:
			leave, overdue = nil, time.After(goodbyeTime)
			a.step((*machine).leave)
		case <-overdue:
			a.abort(errGoodbye)
		}
	}
}

func (a *association) tick(m *machine, now time.Time) {
	a.due = time.Time{}
	if a.busy.Load() {
		m.peerAlive()
	}
	m.tick(now)
}

func (a *association) read() error {
	for a.alive.Err() == nil {
		raw, err := a.conn.Receive()
		if err != nil {
			return fmt.Errorf("receiving: %w", err)
		}
		a.busy.Store(true)
		if trace := a.link.options.Trace; trace != nil {
			trace(false, a.local, a.remote, raw)
		}
		a.indicate(func(m *machine, now time.Time) { m.receive(now, raw) })
		a.busy.Store(false)
	}
	return nil
}

// indicate gives the machine an event, and tells the user what came of it once the lock is free.
func (a *association) indicate(event func(*machine, time.Time)) {
	var indications []indication
	a.step(func(m *machine, now time.Time) {
		event(m, now)
		indications, m.indications = m.indications, m.indications[:0]
	})
	for i := range indications {
		a.tell(&indications[i])
	}
}

func (a *association) tell(i *indication) {
	o := &a.link.options
	switch i.event {
	case transferred:
		o.OnMessage(i.message)
	case activeChanged:
		if !a.adopted {
			a.link.adopt(a)
			a.adopted = true
		}
		a.log.Info("M3UA link changed state", "active", i.on)
		o.OnActive(i.on)
	case reachChanged:
		o.OnReach(i.pointCode, i.on)
	case refused:
		o.OnMalformed(i.err)
	case peerComplained:
		if now := time.Now(); !now.Before(a.nextComplaint) {
			a.nextComplaint = now.Add(complaintInterval)
			a.log.Warn("M3UA peer refused a message", "error", i.err)
		}
	}
}
