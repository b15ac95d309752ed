package store

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	postgresConnections = 8
	// migrationLock is the advisory lock under which a node migrates. It spells "tandem".
	migrationLock = 0x74616e64656d
)

func openPostgres(url string) (engine, error) {
	cfg, err := pgx.ParseConfig(url)
	if err != nil {
		// The driver's error quotes the URL, and cannot always find the password in a faulty one.
		return engine{}, errors.New("store: url: PostgreSQL's driver cannot read it: check its parameters, and the files that they name")
	}
	if cfg.ConnectTimeout == 0 {
		cfg.ConnectTimeout = queryTimeout
	}
	if cfg.RuntimeParams["application_name"] == "" {
		cfg.RuntimeParams["application_name"] = "tandem"
	}
	cfg.RuntimeParams["client_encoding"] = "UTF8"
	pool := stdlib.OpenDB(*cfg, stdlib.OptionAfterConnect(prepareSession))
	pool.SetMaxOpenConns(postgresConnections)
	pool.SetMaxIdleConns(postgresConnections)
	name := fmt.Sprintf("PostgreSQL %s/%s", net.JoinHostPort(cfg.Host, strconv.Itoa(int(cfg.Port))), cfg.Database)
	return engine{postgres: true, name: name, reader: pool, writer: pool}, nil
}

// prepareSession keeps a node that freezes or is cut off within a transaction from holding up the others.
func prepareSession(ctx context.Context, conn *pgx.Conn) error {
	err := checkEncoding(conn)
	if err == nil {
		_, err = conn.Exec(ctx, abandonAfter(2*queryTimeout))
	}
	if err != nil {
		conn.Close(ctx)
	}
	return err
}

func abandonAfter(idle time.Duration) string {
	return fmt.Sprint("SET idle_in_transaction_session_timeout = ", idle.Milliseconds())
}

// checkEncoding turns down a database that would refuse some callers' text, and a whole batch with it.
func checkEncoding(conn *pgx.Conn) error {
	encoding := conn.PgConn().ParameterStatus("server_encoding")
	if encoding == "UTF8" || encoding == "SQL_ASCII" {
		return nil
	}
	return fmt.Errorf("its encoding is %s: create it with ENCODING 'UTF8'", encoding)
}

// excludeOtherNodes holds the migration lock until release is called, or the connection is lost.
func (db *DB) excludeOtherNodes(ctx context.Context) (release func(), err error) {
	if !db.postgres {
		return func() {}, nil
	}
	tx, err := db.writer.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	release = func() { _ = tx.Rollback() } // it fails only if the lock is gone already
	// This transaction idles while others migrate. Its rollback undoes the setting.
	if _, err := tx.ExecContext(ctx, fmt.Sprintf("%s; SELECT pg_advisory_xact_lock(%d)", abandonAfter(migrateTimeout), int64(migrationLock))); err != nil {
		release()
		return nil, err
	}
	return release, nil
}
