// Package loop runs work and timers in order, one at a time. Calls, circuits and SIP dialogs
// each live on one loop, and so need no locks. Nothing that runs on a loop may block.
package loop

import (
	"log/slog"
	"runtime/debug"
	"sync"
	"time"
)

// An Owner is the call or leg that a task works for.
type Owner interface {
	// Fault ends the owner after one of its tasks has panicked.
	Fault()
}

type task struct {
	owner Owner
	run   func()
}

// A Loop is a queue of tasks and a set of timers.
type Loop struct {
	log   *slog.Logger
	began time.Time
	wake  chan struct{}
	done  chan struct{}

	mu     sync.Mutex
	room   sync.Cond
	queue  []task
	held   [lanes][]heldInput
	closed bool
	tended bool // see Tend

	turn    sync.Mutex // is held by the goroutine that runs the tasks, and guards the rest
	alarm   *time.Timer
	alarmed moment // when that rings
	batch   []task
	timers  timerHeap
	started uint64 // timers so far, to keep those with one deadline in order
	blamed  Owner
}

// New starts a loop.
func New(log *slog.Logger) *Loop {
	l := &Loop{log: log, wake: make(chan struct{}, 1), done: make(chan struct{})}
	l.began, l.alarm, l.alarmed = time.Now(), time.NewTimer(time.Hour), never
	l.alarm.Stop()
	l.room.L = &l.mu
	go l.run()
	return l
}

// Post queues an event for a call or a leg. It is never refused, since a lost event would strand
// a call. The queue stays bounded all the same: each event follows from admitted input, and
// counts against the backlog that admits more.
func (l *Loop) Post(owner Owner, run func()) {
	l.mu.Lock()
	l.add(task{owner, run})
}

// Do runs a task after those already queued, except in the lane for new calls, and waits for it. It must not
// be called from a loop.
func (l *Loop) Do(run func()) {
	finished := make(chan struct{})
	l.mu.Lock()
	l.addInput(Ongoing, func() {
		defer close(finished)
		run()
	})
	l.signal() // whoever tends the loop may be waiting for our caller
	select {
	case <-finished:
	case <-l.done:
	}
}

// add queues a task and releases the lock.
func (l *Loop) add(t task) bool {
	if l.closed {
		l.mu.Unlock()
		return false
	}
	l.queue = append(l.queue, t)
	unnoticed := len(l.queue) == 1 && !l.tended
	l.mu.Unlock()
	if unnoticed {
		l.signal()
	}
	return true
}

func (l *Loop) signal() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Blame names the owner of the running task, once a message has been matched to it.
func (l *Loop) Blame(owner Owner) { l.blamed = owner }

// Close runs what is queued, drops the timers, and stops the loop.
func (l *Loop) Close() {
	l.mu.Lock()
	l.closed = true
	l.room.Broadcast()
	l.mu.Unlock()
	l.signal()
	<-l.done
}

func (l *Loop) run() {
	defer close(l.done)
	defer l.alarm.Stop()
	for rang := false; ; {
		l.turn.Lock()
		if rang {
			l.alarmed = never
		}
		closed, tended := l.work()
		if closed {
			return // with the turn, which nobody is to have again
		}
		if !tended {
			l.setAlarm()
		}
		if l.waiting() > 0 {
			l.signal()
		}
		l.turn.Unlock()
		select {
		case <-l.wake:
			rang = false
		case <-l.alarm.C:
			rang = true
		}
	}
}

// work runs the tasks that wait, and the timers that are due.
func (l *Loop) work() (closed, tended bool) {
	l.mu.Lock()
	l.serveHelping()
	l.batch, l.queue = l.queue, l.batch[:0]
	closed, tended = l.closed, l.tended
	l.room.Broadcast()
	l.mu.Unlock()

	for _, t := range l.batch {
		l.guard(t)
	}
	if clear(l.batch); !closed {
		l.expire()
	}
	return closed, tended
}

func (l *Loop) waiting() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.backlog()
}

// guard confines a panic to the task's owner. An owner that panics again as it ends is left alone.
func (l *Loop) guard(t task) {
	l.blamed = t.owner
	if !l.try(t.run) && l.blamed != nil {
		l.try(l.blamed.Fault)
	}
	l.blamed = nil
}

func (l *Loop) try(run func()) (finished bool) {
	defer func() {
		if fault := recover(); fault != nil {
			l.log.Error("internal fault; the call that met it is released", "fault", fault, "stack", string(debug.Stack()))
		}
	}()
	run()
	return true
}
