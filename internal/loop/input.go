package loop

import "time"

// Backlog is how many tasks may wait before a loop stops admitting input from the network.
const Backlog = 8192

// helping is how much input a loop takes at a time. The events that follow from it run ahead of the rest,
// so that work in hand is finished before more is begun, and the wait of input shows how much there is.
const helping = 16

// A heldInput waits for its helping.
type heldInput struct {
	run   func()
	since time.Time
}

// Offer queues input that its sender will repeat, such as a datagram. It reports false, and
// drops it, if the backlog is full.
func (l *Loop) Offer(run func()) bool { return l.offer(run, Backlog) }

// Squeeze is Offer for input that matters more. It has as much room again.
func (l *Loop) Squeeze(run func()) bool { return l.offer(run, 2*Backlog) }

func (l *Loop) offer(run func(), room int) bool {
	l.mu.Lock()
	if l.backlog() >= room {
		l.mu.Unlock()
		return false
	}
	return l.addInput(run)
}

// Push queues input from a reliable stream. While the backlog is full it waits, which slows the
// sender down. It must not be called from a loop.
func (l *Loop) Push(run func()) {
	l.mu.Lock()
	for l.backlog() >= Backlog && !l.closed {
		l.signal()
		l.room.Wait()
	}
	l.addInput(run)
}

// Behind says how many tasks wait, and since when the oldest input that is held back has. That is zero
// if none is. Any goroutine may call it.
func (l *Loop) Behind() (tasks int, since time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.held) > 0 {
		since = l.held[0].since
	}
	return l.backlog(), since
}

func (l *Loop) backlog() int { return len(l.queue) + len(l.held) }

// addInput releases the lock.
func (l *Loop) addInput(run func()) bool {
	if l.closed || len(l.held) == 0 && len(l.queue) < helping {
		return l.add(task{run: run})
	}
	l.held = append(l.held, heldInput{run, time.Now()})
	l.mu.Unlock()
	return true
}

// serveHelping adds the next one to the queue, or all that is held if there will be no other. It grows
// with the queue, or the events from other loops could starve this one of input.
func (l *Loop) serveHelping() {
	served := l.held
	if !l.closed {
		served = served[:min(len(served), helping+len(l.queue)/8)]
	}
	for _, input := range served {
		l.queue = append(l.queue, task{run: input.run})
	}
	clear(served)
	l.held = l.held[len(served):]
}
