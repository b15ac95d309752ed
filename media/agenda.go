package media

import (
	"container/heap"
	"sync"
	"time"
)

// agendaStep is the least time between two rounds of an agenda, so that one wake-up serves many ports.
const agendaStep = 250 * time.Millisecond

// An agenda has each port send its RTCP report when that is due, and sleeps in between.
type agenda struct {
	mu    sync.Mutex
	queue appointments
	timer *time.Timer
	wakes time.Time // zero while the timer is not running
}

// set replaces a port's appointment.
func (a *agenda) set(p *Port, due time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.queue.remove(p)
	a.queue = append(a.queue, appointment{p, due})
	p.appointment = int32(len(a.queue))
	heap.Fix(&a.queue, len(a.queue)-1)
	if a.wakes.IsZero() || due.Before(a.wakes) {
		a.wakeAt(due)
	}
}

// cancel leaves the timer running, for the next call would only start it again.
func (a *agenda) cancel(p *Port) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.queue.remove(p)
}

func (a *agenda) wakeAt(t time.Time) {
	if a.wakes = t; a.timer == nil {
		a.timer = time.AfterFunc(time.Until(t), a.round)
	} else {
		a.timer.Reset(time.Until(t))
	}
}

func (a *agenda) round() {
	now := time.Now()
	for p := a.next(now); p != nil; p = a.next(now) {
		p.reportNow(now)
	}
}

// next takes a port that is due. When there is none, it sets the timer for the next round.
func (a *agenda) next(now time.Time) *Port {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.queue) == 0 {
		a.wakes = time.Time{}
		return nil
	}
	first := a.queue[0]
	if wait := first.due.Sub(now); wait > 0 {
		a.wakeAt(now.Add(max(wait, agendaStep)))
		return nil
	}
	a.queue.remove(first.port)
	return first.port
}

func (a *agenda) stop() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.timer != nil {
		a.timer.Stop()
	}
}

type appointment struct {
	port *Port
	due  time.Time
}

// appointments are a heap, in which each port knows its place.
type appointments []appointment

func (q *appointments) remove(p *Port) {
	if p.appointment != 0 {
		heap.Remove(q, int(p.appointment-1))
	}
}

func (q *appointments) Len() int           { return len(*q) }
func (q *appointments) Less(i, j int) bool { return (*q)[i].due.Before((*q)[j].due) }
func (q *appointments) Push(last any)      { *q = append(*q, last.(appointment)) }

func (q *appointments) Swap(i, j int) {
	s := *q
	s[i], s[j] = s[j], s[i]
	s[i].port.appointment, s[j].port.appointment = int32(i+1), int32(j+1)
}

func (q *appointments) Pop() any {
	last := &(*q)[len(*q)-1]
	p := last.port
	*last, p.appointment, *q = appointment{}, 0, (*q)[:len(*q)-1]
	return p
}
