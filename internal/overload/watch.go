package overload

import (
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
)

// The queues are read when a call arrives, but no more often than this.
const calmPeriod, tensePeriod = 25 * time.Millisecond, 2 * time.Millisecond

// A watch reads the queues from outside, so that an idle gateway does nothing at all.
type watch struct {
	verdict atomic.Uint32 // a pressure
	residue atomic.Bool   // what waits longest came before that, and is not too late

	mu      sync.Mutex
	loops   []*loop.Loop
	sockets []syscall.RawConn
	judge   judge
	due     time.Time
}

// Watch counts the wait in a socket's buffer, from now until it is closed. That needs Linux.
func (g *Gate) Watch(socket syscall.Conn) {
	raw, err := socket.SyscallConn()
	if err != nil || !stampArrivals(raw) {
		return
	}
	w := &g.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	w.readSockets() // lets go of the closed ones, even if no call ever comes
	w.sockets = append(w.sockets, raw)
}

// pressure gives the last verdict while another loop is at the next.
func (w *watch) pressure(now time.Time) pressure {
	if w.mu.TryLock() {
		defer w.mu.Unlock()
		if !now.Before(w.due) {
			w.read(now)
		}
	}
	return pressure(w.verdict.Load())
}

func (w *watch) read(now time.Time) {
	var inLoops reading
	for _, l := range w.loops {
		tasks, wait := l.Behind()
		inLoops = inLoops.worst(reading{wait, tasks >= loop.Backlog/2})
	}
	r := w.readSockets()
	r = reading{r.wait + inLoops.wait, r.crowded || inLoops.crowded} // input waits in one, and then in the other
	w.verdict.Store(uint32(w.judge.weigh(now, r)))
	w.residue.Store(w.judge.predates(now, r))
	if w.due = now.Add(calmPeriod); w.judge.wary(now) {
		w.due = now.Add(tensePeriod)
	}
}

func (w *watch) readSockets() (worst reading) {
	w.sockets = slices.DeleteFunc(w.sockets, func(socket syscall.RawConn) bool {
		closed := socket.Control(func(fd uintptr) { worst = worst.worst(readSocket(fd)) })
		return closed != nil
	})
	return worst
}
