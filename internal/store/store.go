// Package store is Tandem's database: SQLite in the data folder, or PostgreSQL, behind the same code
// and the same SQL. A package that has tables brings them as a Schema, and queries them through DB.
// The store's own tables hold the API's tokens and its audit log.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
)

const (
	// startWait is how long Open waits for the database before it leaves that to the background.
	startWait = 2 * time.Second
	// checkEvery is how often the database is tried, whether it is there or away.
	checkEvery = time.Second
)

// AlarmAway stands while the database cannot be used.
const AlarmAway alarm.Kind = "database-away"

// The errors that a caller may want to tell apart.
var (
	ErrAway     = errors.New("the database is away")
	ErrNotFound = errors.New("not found")
)

// Options say where the store is, and what it holds.
type Options struct {
	// Dir is the data folder. It is made if need be, and kept from other processes until Close.
	Dir string
	// URL is PostgreSQL's. Without one, the database is a file in Dir.
	URL     string
	Schemas []Schema
	// Operators names the tokens that the configuration ties to operators.
	Operators []string
	Log       *slog.Logger
	Alarms    *alarm.Board
}

// A DB is an open store. Any goroutine may use it, but its methods block, so no loop may.
type DB struct {
	Queries
	engine
	opts   Options
	lock   *os.File
	ready  atomic.Bool
	tokens keyring

	mu      sync.Mutex
	inserts map[insertKey]*sql.Stmt

	stop     context.CancelFunc
	watching sync.WaitGroup
}

// An engine is what differs between SQLite and PostgreSQL.
type engine struct {
	postgres       bool
	name           string // for messages; it has no password
	reader, writer *sql.DB
}

// Open fails for a folder that cannot be used, and for a database from a newer release. A database
// that is away only raises an alarm: queries give ErrAway until it is back and migrated.
func Open(opts Options) (*DB, error) {
	db := &DB{opts: opts, inserts: map[insertKey]*sql.Stmt{}}
	if err := db.open(); err != nil {
		db.release()
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	db.stop = stop
	first := make(chan error, 1)
	db.watching.Go(func() { db.watch(ctx, first) })
	select {
	case err := <-first:
		if _, newer := errors.AsType[newerError](err); newer {
			db.Close()
			return nil, fmt.Errorf("%s: %w", db.name, err)
		}
	case <-time.After(startWait):
		opts.Log.Warn("starting before the database is ready", "database", db.name)
		db.watching.Go(func() { db.awaitLate(ctx, first) })
	}
	return db, nil
}

func (db *DB) open() (err error) {
	if db.lock, err = claimFolder(db.opts.Dir); err != nil {
		return err
	}
	if db.tokens.local, err = localToken(db.opts.Dir, db.opts.Log); err != nil {
		return err
	}
	if db.opts.URL == "" {
		db.engine, err = openSQLite(db.opts.Dir)
	} else {
		db.engine, err = openPostgres(db.opts.URL)
	}
	db.Queries = Queries{db: db, reads: db.reader, writes: db.writer}
	return err
}

// watch keeps ready and the alarm true to the database's state. It reports its first finding.
func (db *DB) watch(ctx context.Context, first chan<- error) {
	for {
		err := db.check(ctx)
		if ctx.Err() != nil {
			return
		}
		if db.ready.Store(err == nil); err == nil {
			db.opts.Alarms.Clear(AlarmAway, db.name)
		} else {
			db.raiseAway(err.Error())
		}
		select {
		case first <- err:
		default:
		}
		select {
		case <-time.After(checkEvery):
		case <-ctx.Done():
			return
		}
	}
}

// awaitLate speaks for a first finding that is long in coming: a migration may take half an hour, and
// cannot be told from a server that has hung during one.
func (db *DB) awaitLate(ctx context.Context, first <-chan error) {
	for overdue := time.After(queryTimeout); ; {
		select {
		case <-overdue:
			db.raiseAway("it is being migrated, or has stopped answering")
		case err := <-first:
			if err == nil {
				db.opts.Log.Info("the database is ready", "database", db.name)
			}
			return
		case <-ctx.Done():
			return
		}
	}
}

func (db *DB) raiseAway(why string) {
	db.opts.Alarms.Raise(AlarmAway, db.name, "calls go on, and their records wait on disk: "+why)
}

// check migrates after every absence, since what comes back may be an older backup.
func (db *DB) check(ctx context.Context) error {
	if !db.Ready() {
		if err := db.migrate(ctx); err != nil {
			return err
		}
	}
	return db.loadTokens(ctx)
}

// Ready reports whether the database is migrated, and answered when it was last tried.
func (db *DB) Ready() bool { return db.ready.Load() }

// Dir is the data folder.
func (db *DB) Dir() string { return db.opts.Dir }

// String names the database, with no password.
func (db *DB) String() string { return db.name }

// Close waits for the queries that have begun.
func (db *DB) Close() {
	db.stop()
	db.watching.Wait()
	db.ready.Store(false)
	db.release()
}

func (db *DB) release() {
	if db.writer != nil {
		db.reader.Close()
		db.writer.Close()
	}
	db.lock.Close()
}
