package alarm

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// probeInterval is the pause between the probes of a neighbour that fails.
	probeInterval = 2 * time.Second
	// An alarm clears once all has been well for its hold. That is doubled, up to the longest, each
	// time that the alarm is back within the longest hold.
	firstHold, longestHold = 5 * time.Second, 5 * time.Minute
)

// A Probe tries a neighbour without a call. It has a goroutine of its own, and calls done once, from
// any. For a neighbour that has left the configuration it reports no error.
type Probe func(done func(error))

// A Watch keeps an alarm from what becomes of the requests to a neighbour. The alarm does not flap,
// and with a probe it clears even if no call comes. Any goroutine may use a watch, and a nil one
// does nothing.
type Watch struct {
	board   *Board
	key     key
	meaning string
	failing atomic.Bool // nothing has passed since the last failure

	mu      sync.Mutex
	turn    int // ends when a request passes, and its probes with it
	probing bool
	stands  bool
	hold    time.Duration
	cleared time.Time
	clearAt time.Time // zero unless the hold runs
	timer   *time.Timer
}

// Watch returns the one watch of a kind and a subject. The alarm's text is the meaning, and then the
// failure that raised it.
func (b *Board) Watch(kind Kind, subject, meaning string) *Watch {
	b.mu.Lock()
	defer b.mu.Unlock()
	k := key{kind, subject}
	if b.watches[k] == nil {
		b.watches[k] = &Watch{board: b, key: k, meaning: meaning}
	}
	return b.watches[k]
}

// Fail raises the alarm. The probe, unless it is nil, is then repeated until it or a request passes.
func (w *Watch) Fail(err error, probe Probe) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.raise(err)
	w.suspect(probe)
}

// Doubt is Fail for a failure that may be the request's own fault. The alarm rises only if the probe
// fails too, and nothing has passed meanwhile.
func (w *Watch) Doubt(probe Probe) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.suspect(probe)
}

// Pass says that the neighbour has served a request.
func (w *Watch) Pass() {
	if w == nil || !w.failing.Load() {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.pass()
}

func (w *Watch) pass() {
	w.failing.Store(false)
	w.turn, w.probing = w.turn+1, false
	if w.stands && w.clearAt.IsZero() {
		w.clearAfter(w.hold)
	}
}

func (w *Watch) suspect(probe Probe) {
	if w.failing.Store(true); probe != nil && !w.probing {
		w.probing = true
		w.probeLater(probe, w.turn)
	}
}

func (w *Watch) probeLater(probe Probe, turn int) {
	done := func(err error) {
		w.mu.Lock()
		defer w.mu.Unlock()
		switch {
		case w.turn != turn || w.board.closed.Load():
		case err == nil:
			w.pass()
		default:
			w.raise(err)
			w.probeLater(probe, turn)
		}
	}
	time.AfterFunc(probeInterval, func() {
		w.mu.Lock()
		wanted := w.turn == turn && !w.board.closed.Load()
		w.mu.Unlock()
		if wanted {
			probe(done)
		}
	})
}

func (w *Watch) raise(err error) {
	if w.clearAt = (time.Time{}); w.stands {
		return
	}
	if w.stands = true; time.Since(w.cleared) < longestHold {
		w.hold = min(2*w.hold, longestHold)
	} else {
		w.hold = firstHold
	}
	w.board.Raise(w.key.kind, w.key.subject, w.meaning+": "+err.Error())
}

func (w *Watch) clearAfter(wait time.Duration) {
	if w.clearAt = time.Now().Add(wait); w.timer == nil {
		w.timer = time.AfterFunc(wait, w.clear)
	} else {
		w.timer.Reset(wait)
	}
}

func (w *Watch) clear() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.clearAt.IsZero() && !time.Now().Before(w.clearAt) && !w.board.closed.Load() {
		w.stands, w.cleared, w.clearAt = false, time.Now(), time.Time{}
		w.board.Clear(w.key.kind, w.key.subject)
	}
}
