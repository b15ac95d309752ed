package record

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
)

// maxBatch is the most records in one transaction. Other writers wait for it on SQLite.
const maxBatch = 2048

// runLoader moves records from the spool to the database.
func (b *Book) runLoader(ctx context.Context) {
	var rest <-chan time.Time // nil once it is over
	for ctx.Err() == nil {
		work := b.spooled
		if rest != nil {
			work = nil
		}
		select {
		case <-ctx.Done():
		case <-rest:
			rest = nil
		case <-work:
			b.loadAll(ctx)
			rest = time.After(loadEvery)
		case done := <-b.readers:
			b.loadAll(ctx)
			close(done)
		}
	}
}

func (b *Book) loadAll(ctx context.Context) {
	err := b.Flush(ctx)
	if err == nil {
		b.opts.Alarms.Clear(AlarmWaiting, alarmSubject)
		return
	}
	signal(b.spooled)
	if ctx.Err() == nil && b.db.Ready() { // or else the store has raised its own
		b.opts.Alarms.Raise(AlarmWaiting, alarmSubject, fmt.Sprintf("they wait, since the database does not take them: %v", err))
	}
}

// catchUp lets a reader find a call that has only just ended, unless there is a backlog.
func (b *Book) catchUp() {
	done, late := make(chan struct{}), time.After(catchUpWait)
	select {
	case b.readers <- done:
	case <-late:
		return
	}
	select {
	case <-done:
	case <-late:
	}
}

// Flush puts the records that have been added in the database, however long that takes.
func (b *Book) Flush(ctx context.Context) error {
	select {
	case b.loading <- struct{}{}:
		defer func() { <-b.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if b.toSpool(); !b.db.Ready() {
		return store.ErrAway
	}
	if err := b.loadSpool(ctx); err != nil || !b.diskFailing.Load() {
		return err
	}
	return b.queue.lend(func(records batch) error { return b.load(ctx, &frameReader{rest: records.frames}) })
}

func (b *Book) loadSpool(ctx context.Context) error {
	for {
		g, last, ok := b.spool.oldest()
		if !ok {
			return nil
		}
		if err := b.loadSegment(ctx, b.spool.path(g)); err != nil {
			b.spool.keep(g)
			return err
		}
		if b.spool.forget(); last {
			return nil
		}
	}
}

// loadSegment fails only for the database's sake. A file that is at fault must not hold up the others.
func (b *Book) loadSegment(ctx context.Context, path string) error {
	frames, err := os.ReadFile(path)
	if err != nil {
		b.opts.Log.Error("call records cannot be read from the spool; the next start tries again", "error", err)
		return nil
	}
	reader := &frameReader{rest: frames}
	if err := b.load(ctx, reader); err != nil {
		return err
	}
	if reader.damaged > 0 {
		b.opts.Log.Warn("passed over a torn or damaged part of the spool of call records", "file", path, "bytes", reader.damaged)
	}
	if err := os.Remove(path); err != nil {
		b.opts.Log.Warn("call records that are stored cannot be removed from the spool", "error", err)
	}
	return nil
}

func (b *Book) load(ctx context.Context, frames *frameReader) error {
	for more := true; more; {
		rows := 0
		for b.values = b.values[:0]; rows < maxBatch; rows++ {
			if b.values, more = frames.next(b.values); !more {
				break
			}
		}
		if rows > 0 {
			if err := b.insert(ctx, b.values); err != nil {
				return err
			}
		}
	}
	return nil
}

// insert adds the rows that are not there yet. Nearly always, a row whose ID is taken is there from an
// earlier try. But two processes may have drawn the same bits, and begun a call in the same microsecond.
// Then the row moves to the next ID, as it will again if it is inserted again.
func (b *Book) insert(ctx context.Context, values []any) error {
	for len(values) > 0 {
		added, err := b.db.Insert(ctx, table, values)
		if b.stored.Add(uint64(added)); err != nil || int(added)*len(table.Columns) == len(values) {
			return err
		}
		if values, err = b.displaced(ctx, values); err != nil {
			return err
		}
	}
	return nil
}

// identity is the columns that tell two calls apart, and are settled when a call starts.
var identity = []string{"node", "started", "from_name", "from_circuit", "from_call_id", "from_dialogue"}

// displaced returns the rows whose IDs belong to other calls, with new ones.
func (b *Book) displaced(ctx context.Context, values []any) ([]any, error) {
	var ids []string
	for row := range slices.Chunk(values, len(table.Columns)) {
		id, _ := row[0].(int64)
		ids = append(ids, strconv.FormatInt(id, 10))
	}
	holders := map[any][]any{}
	err := b.db.Each(ctx, func(r store.Row) error {
		row, into := make([]any, 1+len(identity)), make([]any, 1+len(identity))
		for i := range row {
			into[i] = &row[i]
		}
		err := r.Scan(into...)
		holders[row[0]] = row[1:]
		return err
	}, fmt.Sprintf("SELECT id, %s FROM calls WHERE id IN (%s)", strings.Join(identity, ", "), strings.Join(ids, ", ")))

	var moved []any
	for row := range slices.Chunk(values, len(table.Columns)) {
		id, _ := row[0].(int64)
		if holder, taken := holders[id]; taken && !sameCall(row, holder) {
			moved = append(append(moved, int64(call.ID(id).Next())), row[1:]...)
		}
	}
	return moved, err
}

func sameCall(row, holder []any) bool {
	return slices.EqualFunc(identity, holder, func(column string, held any) bool {
		return row[slices.Index(table.Columns, column)] == held
	})
}
