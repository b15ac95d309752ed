package record

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/sipconv"
)

const (
	// gatherFor is how long a record waits in memory for others. SIGKILL loses what is there.
	gatherFor = 40 * time.Millisecond
	// loadEvery is how long it then waits in the spool, which spreads the cost of a commit.
	loadEvery = time.Second
	// catchUpWait is how long a reader waits for the latest records to be stored.
	catchUpWait = 250 * time.Millisecond
	// diskRetry follows a failure of the disk.
	diskRetry = 250 * time.Millisecond
	// closeWait is how long Close gives the database.
	closeWait = 2 * time.Second

	// A record takes about 200 octets of either.
	maxMemory = 16 << 20
	maxSpool  = 8 << 30
)

// The alarms that records raise.
const (
	AlarmWaiting alarm.Kind = "records-waiting" // the database answers, but does not take them
	AlarmDisk    alarm.Kind = "records-disk"    // the spool cannot be written
	AlarmDropped alarm.Kind = "records-dropped" // and memory is full too
)

const alarmSubject = "call records"

// Options configure a Book.
type Options struct {
	DB   *store.DB // opened with Schema
	Node string
	// Retention is how long after its start a call's record is deleted. Zero keeps all.
	Retention time.Duration
	// Plan says how else the numbers of a search may be spelt.
	Plan   sipconv.Plan
	Log    *slog.Logger
	Alarms *alarm.Board

	maxMemory, maxSpool int // for tests
}

// A Book holds a gateway's records. Any goroutine may use it.
type Book struct {
	opts  Options
	db    *store.DB
	queue queue
	spool *spool
	disk  *alarm.Watch

	spooling sync.Mutex         // lets Flush wait for what is on its way to the spool
	spooled  chan struct{}      // gets a token when there is work for the loader
	readers  chan chan struct{} // each has the loader go at once, and is closed when it has
	// diskFailing sends records from memory straight to the database.
	diskFailing     atomic.Bool
	stored, dropped atomic.Uint64

	loading chan struct{} // holds a token during Flush
	values  []any         // Flush's buffer

	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Open starts writing records, first those that an earlier process left in the spool.
func Open(opts Options) (*Book, error) {
	s, err := openSpool(filepath.Join(opts.DB.Dir(), "spool"), cmp.Or(int64(opts.maxSpool), maxSpool))
	if err != nil {
		return nil, fmt.Errorf("the spool of call records cannot be read: %w", err)
	}
	b := &Book{
		opts: opts, db: opts.DB, spool: s, spooled: make(chan struct{}, 1), loading: make(chan struct{}, 1),
		disk:    opts.Alarms.Watch(AlarmDisk, alarmSubject, "they cannot wait on disk, so those that the database does not take are held in memory"),
		readers: make(chan chan struct{}),
		queue:   queue{limit: cmp.Or(opts.maxMemory, maxMemory), filled: make(chan struct{}, 1)},
	}
	signal(b.spooled)
	ctx, stop := context.WithCancel(context.Background())
	b.stop = stop
	b.workers.Go(func() { b.runSpooler(ctx) })
	b.workers.Go(func() { b.runLoader(ctx) })
	if opts.Retention > 0 {
		b.workers.Go(func() { b.runExpiry(ctx) })
	}
	return b, nil
}

// Add takes the record of a call that has ended. It never blocks, so a loop may call it.
func (b *Book) Add(c call.Record) {
	r := Of(&c, b.opts.Node)
	b.queue.add(&r)
}

// Stats say how the writing of records is going.
type Stats struct {
	Stored, Dropped uint64 // records, since Open
	WaitingBytes    int64  // in memory and in the spool
}

// Stats returns the figures of the moment.
func (b *Book) Stats() Stats {
	_, held, l := b.queue.state()
	return Stats{Stored: b.stored.Load(), Dropped: b.dropped.Load() + uint64(l.count), WaitingBytes: int64(held) + b.spool.octets()}
}

// Close puts every record in the database, or else leaves it in the spool for the next start. The store
// stays open.
func (b *Book) Close() {
	b.stop()
	b.workers.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), closeWait)
	defer cancel()
	if err := b.Flush(ctx); err != nil && b.spool.octets() > 0 {
		b.opts.Log.Warn("call records are left on disk for the next start", "bytes", b.spool.octets(), "error", err)
	}
	if err := b.spool.close(); err != nil {
		b.opts.Log.Error("the spool of call records could not be synced", "error", err)
	}
	b.reportLoss()
	if count, _, _ := b.queue.state(); count > 0 {
		b.opts.Log.Error("call records are lost: neither the disk nor the database would take them", "records", count)
	}
}

// pause reports false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
