package record

import (
	"context"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

const (
	expireEvery = time.Minute
	// Records are deleted in small transactions, with room for other writers between them.
	expireBatch = 2000
	expirePause = 20 * time.Millisecond
)

func (b *Book) runExpiry(ctx context.Context) {
	for {
		err := b.expire(ctx, time.Now().Add(-b.opts.Retention))
		if err != nil && ctx.Err() == nil && b.db.Ready() {
			b.opts.Log.Warn("old call records or audit entries could not be deleted", "error", err)
		}
		if !pause(ctx, expireEvery) {
			return
		}
	}
}

// expire deletes the records of calls that started before a time, and prunes the audit log alike.
func (b *Book) expire(ctx context.Context, before time.Time) error {
	for {
		records, err := b.db.Exec(ctx,
			"DELETE FROM calls WHERE id <= (SELECT max(id) FROM (SELECT id FROM calls WHERE id < $1 ORDER BY id LIMIT $2) AS oldest)",
			int64(call.FirstID(before)), expireBatch)
		if err != nil {
			return err
		}
		entries, err := b.db.PruneAudit(ctx, before, expireBatch)
		if err != nil || max(records, entries) < expireBatch || !pause(ctx, expirePause) {
			return err
		}
	}
}
