package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/pressly/goose/v3"
)

// migrateTimeout leaves room for rewriting a large table, and for waiting on a node that does.
const migrateTimeout = 30 * time.Minute

const migrationFiles = "migrations/*.sql"

// A Schema is one package's tables. Each has versions of its own, kept in the table NAME_versions.
type Schema struct {
	Name string // a plain SQL name
	// Files holds migrations/1_name.sql, migrations/2_name.sql and so on. Each runs in a transaction,
	// and never changes once it is released. They are in the SQL that PostgreSQL and SQLite share, to
	// which BIGSERIAL PRIMARY KEY, BYTEA and COLLATE "C" are added.
	Files fs.FS
}

//go:embed migrations
var ownMigrations embed.FS

type newerError struct {
	schema     string
	has, knows int64
}

func (e newerError) Error() string {
	return fmt.Sprintf("a newer release of Tandem has written to it (its %q tables are at version %d, and this release knows %d): "+
		"run that release, or restore a backup from before it", e.schema, e.has, e.knows)
}

func (db *DB) migrate(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, migrateTimeout)
	defer cancel()
	if err := db.ping(ctx); err != nil || db.upToDate(ctx) {
		return err
	}
	release, err := db.excludeOtherNodes(ctx)
	if err != nil {
		return err
	}
	defer release()

	// Every schema is looked at before any is changed.
	var providers []*goose.Provider
	for _, s := range db.schemas() {
		p, err := db.provider(s)
		if err != nil {
			return err
		}
		has, knows, err := p.GetVersions(ctx)
		if err != nil {
			return err
		}
		if has > knows {
			return newerError{s.Name, has, knows}
		}
		providers = append(providers, p)
	}
	for _, p := range providers {
		if _, err := p.Up(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (db *DB) schemas() []Schema {
	return append([]Schema{{"access", ownMigrations}}, db.opts.Schemas...)
}

// upToDate spares a node the migration lock, which one that has frozen or been cut off may hold for long.
func (db *DB) upToDate(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return db.postgres && !slices.ContainsFunc(db.schemas(), func(s Schema) bool {
		var has int
		knows, _ := fs.Glob(s.Files, migrationFiles) // the pattern is sound
		err := db.writer.QueryRowContext(ctx, "SELECT max(version_id) FROM "+s.Name+"_versions").Scan(&has)
		return err != nil || has != len(knows)
	})
}

// ping keeps a server that hangs from holding up a migration for all of its timeout.
func (db *DB) ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return db.writer.PingContext(ctx)
}

func (db *DB) provider(s Schema) (*goose.Provider, error) {
	names, err := fs.Glob(s.Files, migrationFiles)
	if err != nil {
		return nil, err
	}
	migrations := make([]*goose.Migration, len(names))
	for i, name := range names {
		if migrations[i], err = db.migration(s.Files, name); err != nil {
			return nil, fmt.Errorf("schema %q: %s: %w", s.Name, name, err)
		}
	}
	dialect := goose.DialectSQLite3
	if db.postgres {
		dialect = goose.DialectPostgres
	}
	return goose.NewProvider(dialect, db.writer, nil,
		goose.WithTableName(s.Name+"_versions"), goose.WithGoMigrations(migrations...), goose.WithDisableGlobalRegistry(true))
}

func (db *DB) migration(files fs.FS, name string) (*goose.Migration, error) {
	version, err := goose.NumericComponent(name)
	if err != nil {
		return nil, err
	}
	text, err := fs.ReadFile(files, name)
	if err != nil {
		return nil, err
	}
	statements := string(text)
	if !db.postgres {
		statements = sqliteSpelling.Replace(statements)
	}
	up := func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, statements)
		return err
	}
	return goose.NewGoMigration(version, &goose.GoFunc{RunTx: up}, nil), nil
}
