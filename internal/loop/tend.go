package loop

// worthWaking is the batch from which a loop's own goroutine, and so another core, does the work.
// Waking a thread costs as much as several tasks, and leaves it with cold caches.
const worthWaking = 128

// Tend promises that Turn will be called every few milliseconds until Leave. Meanwhile tasks and timers
// do not wake the loop's own goroutine.
func (l *Loop) Tend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tended = true
}

// Turn runs what is due on the caller's goroutine, and reports whether any task was among that. It leaves
// a large batch to the loop's own goroutine, and never waits for that.
func (l *Loop) Turn() (worked bool) {
	if l.waiting() >= worthWaking || !l.turn.TryLock() {
		l.signal()
		return false
	}
	defer l.turn.Unlock()
	l.work()
	return len(l.batch) > 0
}

// Leave ends Tend.
func (l *Loop) Leave() {
	l.mu.Lock()
	l.tended = false
	idle := l.backlog() == 0
	l.mu.Unlock()
	if !idle || !l.turn.TryLock() {
		l.signal()
		return
	}
	defer l.turn.Unlock()
	l.setAlarm()
}
