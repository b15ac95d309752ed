package lease

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/store"
)

// readTimeout leaves room for the journal of a very large node.
const readTimeout = 30 * time.Second

// OpenJournal is journal.Open for the holder. If another machine has been the node meanwhile, the file
// gives way to the database's copy.
func (l *Lease) OpenJournal() (*journal.Journal, map[uint64]*journal.Entry, error) {
	ctx, cancel := context.WithTimeout(context.Background(), readTimeout)
	defer cancel()
	copied, err := l.readCopy(ctx)
	inherited := l.own.keeper == ""
	if err == nil && inherited {
		err = l.adopt(ctx, copied)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("the journal cannot be had from the database: %w", err)
	}
	j, entries := journal.Open(l.opts.Journal, l.opts.Log, l.opts.Alarms)

	m := &mirror{lease: l, filled: make(chan struct{}, 1), waiting: map[uint64]*change{}, sent: map[uint64]bool{}}
	if inherited {
		entries = copied
	} else {
		m.correct(copied, entries)
	}
	for key := range copied {
		m.sent[key] = true
	}
	j.CopyTo(m.put)
	m.start()
	l.mirror = m
	return j, entries, nil
}

func (l *Lease) readCopy(ctx context.Context) (map[uint64]*journal.Entry, error) {
	entries := map[uint64]*journal.Entry{}
	return entries, l.row.db.Each(ctx, func(r store.Row) error {
		var (
			key  int64
			part journal.Part
			data []byte
		)
		if err := r.Scan(&key, &part, &data); err != nil {
			return err
		}
		if entries[uint64(key)] == nil {
			entries[uint64(key)] = new(journal.Entry)
		}
		entries[uint64(key)][part] = data
		return nil
	}, "SELECT key, part, data FROM node_calls WHERE node = $1 AND part BETWEEN 0 AND $2", l.node, int(journal.Last))
}

// salvage empties a journal that another machine has overtaken. A call that the database does not have has
// either been recorded, and is not stored twice, or was answered too late to be copied.
func (l *Lease) salvage(ctx context.Context) {
	if l.salvaged {
		return
	}
	file, err := os.Stat(l.opts.Journal)
	if l.salvaged = err != nil; l.salvaged {
		return
	}
	copied, err := l.readCopy(ctx)
	if err != nil {
		return
	}
	j, entries := journal.Open(l.opts.Journal, l.opts.Log, l.opts.Alarms)
	j.Close()
	for key, entry := range entries {
		if copied[key] == nil {
			l.opts.Orphan(key, entry, file.ModTime())
		}
	}
	_ = l.opts.Settle(ctx) // or else they wait in the spool
	l.salvaged = true
	if err := os.Remove(l.opts.Journal); err != nil {
		l.opts.Log.Warn("an outdated journal cannot be removed", "error", err)
	}
}

// adopt makes the file the latest journal. If it cannot be written, the database's copy stays that.
func (l *Lease) adopt(ctx context.Context, entries map[uint64]*journal.Entry) error {
	if err := journal.Replace(l.opts.Journal, entries); err != nil {
		l.opts.Log.Error("the calls that are taken over cannot be written to disk", "error", err)
		return nil
	}
	_, err := l.row.set(ctx, l.own, "keeper = holder")
	return err
}

// correct brings the copy up to a file that is later. A call that the file has forgotten is over.
func (m *mirror) correct(copied, file map[uint64]*journal.Entry) {
	for key := range copied {
		if file[key] == nil {
			m.changeOf(key).forget = true
		}
	}
	for key, entry := range file {
		for part, data := range entry {
			m.changeOf(key).parts[part] = data
			if data == nil && copied[key] != nil && len(copied[key][part]) > 0 {
				m.changeOf(key).parts[part] = []byte{}
			}
		}
	}
}
