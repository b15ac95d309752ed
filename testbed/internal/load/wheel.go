package load

import "time"

// tick is the grain of the schedule and of the timers.
const tick = time.Millisecond

// A timer runs one function, as often as it is set.
type timer struct {
	fire func()
	due  int64 // in ticks; 0 while it is stopped
}

func (t *timer) stop() { t.due = 0 }

// A wheel has a slot for each tick of a turn. Setting and stopping a timer search nothing: an entry
// that no longer agrees with its timer is dropped when its slot comes round.
type wheel struct {
	epoch time.Time
	now   int64
	slots [1024][]entry
	spare []entry
}

type entry struct {
	timer *timer
	due   int64
}

// set starts a timer afresh.
func (w *wheel) set(t *timer, after time.Duration) {
	t.due = w.now + max(1, int64(after/tick))
	w.add(entry{t, t.due})
}

func (w *wheel) add(e entry) {
	slot := &w.slots[e.due%int64(len(w.slots))]
	*slot = append(*slot, e)
}

// advance fires the timers that are due.
func (w *wheel) advance() {
	for until := int64(time.Since(w.epoch) / tick); w.now < until; {
		w.now++
		slot := &w.slots[w.now%int64(len(w.slots))]
		entries := *slot
		*slot = w.spare
		for _, e := range entries {
			switch {
			case e.due != e.timer.due:
			case e.due > w.now:
				w.add(e)
			default:
				e.timer.stop()
				e.timer.fire()
			}
		}
		clear(entries)
		w.spare = entries[:0]
	}
}
