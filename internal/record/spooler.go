package record

import (
	"context"
	"fmt"
	"time"
)

// syncEvery bounds what a loss of power takes from the spool, at twice as much.
const syncEvery = time.Second

// runSpooler moves records from memory to the spool. It never waits for the database.
func (b *Book) runSpooler(ctx context.Context) {
	ticks := time.NewTicker(syncEvery)
	defer ticks.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks.C:
			b.syncSpool()
			b.watchLoss()
		case <-b.queue.filled:
			wait := gatherFor
			if b.diskFailing.Load() {
				wait = diskRetry
			}
			if pause(ctx, wait) {
				b.toSpool()
				signal(b.spooled)
			}
		}
	}
}

// toSpool leaves the records in memory if it fails.
func (b *Book) toSpool() {
	b.spooling.Lock()
	defer b.spooling.Unlock()
	_ = b.queue.lend(func(records batch) error {
		err := b.spool.append(records.frames)
		if b.diskFailing.Store(err != nil); err == nil {
			b.disk.Pass()
		} else {
			b.raiseDisk(err)
		}
		return err
	})
}

func (b *Book) syncSpool() {
	if err := b.spool.sync(); err != nil {
		b.raiseDisk(err)
	}
}

func (b *Book) raiseDisk(err error) {
	b.disk.Fail(err, func(done func(error)) { done(b.spool.try()) }) // the database may leave no record to try with
}

// watchLoss raises an alarm while records are being dropped, and says what was lost once they are not.
func (b *Book) watchLoss() {
	_, held, l := b.queue.state()
	switch {
	case l.count == 0:
	case held < b.queue.limit:
		b.reportLoss()
		b.opts.Alarms.Clear(AlarmDropped, alarmSubject)
	default:
		b.opts.Alarms.Raise(AlarmDropped, alarmSubject, fmt.Sprintf(
			"memory is full too, so calls that ended from %s on have no record: make room in data_dir, or bring the database back",
			l.first.UTC().Format(time.RFC3339)))
	}
}

func (b *Book) reportLoss() {
	if l := b.queue.takeLoss(); l.count > 0 {
		b.dropped.Add(uint64(l.count))
		b.opts.Log.Error("call records were dropped", "records", l.count, "first_ended", l.first, "last_ended", l.last)
	}
}
