package alarm

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// PacketLoss stands while signalling to a neighbour has to be repeated.
const PacketLoss Kind = "packet-loss"

const (
	// The alarm takes so many repeats, which are one in so many messages or more.
	minRepeats, oneIn = 5, 50
	// They must be spread over the shortest run, or they may be one stall of the neighbour's. A run
	// that has not raised the alarm ends at the longest.
	shortestRun, longestRun = 2 * time.Second, 2 * time.Minute
	// The alarm stands for so many times the usual gap between repeats, so that thin traffic does not
	// clear it by chance.
	quietGaps = 20
)

// A Loss keeps a neighbour's PacketLoss alarm. Any goroutine may use it.
type Loss struct {
	watch *Watch
	sent  atomic.Uint64 // in this run

	mu       sync.Mutex
	began    time.Time // the run, with a repeat
	repeated uint64
}

// Loss returns the one gauge of a subject.
func (b *Board) Loss(subject string) *Loss {
	watch := b.Watch(PacketLoss, subject, "signalling is lost or late, and calls are slow to set up")
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.losses[subject] == nil {
		b.losses[subject] = &Loss{watch: watch}
	}
	return b.losses[subject]
}

// Note counts one message.
func (l *Loss) Note(repeated bool) {
	if repeated {
		l.Count(1, 1)
	} else {
		l.Count(1, 0)
	}
}

// Count adds some messages, and those of them that were repeats.
func (l *Loss) Count(sent, repeated uint64) {
	total := l.sent.Add(sent)
	if repeated == 0 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	run := time.Since(l.began)
	if run > longestRun {
		l.began, l.repeated = time.Now(), repeated
		l.sent.Store(sent)
		return
	}
	if l.repeated += repeated; run < shortestRun || l.repeated < minRepeats || l.repeated*oneIn < total {
		return
	}
	l.watch.strike(fmt.Errorf("%d of %d messages were repeated", l.repeated, total), quietGaps*run/time.Duration(l.repeated))
	l.began, l.repeated = time.Now(), 0
	l.sent.Store(0)
}

// strike raises the alarm for its hold, or for longer. It never brings its end nearer.
func (w *Watch) strike(err error, atLeast time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	left := time.Until(w.clearAt)
	w.raise(err)
	w.clearAfter(min(max(w.hold, atLeast, left), longestHold))
}
