package store

import (
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"modernc.org/sqlite"
)

const sqliteReaders = 8

// sqliteSpelling turns a migration's PostgreSQL into SQLite. Only a key that is declared INTEGER
// orders the table itself, and saves an index.
var sqliteSpelling = strings.NewReplacer(
	"BIGSERIAL PRIMARY KEY", "INTEGER PRIMARY KEY AUTOINCREMENT",
	"BIGINT PRIMARY KEY", "INTEGER PRIMARY KEY",
	"BYTEA", "BLOB",
	`COLLATE "C"`, "COLLATE BINARY",
)

// openSQLite has one connection write, so that writers queue here and never meet SQLite's lock. With
// the write-ahead log, readers wait for nobody.
func openSQLite(dir string) (engine, error) {
	path, err := filepath.Abs(filepath.Join(dir, "tandem.db"))
	if err != nil {
		return engine{}, err
	}
	// SQLite would make the file readable by all, and gives its log the same mode.
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return engine{}, fmt.Errorf("the database cannot be opened: %w", err)
	}
	file.Close()

	// A commit is synced, since what it acknowledges is then forgotten elsewhere.
	writer, err := sqlitePool(path, 1, "journal_mode(wal)", "synchronous(full)", "foreign_keys(on)", "journal_size_limit(67108864)")
	if err != nil {
		return engine{}, err
	}
	reader, err := sqlitePool(path, sqliteReaders, "query_only(on)")
	if err != nil {
		writer.Close()
		return engine{}, err
	}
	return engine{name: "SQLite " + path, reader: reader, writer: writer}, nil
}

func sqlitePool(path string, size int, pragmas ...string) (*sql.DB, error) {
	query := url.Values{"_txlock": {"immediate"}, "_pragma": append(pragmas, "busy_timeout(5000)", "temp_store(memory)")}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: query.Encode()}
	connector, err := sqlite.NewConnector(address.String())
	if err != nil {
		return nil, err
	}
	pool := sql.OpenDB(connector)
	pool.SetMaxOpenConns(size)
	return pool, nil
}
