package record

import (
	"sync"
	"time"
)

// firstBuffer holds a batch at 1,000 calls a second.
const firstBuffer = 12 << 10

// A batch is some records' frames.
type batch struct {
	frames []byte
	count  int
}

// A queue holds records in memory. When it is full, it drops the newest and counts them.
type queue struct {
	limit int
	// filled gets a token when a record is the first of a batch.
	filled chan struct{}

	mu      sync.Mutex
	waiting batch
	lent    int // octets that are taken, and may yet be given back
	loss    loss
}

// A loss is a run of records that were dropped.
type loss struct {
	count       int
	first, last time.Time // the ends of their calls
}

func (q *queue) add(r *Record) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting.frames)+q.lent >= q.limit {
		if q.loss.count++; q.loss.count == 1 {
			q.loss.first = r.Ended
		}
		q.loss.last = r.Ended
		return
	}
	if q.waiting.frames == nil {
		q.waiting.frames = make([]byte, 0, firstBuffer)
	}
	q.waiting.frames = appendRecord(q.waiting.frames, r)
	if q.waiting.count++; q.waiting.count == 1 {
		signal(q.filled)
	}
}

// lend gives all that waits to a function that stores it. If that fails, it goes on waiting.
func (q *queue) lend(keep func(batch) error) error {
	q.mu.Lock()
	b := q.waiting
	q.waiting, q.lent = batch{}, q.lent+len(b.frames)
	q.mu.Unlock()
	if b.count == 0 {
		return nil
	}
	err := keep(b)

	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lent -= len(b.frames); err != nil {
		q.waiting = batch{append(b.frames, q.waiting.frames...), b.count + q.waiting.count}
		signal(q.filled)
	}
	return err
}

// state returns how many records wait, how many octets are held, and what is being lost.
func (q *queue) state() (count, octets int, l loss) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.waiting.count, len(q.waiting.frames) + q.lent, q.loss
}

// takeLoss returns what has been dropped since it was last called.
func (q *queue) takeLoss() loss {
	q.mu.Lock()
	defer q.mu.Unlock()
	l := q.loss
	q.loss = loss{}
	return l
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
