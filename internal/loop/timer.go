package loop

import (
	"container/heap"
	"time"
)

// A Timer runs a task on its loop, once. Only that loop may start or stop it, so a stopped timer
// never fires late.
type Timer struct {
	task
	loop  *Loop
	due   time.Time
	order uint64
	index int // in the heap, or -1
}

// After starts a timer. It must be called from the loop.
func (l *Loop) After(d time.Duration, owner Owner, run func()) *Timer {
	l.started++
	t := &Timer{task: task{owner, run}, loop: l, due: time.Now().Add(d), order: l.started}
	heap.Push(&l.timers, t)
	return t
}

// Stop cancels the timer. It does nothing to one that is nil, stopped or spent.
func (t *Timer) Stop() {
	if t != nil && t.index >= 0 {
		heap.Remove(&t.loop.timers, t.index)
		t.task = task{}
	}
}

// Timers counts the running timers. It must be called from the loop.
func (l *Loop) Timers() int { return len(l.timers) }

func (l *Loop) expire(now time.Time) {
	for len(l.timers) > 0 && !l.timers[0].due.After(now) {
		first := l.timers[0]
		due := first.task
		first.Stop()
		l.guard(due)
	}
}

// An alarm wakes the loop for its first timer.
type alarm struct {
	*time.Timer
	due time.Time // zero while it is not set
}

func newAlarm() *alarm {
	a := &alarm{Timer: time.NewTimer(time.Hour)}
	a.Stop()
	return a
}

// set only ever brings the alarm forward: most timers are stopped early, and a needless wake-up
// costs less than following each change.
func (a *alarm) set(timers timerHeap) {
	if len(timers) > 0 && (a.due.IsZero() || timers[0].due.Before(a.due)) {
		a.due = timers[0].due
		a.Reset(time.Until(a.due))
	}
}

type timerHeap []*Timer

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	if c := h[i].due.Compare(h[j].due); c != 0 {
		return c < 0
	}
	return h[i].order < h[j].order
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t := x.(*Timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	t.index = -1
	return t
}
