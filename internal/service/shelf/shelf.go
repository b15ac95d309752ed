// Package shelf keeps one record for each subscriber who uses a feature: in the store, and for the calls'
// sake in the memory of every node.
package shelf

import (
	"context"
	"embed"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/store"
)

//go:embed migrations
var migrations embed.FS

// Schema is the tables of every shelf.
var Schema = store.Schema{Name: "shelf", Files: migrations}

const (
	pollInterval = time.Second
	storeTimeout = time.Minute
)

// A Record is what the store has of one subscriber. With no document there is no annex.
type Record struct {
	Document string
	Annex    string // what no call needs, and so is not held in memory
}

// A Shelf holds what its feature has made of each document, by the subscriber's number.
type Shelf[T any] struct {
	env  service.Env
	name string
	read func(document string) (*T, error)

	mu    sync.RWMutex
	items map[string]*T

	reading sync.Mutex // is held while memory catches up with the store
	seen    int64      // the version that it has reached
	loaded  atomic.Bool
}

// Open loads a feature's shelf, unless the store is away.
func Open[T any](ctx context.Context, env service.Env, feature string, read func(document string) (*T, error)) *Shelf[T] {
	s := &Shelf[T]{env: env, name: feature + " " + env.Name, read: read, items: map[string]*T{}}
	if s.loaded.Store(env.Store == nil); env.Store != nil {
		s.Report(s.catchUp(ctx))
	}
	return s
}

// Follow reads other nodes' changes until the context ends.
func (s *Shelf[T]) Follow(ctx context.Context) {
	for s.env.Store != nil {
		select {
		case <-time.After(pollInterval):
			s.Report(s.catchUp(ctx))
		case <-ctx.Done():
			return
		}
	}
}

// Loaded is false until the store has first been read.
func (s *Shelf[T]) Loaded() bool { return s.loaded.Load() }

// Get returns nil for a subscriber who has no record. It never blocks.
func (s *Shelf[T]) Get(number string) *T {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.items[number]
}

// All returns a copy of what is in memory.
func (s *Shelf[T]) All() map[string]*T {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return maps.Clone(s.items)
}

// Record reads one from the store. It is empty if there is none.
func (s *Shelf[T]) Record(ctx context.Context, number string) (Record, error) {
	if s.env.Store == nil {
		return Record{}, nil
	}
	return s.record(ctx, s.env.Store.Queries, number)
}

func (s *Shelf[T]) record(ctx context.Context, q store.Queries, number string) (r Record, err error) {
	err = q.One(ctx, "SELECT document, annex FROM shelf_records WHERE shelf = $1 AND number = $2", s.name, number).Scan(&r.Document, &r.Annex)
	if errors.Is(err, store.ErrNotFound) {
		return Record{}, nil
	}
	return r, err
}

// Edit stores what a function makes of a record. Every other writer waits meanwhile, so it must be short.
func (s *Shelf[T]) Edit(ctx context.Context, number string, edit func(*Record) error) error {
	if s.env.Store == nil {
		return store.ErrAway
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	err := s.env.Store.Transact(ctx, func(ctx context.Context, tx store.Queries) error {
		var version int64
		err := tx.One(ctx, `INSERT INTO shelves (name, version) VALUES ($1, 1)
			ON CONFLICT (name) DO UPDATE SET version = shelves.version + 1 RETURNING version`, s.name).Scan(&version)
		if err != nil {
			return err
		}
		old, err := s.record(ctx, tx, number)
		if err != nil {
			return err
		}
		r := old
		if err := edit(&r); err != nil {
			return err
		}
		return s.write(ctx, tx, number, version, old, r)
	})
	if err != nil {
		return err
	}
	return s.catchUp(ctx)
}

func (s *Shelf[T]) write(ctx context.Context, tx store.Queries, number string, version int64, old, r Record) (err error) {
	if r.Document == "" {
		r.Annex = ""
	}
	if r.Document != old.Document {
		_, err = tx.Exec(ctx, `INSERT INTO shelf_records (shelf, number, version, document, annex) VALUES ($1, $2, $3, $4, '')
			ON CONFLICT (shelf, number) DO UPDATE SET version = excluded.version, document = excluded.document`, s.name, number, version, r.Document)
	}
	if err == nil && r.Annex != old.Annex {
		_, err = tx.Exec(ctx, "UPDATE shelf_records SET annex = $3 WHERE shelf = $1 AND number = $2", s.name, number, r.Annex)
	}
	return err
}

// Remove deletes a record, if there is one.
func (s *Shelf[T]) Remove(ctx context.Context, number string) error {
	return s.Edit(ctx, number, func(r *Record) error {
		r.Document = ""
		return nil
	})
}

func (s *Shelf[T]) catchUp(ctx context.Context) error {
	s.reading.Lock()
	defer s.reading.Unlock()
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	changed, newest := map[string]string{}, s.seen
	err := s.env.Store.Each(ctx, func(r store.Row) error {
		var number, document string
		err := r.Scan(&number, &document, &newest)
		changed[number] = document
		return err
	}, "SELECT number, document, version FROM shelf_records WHERE shelf = $1 AND version > $2 ORDER BY version", s.name, s.seen)
	if err != nil {
		return err
	}
	for number, document := range changed {
		s.remember(number, document)
	}
	s.seen = newest
	s.loaded.Store(true)
	return nil
}

func (s *Shelf[T]) remember(number, document string) {
	var item *T
	var err error
	if document != "" {
		item, err = s.read(document)
	}
	if err != nil {
		s.env.Log.Error("a subscriber's stored settings cannot be read, and are not used", "shelf", s.name, "subscriber", number, "error", err)
		item = nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.items[number] = item; item == nil {
		delete(s.items, number)
	}
}

// Report logs an error of work in the background. It leaves a database that is away to the store's alarm.
func (s *Shelf[T]) Report(err error) {
	if err != nil && !errors.Is(err, store.ErrAway) && !errors.Is(err, context.Canceled) {
		s.env.Log.Error("the store failed", "shelf", s.name, "error", err)
	}
}
