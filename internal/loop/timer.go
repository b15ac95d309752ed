package loop

import (
	"container/heap"
	"math"
	"time"
)

// A Timer runs a task on its loop, once. Only that loop may start or stop it, so a stopped timer
// never fires late.
type Timer struct {
	task
	loop  *Loop
	index int // in the heap, or -1
}

// A moment is the time since a loop began.
type moment time.Duration

func (l *Loop) now() moment { return moment(time.Since(l.began)) }

// After starts a timer. It must be called from the loop.
func (l *Loop) After(d time.Duration, owner Owner, run func()) *Timer {
	l.started++
	t, now := &Timer{task: task{owner, run}, loop: l, index: len(l.timers)}, l.now()
	l.timers = append(l.timers, appointment{now + min(moment(d), never-now), l.started, t})
	heap.Fix(&l.timers, t.index)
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

func (l *Loop) expire() {
	for now := l.now(); len(l.timers) > 0 && l.timers[0].due <= now; {
		first := l.timers[0].timer
		due := first.task
		first.Stop()
		l.guard(due)
	}
}

const never moment = math.MaxInt64

// setAlarm has the loop woken for its first timer. It only ever brings the alarm forward: most timers
// are stopped early, and a needless wake-up costs less than following each change.
func (l *Loop) setAlarm() {
	if len(l.timers) > 0 && l.timers[0].due < l.alarmed {
		l.alarmed = l.timers[0].due
		l.alarm.Reset(time.Duration(l.alarmed - l.now()))
	}
}

// An appointment is a timer's place in the heap, which can be ordered without a visit to the timer.
type appointment struct {
	due   moment
	order uint64
	timer *Timer
}

type timerHeap []appointment

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	return h[i].due < h[j].due || h[i].due == h[j].due && h[i].order < h[j].order
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].timer.index, h[j].timer.index = i, j
}

// Push is not used by After, since it would allocate.
func (h *timerHeap) Push(x any) { *h = append(*h, x.(appointment)) }

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last].timer
	(*h)[last] = appointment{}
	*h = (*h)[:last]
	t.index = -1
	return t
}
