package store

import (
	"bytes"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A site is a node's folder, database, log and alarms.
type site struct {
	*testing.T
	testenv.Checks
	Options

	mu     sync.Mutex
	logged bytes.Buffer
}

func newSite(t *testing.T, url string) *site {
	s := &site{T: t}
	s.Checks = testenv.NewChecks(t, s.log)
	log := slog.New(slog.NewTextHandler(s, nil))
	s.Options = Options{Dir: filepath.Join(t.TempDir(), "data? #1 100%"), URL: url, Log: log, Alarms: alarm.NewBoard(log)}
	t.Cleanup(func() {
		if strings.Contains(s.log(), testenv.PostgresPassword) {
			t.Errorf("the password is in the log:\n%s", s.log())
		}
	})
	return s
}

func (s *site) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logged.Write(line)
}

func (s *site) log() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logged.String()
}

// onBoth runs a test on SQLite and on PostgreSQL.
func onBoth(t *testing.T, test func(*site)) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) { test(newSite(t, url)) })
}

// start does not wait for the database.
func (s *site) start(schemas ...Schema) *DB {
	s.Helper()
	s.Schemas = schemas
	db, err := Open(s.Options)
	s.Must(err)
	s.Cleanup(db.Close)
	return db
}

func (s *site) open(schemas ...Schema) *DB {
	s.Helper()
	db := s.start(schemas...)
	s.Await("the database", db.Ready)
	return db
}

func (s *site) awaitAlarm(text string) {
	s.Helper()
	s.Await("an alarm", func() bool { return len(s.Alarms.Standing()) > 0 })
	if a := s.Alarms.Standing()[0]; a.Kind != AlarmAway || !strings.Contains(a.Text, text) {
		s.Errorf("the alarm is %v, and should say %q", a, text)
	}
}

func (s *site) count(q Queries, table string) (n int) {
	s.Helper()
	s.Must(q.One(s.Context(), "SELECT count(*) FROM "+table).Scan(&n))
	return n
}

func schema(name string, versions ...string) Schema {
	files := fstest.MapFS{}
	for i, text := range versions {
		files[fmt.Sprintf("migrations/%d_step.sql", i+1)] = &fstest.MapFile{Data: []byte(text)}
	}
	return Schema{name, files}
}

const createVotes = "CREATE TABLE votes (id BIGINT PRIMARY KEY, choice TEXT)"

var votes = schema("polls", createVotes)
