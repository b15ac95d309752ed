package testenv

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// PostgresPassword is in every URL of a test's database, so that a test can look for it where it must
// not be.
const PostgresPassword = "open-sesame"

// A Postgres is a PostgreSQL server that listens only on a socket in a folder of its own.
type Postgres struct {
	programs, dir string
	server        *exec.Cmd // nil while it is stopped
	databases     atomic.Int32
}

// NewPostgres starts a server for a test that means to stop it. The others take Database.
func NewPostgres(tb testing.TB) *Postgres {
	tb.Helper()
	p := startPostgres(tb)
	tb.Cleanup(p.remove)
	return p
}

var common struct {
	sync.Mutex
	postgres *Postgres
	users    int
}

// OnEachDatabase makes a test parallel, and runs it twice: with no URL, which stands for SQLite, and with
// that of an empty PostgreSQL database.
func OnEachDatabase(t *testing.T, test func(t *testing.T, url string)) {
	holdCommon(t) // before any parallel test begins, so that all of them share one server
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) { test(t, "") })
	t.Run("PostgreSQL", func(t *testing.T) { test(t, Database(t)) })
}

// Database returns the URL of an empty PostgreSQL database. Tests whose lives overlap share a server.
func Database(tb testing.TB) string {
	tb.Helper()
	holdCommon(tb)
	common.Lock()
	defer common.Unlock()
	if common.postgres == nil {
		common.postgres = startPostgres(tb)
	}
	return common.postgres.Database(tb)
}

func holdCommon(tb testing.TB) {
	common.Lock()
	defer common.Unlock()
	common.users++
	tb.Cleanup(func() {
		common.Lock()
		defer common.Unlock()
		if common.users--; common.users == 0 && common.postgres != nil {
			common.postgres.remove()
			common.postgres = nil
		}
	})
}

func startPostgres(tb testing.TB) *Postgres {
	tb.Helper()
	p := &Postgres{programs: postgresPrograms(tb)}
	var err error
	// Not TempDir, which is closed to other users, and too long for a socket's name.
	if p.dir, err = os.MkdirTemp("", "postgres"); err != nil {
		tb.Fatal(err)
	}
	started := false
	defer func() {
		if !started {
			p.remove()
		}
	}()
	if err := handOver(p.dir); err != nil {
		tb.Fatal(err)
	}
	p.run(tb, "initdb", "--pgdata=data", "--username=tandem", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
	p.Start(tb)
	started = true
	return p
}

func postgresPrograms(tb testing.TB) string {
	tb.Helper()
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	return filepath.Dir(Program(tb, "initdb", "postgresql"))
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(p.programs, name), args...)
	cmd.Dir, cmd.Env, cmd.SysProcAttr = p.dir, []string{"PGHOST=" + p.dir, "PGUSER=tandem"}, unprivileged()
	return cmd
}

func (p *Postgres) run(tb testing.TB, name string, args ...string) {
	tb.Helper()
	if output, err := p.command(name, args...).CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", name, err, output)
	}
}

// Start returns once the server takes connections.
func (p *Postgres) Start(tb testing.TB) {
	tb.Helper()
	log, err := os.Create(filepath.Join(p.dir, "log"))
	if err != nil {
		tb.Fatal(err)
	}
	defer log.Close()
	server := p.command("postgres", "-D", "data", "-k", p.dir, "-c", "listen_addresses=", "-c", "fsync=off", "-c", "shared_buffers=32MB")
	server.Stderr = log
	if err := server.Start(); err != nil {
		tb.Fatal(err)
	}
	p.server = server
	for began := time.Now(); p.command("pg_isready", "--dbname=postgres").Run() != nil; time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			said, _ := os.ReadFile(log.Name())
			tb.Fatalf("PostgreSQL did not start:\n%s", said)
		}
	}
}

// Stop ends the server as a crash would, in the middle of whatever it is doing.
func (p *Postgres) Stop() {
	if p.server != nil {
		_ = p.server.Process.Signal(syscall.SIGQUIT) // it may have died by itself
		_ = p.server.Wait()
		p.server = nil
	}
}

func (p *Postgres) remove() {
	p.Stop()
	os.RemoveAll(p.dir)
}

// Database makes an empty database, with any options of createdb, and returns its URL.
func (p *Postgres) Database(tb testing.TB, options ...string) string {
	tb.Helper()
	name := fmt.Sprint("test", p.databases.Add(1))
	p.run(tb, "createdb", append(options, name)...)
	return fmt.Sprintf("postgres://tandem:%s@/%s?port=5432&host=%s", PostgresPassword, name, url.QueryEscape(p.dir))
}
