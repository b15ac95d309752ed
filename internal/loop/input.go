package loop

import "time"

// Backlog is how many tasks may wait before a loop stops admitting input from the network.
const Backlog = 8192

// helping is how much input a loop takes at a time. The events that follow from it run ahead of the rest,
// so that work in hand is finished before more is begun, and the wait of input shows how much there is.
const helping = 16

// A Lane is where input waits for its helping. Each keeps its order.
type Lane uint8

// The lanes. Input never overtakes that of an earlier lane, and never takes its room.
const (
	Ongoing Lane = iota // for what has been begun
	Opening             // for new calls, and whatever must not overtake them
	lanes
)

type heldInput struct {
	run   func()
	since time.Time
}

// Offer queues input that its sender will repeat, such as a datagram. It reports false, and
// drops it, if the backlog is full.
func (l *Loop) Offer(run func()) bool { return l.OfferIn(Ongoing, run) }

// OfferIn is Offer for either lane.
func (l *Loop) OfferIn(lane Lane, run func()) bool {
	l.mu.Lock()
	if l.ahead(lane) >= Backlog {
		l.mu.Unlock()
		return false
	}
	return l.addInput(lane, run)
}

// Push queues input from a reliable stream. While the backlog is full it waits, which slows the
// sender down. It must not be called from a loop.
func (l *Loop) Push(run func()) { l.PushIn(Ongoing, run) }

// PushIn is Push for either lane.
func (l *Loop) PushIn(lane Lane, run func()) {
	l.mu.Lock()
	for l.ahead(lane) >= Backlog && !l.closed {
		l.signal()
		l.room.Wait()
	}
	l.addInput(lane, run)
}

// Behind says how many tasks wait, and for how long the oldest input has. Any goroutine may call it.
func (l *Loop) Behind() (tasks int, wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, held := range l.held {
		if len(held) > 0 {
			wait = max(wait, time.Since(held[0].since))
		}
	}
	return l.backlog(), wait
}

// ahead counts the tasks that would run before a lane's next.
func (l *Loop) ahead(lane Lane) int {
	tasks := len(l.queue)
	for _, held := range l.held[:lane+1] {
		tasks += len(held)
	}
	return tasks
}

func (l *Loop) backlog() int { return l.ahead(lanes - 1) }

// addInput releases the lock.
func (l *Loop) addInput(lane Lane, run func()) bool {
	if l.closed || len(l.queue) < helping && l.ahead(lane) == len(l.queue) {
		return l.add(task{run: run})
	}
	l.held[lane] = append(l.held[lane], heldInput{run, time.Now()})
	l.mu.Unlock()
	return true
}

// serveHelping adds the next one to the queue, or all that is held if there will be no other. It grows
// with the queue, or the events from other loops could starve this one of input.
func (l *Loop) serveHelping() {
	left := helping + len(l.queue)/8
	if l.closed {
		left = l.backlog()
	}
	for lane, held := range l.held {
		served := held[:min(len(held), left)]
		for _, input := range served {
			l.queue = append(l.queue, task{run: input.run})
		}
		clear(served)
		l.held[lane], left = held[len(served):], left-len(served)
	}
}
