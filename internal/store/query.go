package store

import (
	"context"
	"database/sql"
	"strings"
	"time"
	"unicode/utf8"
)

// queryTimeout is the deadline of a query or a transaction whose context has none.
const queryTimeout = 5 * time.Second

// Queries runs SQL, on a DB or in a transaction. Parameters are $1, $2 and so on. Text from outside
// goes through Text first.
type Queries struct {
	db            *DB
	reads, writes executor
}

// An executor is a pool or a transaction.
type executor interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
}

// A Row is one row of a result.
type Row interface{ Scan(into ...any) error }

// begin fails at once while the database is away, and otherwise sees to a deadline.
func (db *DB) begin(ctx context.Context) (context.Context, context.CancelFunc, error) {
	if !db.Ready() {
		return nil, nil, ErrAway
	}
	deadline, set := ctx.Deadline()
	if !set {
		deadline = time.Now().Add(queryTimeout)
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	return ctx, cancel, nil
}

// Exec runs a statement, and returns how many rows it changed.
func (q Queries) Exec(ctx context.Context, statement string, args ...any) (int64, error) {
	ctx, cancel, err := q.db.begin(ctx)
	if err != nil {
		return 0, err
	}
	defer cancel()
	result, err := q.writes.ExecContext(ctx, statement, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// Each gives a function each row of a query. The function holds a connection, so it must not wait or
// query. Outside a transaction, the query must change nothing.
func (q Queries) Each(ctx context.Context, scan func(Row) error, query string, args ...any) error {
	ctx, cancel, err := q.db.begin(ctx)
	if err != nil {
		return err
	}
	defer cancel()
	return each(ctx, q.reads, scan, query, args...)
}

func each(ctx context.Context, from executor, scan func(Row) error, query string, args ...any) error {
	rows, err := from.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// One is Each for a query that has one row. Without it, Scan gives ErrNotFound.
func (q Queries) One(ctx context.Context, query string, args ...any) Row {
	return scanner(func(into ...any) error {
		missing := ErrNotFound
		err := q.Each(ctx, func(r Row) error {
			missing = nil
			return r.Scan(into...)
		}, query, args...)
		if err != nil {
			return err
		}
		return missing
	})
}

type scanner func(into ...any) error

func (s scanner) Scan(into ...any) error { return s(into...) }

// Transact commits what a function does with tx, unless it fails. On SQLite every other writer waits
// meanwhile, so the function must be short, and must not write through the DB. On PostgreSQL it reads
// what others commit meanwhile: let a constraint or a conditional UPDATE settle a race.
func (db *DB) Transact(ctx context.Context, do func(ctx context.Context, tx Queries) error) error {
	return db.transact(ctx, func(ctx context.Context, tx *sql.Tx) error { return do(ctx, Queries{db, tx, tx}) })
}

func (db *DB) transact(ctx context.Context, do func(context.Context, *sql.Tx) error) error {
	ctx, cancel, err := db.begin(ctx)
	if err != nil {
		return err
	}
	defer cancel()
	tx, err := db.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it has nothing to add to the first error
	if err := do(ctx, tx); err != nil {
		return err
	}
	return tx.Commit()
}

// Text makes text fit to store: at most limit bytes of UTF-8, with no NUL. PostgreSQL refuses anything
// else.
func Text(text string, limit int) string {
	const replacement = string(utf8.RuneError)
	if !utf8.ValidString(text) {
		text = strings.ToValidUTF8(text, replacement)
	}
	if text = strings.ReplaceAll(text, "\x00", replacement); len(text) <= limit {
		return text
	}
	for !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}
