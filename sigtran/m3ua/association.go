package m3ua

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// complaintInterval is the least time between log lines about the peer's ERRs.
const complaintInterval = 10 * time.Second

// An association joins a machine to a connection, with four goroutines. The reader makes the
// callbacks for what it reads, and the herald those that have another cause. The writer empties the
// outbox, and the supervisor keeps time and closes the connection; so a slow user does not stop the
// heartbeat, nor a slow peer the timers.
type association struct {
	link          *Link
	conn          sctp.Conn
	pumped        pumpedConn // the same, if it is one
	local, remote netip.AddrPort
	log           *slog.Logger

	mu      *sync.Mutex // the server's: guards these, and the machine's outbox
	machine *machine
	due     time.Time // when timer fires
	timer   *time.Timer
	writing bool // the writer has leaving, without the lock
	leaving []sctp.Message

	queued chan struct{} // wakes the writer
	news   chan struct{} // wakes the herald
	floor  chan struct{} // is held by whichever of the reader and the herald is with the user
	busy   atomic.Bool   // the reader is with the user, and cannot hear the peer

	alive context.Context
	abort context.CancelCauseFunc
	done  chan struct{} // closed after the last callback

	// These belong to whoever holds the floor.
	telling       []indication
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
		mu:     &l.server.mu,
		news:   make(chan struct{}, 1),
		floor:  make(chan struct{}, 1),
		done:   make(chan struct{}),
	}
	a.alive, a.abort = context.WithCancelCause(context.Background())
	a.pumped, _ = conn.(pumpedConn)
	out := &outbox{}
	if trace := l.options.Trace; trace != nil {
		out.trace = func(m sctp.Message) { trace(true, a.local, a.remote, m) }
	}
	a.machine = newMachine(&l.options, conn.Streams(), out)
	a.machine.offers = l.offers
	return a
}

// run returns why the association ended. When ctx ends, it says goodbye.
func (a *association) run(ctx context.Context) error {
	defer close(a.done)
	server := a.link.server
	a.step(func(m *machine, now time.Time) {
		server.associations = append(server.associations, a)
		m.setDestinations(a.link.reaches)
		m.open(now)
	})

	var users, supervisor sync.WaitGroup
	users.Go(func() { a.abort(a.write()) })
	users.Go(a.herald)
	supervisor.Go(func() {
		a.supervise(ctx)
		_ = a.conn.Close() // there is nothing left to do with a connection that will not close
	})
	a.abort(a.read())
	users.Wait() // only then is it known what the writer did not send
	a.indicate(func(m *machine, now time.Time) {
		server.associations = slices.DeleteFunc(server.associations, func(other *association) bool { return other == a })
		m.now = now
		m.lose()
	})
	supervisor.Wait()
	a.link.current.CompareAndSwap(a, nil)
	return context.Cause(a.alive)
}

// step gives the machine an event, which may have moved the other machines of its server too.
func (a *association) step(event func(*machine, time.Time)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	event(a.machine, now)
	for _, each := range a.link.server.associations {
		each.follow(now)
	}
}

// follow sees to the machine's output and its timers.
func (a *association) follow(now time.Time) {
	m := a.machine
	if m.out.backlog() > 0 || m.ended != nil {
		wake(a.queued)
	}
	if len(m.indications) > 0 {
		wake(a.news)
	}
	if due := m.deadline(); !due.IsZero() && due != a.due {
		a.due = due
		a.timer.Reset(due.Sub(now))
	}
	// Only a goodbye waits for the writer, which a dead peer may be blocking.
	if m.ended != nil && !m.goodbye.said {
		a.abort(m.ended)
	}
}

func (a *association) send(m mtp3.Message) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	err := a.machine.sendData(m)
	if err == nil && !a.writeNow() {
		wake(a.queued)
	}
	return err
}

func wake(sleeper chan struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

// write gives SCTP one message at a time, which costs no more and shows exactly where a failure
// struck. TCP is much quicker with several, and those of a write that fails are in doubt.
func (a *association) write() error {
	limit := 1
	if a.conn.Streams() == 1 {
		limit = 64
	}
	for a.alive.Err() == nil {
		a.mu.Lock()
		messages, ended := a.machine.out.take(a.leaving[:0], limit), a.machine.ended
		a.leaving, a.writing = messages, len(messages) > 0
		a.mu.Unlock()
		switch {
		case len(messages) > 0:
			if err := a.conn.Send(messages); err != nil {
				if len(messages) == 1 {
					a.step(func(m *machine, _ time.Time) { m.out.putBack() })
				}
				return fmt.Errorf("sending: %w", err)
			}
		case ended != nil:
			return ended
		default:
			select {
			case <-a.alive.Done():
			case <-a.queued:
			}
		}
	}
	return nil
}

func (a *association) herald() {
	for {
		select {
		case <-a.alive.Done():
			return
		case <-a.news:
			a.indicate(func(*machine, time.Time) {})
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
	if a.pumped != nil {
		return fmt.Errorf("receiving: %w", a.pumped.Deliver(a.takeStream))
	}
	for a.alive.Err() == nil {
		raw, err := a.conn.Receive()
		if err != nil {
			return fmt.Errorf("receiving: %w", err)
		}
		a.receive(raw)
	}
	return nil
}

func (a *association) receive(raw sctp.Message) {
	a.busy.Store(true)
	defer a.busy.Store(false)
	if trace := a.link.options.Trace; trace != nil {
		trace(false, a.local, a.remote, raw)
	}
	a.indicate(func(m *machine, now time.Time) { m.receive(now, raw) })
}

// indicate gives the machine an event, and tells the user what came of it once the lock is free.
func (a *association) indicate(event func(*machine, time.Time)) {
	a.floor <- struct{}{}
	defer func() { <-a.floor }()
	a.step(func(m *machine, now time.Time) {
		event(m, now)
		a.telling, m.indications = m.indications, a.telling[:0]
	})
	for i := range a.telling {
		a.tell(&a.telling[i])
	}
	clear(a.telling)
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
	case reported:
		o.OnReport(i.report)
	case unsent:
		o.OnUnsent(i.message)
	case flushed:
		i.done()
	case refused:
		o.OnMalformed(i.err)
	case peerComplained:
		if now := time.Now(); !now.Before(a.nextComplaint) {
			a.nextComplaint = now.Add(complaintInterval)
			a.log.Warn("M3UA peer refused a message", "error", i.err)
		}
	}
}
