package lease

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/journal"
)

const (
	// gatherFor is how long a value waits in memory for others.
	gatherFor = 20 * time.Millisecond
	// sweepEvery is the least time that a key outlasts its end, and the wait after a failure.
	sweepEvery = time.Second
	// maxBatch is the most keys in one statement, which renewals have to wait for.
	maxBatch = 1024
	// maxUnsettled bounds the ended keys whose records the database has not taken. Beyond it they are
	// forgotten, and their records are on this machine alone.
	maxUnsettled = 1 << 20
)

// A change is what the database lacks of one key. A part that is nil is unchanged.
type change struct {
	parts  journal.Entry
	forget bool
}

// A mirror copies the journal to the database. What waits is one change for each call that is up, or that
// the database has, however long that is away.
type mirror struct {
	lease   *Lease
	filled  chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup

	// These belong to the writer.
	taken map[uint64]*change
	batch int64

	mu      sync.Mutex
	waiting map[uint64]*change
	sent    map[uint64]bool // the keys that the database may have
	ending  []uint64
}

// put never blocks for long, so a loop may call it.
func (m *mirror) put(key uint64, part journal.Part, data []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.changeOf(key).parts[part] = append([]byte{}, data...); part == journal.Last {
		m.ending = append(m.ending, key)
	}
}

func (m *mirror) changeOf(key uint64) *change {
	if m.waiting[key] == nil {
		m.waiting[key] = new(change)
		select {
		case m.filled <- struct{}{}:
		default:
		}
	}
	return m.waiting[key]
}

func (m *mirror) start() {
	ctx, stop := context.WithCancel(context.Background())
	m.stop = stop
	m.running.Go(func() { m.keepWriting(ctx) })
	m.running.Go(func() { m.keepSweeping(ctx) })
}

func (m *mirror) close(ctx context.Context) {
	m.stop()
	m.running.Wait()
	if err := m.flush(ctx); err != nil {
		m.lease.opts.Log.Warn("the database lacks the end of the journal, which only this machine has", "error", err)
	}
}

func (m *mirror) keepWriting(ctx context.Context) {
	alarms, node := m.lease.opts.Alarms, m.lease.node
	for wait := gatherFor; pause(ctx, wait); {
		if err := m.flush(ctx); err != nil {
			if wait = sweepEvery; ctx.Err() == nil && m.lease.row.db.Ready() { // or else the store has raised its own
				alarms.Raise(AlarmCopy, node, fmt.Sprintf("a take-over would miss the latest calls: %v", err))
			}
			continue
		}
		alarms.Clear(AlarmCopy, node)
		select {
		case <-m.filled:
			wait = gatherFor
		case <-ctx.Done():
		}
	}
}

// flush leaves a batch that fails for the next time, ahead of what has come since.
func (m *mirror) flush(ctx context.Context) error {
	for more := true; more; m.taken = nil {
		retried := m.taken != nil
		if !retried {
			m.taken = m.take()
		}
		if more = retried || len(m.taken) == maxBatch; len(m.taken) == 0 {
			continue
		}
		if err := m.write(ctx, m.taken); err != nil {
			return err
		}
	}
	return nil
}

func (m *mirror) take() map[uint64]*change {
	m.mu.Lock()
	defer m.mu.Unlock()
	changes := map[uint64]*change{}
	for key, c := range m.waiting {
		delete(m.waiting, key)
		if changes[key], m.sent[key] = c, true; c.forget {
			delete(m.sent, key)
		}
		if len(changes) == maxBatch {
			break
		}
	}
	return changes
}

// write is fenced by the epoch against an earlier holder, and by the batch's number against an earlier
// statement of our own that was given up on, and arrives after all.
func (m *mirror) write(ctx context.Context, changes map[uint64]*change) error {
	var (
		keys, forgotten []int64
		parts           []int
		values          [][]byte
	)
	for key, c := range changes {
		if c.forget {
			forgotten = append(forgotten, int64(key))
			continue
		}
		for part, data := range c.parts {
			if data != nil {
				keys, parts, values = append(keys, int64(key)), append(parts, part), append(values, data)
			}
		}
	}
	m.batch++
	row := m.lease.row
	_, err := row.db.Exec(ctx, `WITH held AS (UPDATE nodes SET batch = $4 WHERE `+fence+` AND batch < $4 RETURNING name),
		forgotten AS (DELETE FROM node_calls WHERE node = (SELECT name FROM held) AND key = ANY ($5))
		INSERT INTO node_calls SELECT * FROM held, unnest($6::bigint[], $7::integer[], $8::bytea[])
		ON CONFLICT (node, key, part) DO UPDATE SET data = excluded.data`,
		row.fenced(m.lease.own, m.batch, forgotten, keys, parts, values)...)
	return err
}

// keepSweeping forgets an ended key only when its record is in the database, since this machine's spool
// may never be seen again.
func (m *mirror) keepSweeping(ctx context.Context) {
	var ended, unsettled []uint64
	for pause(ctx, sweepEvery) {
		m.mu.Lock()
		unsettled = append(unsettled, slices.DeleteFunc(ended, m.dropUnsent)...)
		ended, m.ending = m.ending, nil
		m.mu.Unlock()
		if len(unsettled) == 0 || len(unsettled) < maxUnsettled && m.lease.opts.Settle(ctx) != nil {
			continue
		}
		m.mu.Lock()
		for _, key := range unsettled {
			*m.changeOf(key) = change{forget: true}
		}
		m.mu.Unlock()
		unsettled = nil
	}
}

// dropUnsent forgets an ended key that the database has never heard of.
func (m *mirror) dropUnsent(key uint64) bool {
	if !m.sent[key] {
		delete(m.waiting, key)
	}
	return !m.sent[key]
}
