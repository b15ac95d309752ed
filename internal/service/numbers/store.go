package numbers

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/store"
)

//go:embed migrations
var migrations embed.FS

// Schema is the tables that numbers need in the store.
var Schema = store.Schema{Name: "numbers", Files: migrations}

var pagesTable = &store.Table{Name: "number_pages", Columns: []string{"id", "service", "version", "entries"}}

// alarmUnreadable stands while the store's table cannot be loaded.
const alarmUnreadable alarm.Kind = "numbers-unreadable"

const (
	// refreshEvery is how soon another node's change is seen.
	refreshEvery = time.Second
	// pagesAtOnce keeps each write short, since SQLite's other writers wait for it.
	pagesAtOnce = 8
	// maxTries bounds a load or a change that other nodes keep overtaking.
	maxTries = 8
	// maxEntries bounds a table, and the rows of an import.
	maxEntries = 30_000_000
	idSize     = 8
)

// lock admits one load or change at a time. Look-ups never wait for it.
func (s *Service) lock(ctx context.Context) (unlock func(), err error) {
	select {
	case s.turn <- struct{}{}:
		return func() { <-s.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *Service) keepFresh(ctx context.Context) {
	ticker := time.NewTicker(refreshEvery)
	defer ticker.Stop()
	var swept *table
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		s.refresh(ctx)
		if t := s.table.Load(); t != swept && s.sweep(ctx, t) == nil {
			swept = t
		}
	}
}

// refresh keeps the table as it is while the store is away, which has an alarm of its own.
func (s *Service) refresh(ctx context.Context) {
	unlock, err := s.lock(ctx)
	if err != nil {
		return
	}
	defer unlock()
	if _, err := s.load(ctx); err == nil {
		s.env.Alarms.Clear(alarmUnreadable, s.env.Name)
	} else if ctx.Err() == nil && !errors.Is(err, store.ErrAway) {
		s.env.Alarms.Raise(alarmUnreadable, s.env.Name, "the table of numbers cannot be loaded: "+err.Error())
	}
}

// load brings the table up to the store's, and reads only the pages that it lacks.
func (s *Service) load(ctx context.Context) (*table, error) {
	var version int64
	err := s.env.Store.One(ctx, "SELECT COALESCE(MAX(version), 0) FROM number_tables WHERE service = $1", s.env.Name).Scan(&version)
	now := s.table.Load()
	if err != nil || now != nil && now.version == version {
		return now, err
	}
	known := now.byID()
	for range maxTries {
		// A page is missing if another node has replaced it meanwhile.
		if now, err = s.read(ctx, known); !errors.Is(err, errMissing) {
			break
		}
	}
	if err == nil {
		s.table.Store(now)
	}
	return now, err
}

func (t *table) byID() map[int64]page {
	pages := map[int64]page{}
	if t != nil {
		for _, p := range t.pages {
			pages[p.id] = p
		}
	}
	return pages
}

var errMissing = errors.New("is missing or damaged: restore the database, or import with replace")

// read adds the pages that it fetches to those known.
func (s *Service) read(ctx context.Context, known map[int64]page) (*table, error) {
	var (
		version int64
		ids     []byte
		pages   []page
	)
	err := s.env.Store.One(ctx, "SELECT version, pages FROM number_tables WHERE service = $1", s.env.Name).Scan(&version, &ids)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	for ; len(ids) >= idSize; ids = ids[idSize:] {
		id := int64(order.Uint64(ids))
		p, ok := known[id]
		if !ok {
			var data []byte
			err := s.env.Store.One(ctx, "SELECT entries FROM number_pages WHERE id = $1", id).Scan(&data)
			if err != nil && !errors.Is(err, store.ErrNotFound) {
				return nil, err
			}
			if p, ok = parsePage(id, data); !ok {
				return &table{version: version}, fmt.Errorf("page %d %w", id, errMissing)
			}
		}
		known[id], pages = p, append(pages, p)
	}
	return newTable(version, pages), nil
}

// change stores the table that edit makes from the latest one, and then uses it. If another node gets in
// first, edit runs again. With afresh it may be given an empty table for one that is damaged.
func (s *Service) change(ctx context.Context, afresh bool, edit func(*table) (*table, error)) error {
	unlock, err := s.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	for range maxTries {
		now, err := s.load(ctx)
		if err != nil && (!afresh || !errors.Is(err, errMissing)) {
			return err
		}
		next, err := edit(now)
		if err != nil || next == now {
			return err
		}
		if next.count > maxEntries {
			return refuse(ErrConflict, "the table would have more than %d entries: use ranges", maxEntries)
		}
		if saved, err := s.save(ctx, now, next); err != nil || saved {
			return err
		}
	}
	return refuse(ErrConflict, "other nodes kept changing the table meanwhile: try again")
}

// save reports false if the stored table is no longer the former one. Nothing counts before its last
// statement.
func (s *Service) save(ctx context.Context, former, next *table) (bool, error) {
	stored, ids := former.byID(), []byte{}
	var rows []any
	for _, p := range next.pages {
		if ids = order.AppendUint64(ids, uint64(p.id)); stored[p.id].data == nil {
			rows = append(rows, p.id, s.env.Name, next.version, p.data)
		}
	}
	width := len(pagesTable.Columns)
	for some := range slices.Chunk(rows, pagesAtOnce*width) {
		// One is passed over if its random id is taken, and the next try draws another.
		if added, err := s.env.Store.Insert(ctx, pagesTable, some); err != nil || int(added) != len(some)/width {
			return false, err
		}
	}
	if err := ctx.Err(); err != nil {
		return false, err
	}
	changed, err := s.env.Store.Exec(context.WithoutCancel(ctx), `INSERT INTO number_tables VALUES ($1, $2, $3) ON CONFLICT (service)
		DO UPDATE SET version = excluded.version, pages = excluded.pages WHERE number_tables.version = excluded.version - 1`,
		s.env.Name, next.version, ids)
	if changed == 1 {
		s.table.Store(next)
	}
	return changed == 1, err
}

// sweep deletes the pages that changes have replaced, and those of changes that failed. Pages written for a
// later version may yet be used, by any node.
func (s *Service) sweep(ctx context.Context, t *table) error {
	used := t.byID()
	var unused []string
	err := s.env.Store.Each(ctx, func(row store.Row) error {
		var id int64
		err := row.Scan(&id)
		if used[id].data == nil {
			unused = append(unused, strconv.FormatInt(id, 10))
		}
		return err
	}, "SELECT id FROM number_pages WHERE service = $1 AND version <= $2", s.env.Name, t.version)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(unused, pagesAtOnce) {
		if _, err := s.env.Store.Exec(ctx, "DELETE FROM number_pages WHERE id IN ("+strings.Join(some, ",")+")"); err != nil {
			return err
		}
	}
	return nil
}
