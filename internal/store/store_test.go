package store

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/tandem-gw/tandem/internal/testenv"
)

func TestTransactions(t *testing.T) {
	onBoth(t, func(s *site) {
		db, failure := s.open(votes), errors.New("changed my mind")
		for _, outcome := range []error{failure, nil} {
			err := db.Transact(s.Context(), func(ctx context.Context, tx Queries) error {
				_, err := tx.Exec(ctx, "INSERT INTO votes VALUES ($1, $2)", 1, "'); DROP TABLE votes; --")
				s.Must(err)
				s.Equal("rows inside", s.count(tx, "votes"), 1)
				s.Equal("rows outside", s.count(db.Queries, "votes"), 0)
				return outcome
			})
			s.Equal("the outcome", err, outcome)
		}
		var choice string
		s.Must(db.One(s.Context(), "SELECT choice FROM votes WHERE id = $1", 1).Scan(&choice))
		s.Equal("the text", choice, "'); DROP TABLE votes; --")
		s.Equal("no row", db.One(s.Context(), "SELECT choice FROM votes WHERE id = $1", 2).Scan(&choice), ErrNotFound)
	})
}

func TestWritersTakeTurns(t *testing.T) {
	onBoth(t, func(s *site) {
		db := s.open(votes)
		var writers sync.WaitGroup
		for id := range 20 {
			writers.Go(func() {
				_, err := db.Exec(s.Context(), "INSERT INTO votes (id) VALUES ($1)", id)
				s.Equal("the error", err, nil)
			})
		}
		writers.Wait()
		s.Equal("rows", s.count(db.Queries, "votes"), 20)
	})
}

func TestInsertPassesOverWhatIsThere(t *testing.T) {
	onBoth(t, func(s *site) {
		db, table := s.open(votes), &Table{"votes", []string{"id", "choice"}}
		var values []any
		for _, more := range []int64{0, 1, 126, 73} {
			for range more {
				values = append(values, len(values), nil)
			}
			added, err := db.Insert(s.Context(), table, values)
			s.Must(err)
			s.Equal("added", added, more)
		}
		s.Equal("rows", s.count(db.Queries, "votes"), 200)
	})
}

func TestAQueryEndsAtItsDeadline(t *testing.T) {
	onBoth(t, func(s *site) {
		db := s.open()
		ctx, cancel, err := db.begin(context.Background())
		s.Must(err)
		defer cancel()
		if _, set := ctx.Deadline(); !set {
			s.Error("a query has no deadline of its own")
		}

		ctx, cancel = context.WithTimeout(s.Context(), 50*time.Millisecond)
		defer cancel()
		const endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n"
		if err := db.One(ctx, endless).Scan(new(int)); !errors.Is(err, context.DeadlineExceeded) {
			s.Errorf("got %v", err)
		}
		s.Equal("a query afterwards", s.count(db.Queries, "audit"), 0)
	})
}

func TestMigrationsGoForwardOnly(t *testing.T) {
	onBoth(t, func(s *site) {
		db := s.open(votes)
		_, err := db.Exec(s.Context(), "INSERT INTO votes VALUES (1, 'yes')")
		s.Must(err)
		db.Close()

		db = s.open(schema("polls", createVotes, "ALTER TABLE votes ADD weight BIGINT DEFAULT 1"), schema("other", "CREATE TABLE more (id BIGINT)"))
		s.Equal("migrated rows", s.count(db.Queries, "votes WHERE weight = 1")+s.count(db.Queries, "more"), 1)
		db.Close()

		const refusal = `newer release of Tandem has written to it (its "polls" tables are at version 2, and this release knows 1)`
		s.Schemas = []Schema{votes}
		if db, err = Open(s.Options); err == nil { // a loaded machine took longer than startWait
			defer db.Close()
			s.awaitAlarm(refusal)
		} else if !strings.Contains(err.Error(), refusal) {
			s.Error(err)
		}
	})
}

func TestAFailedMigrationChangesNothing(t *testing.T) {
	onBoth(t, func(s *site) {
		db := s.start(schema("polls", createVotes+"; DROP TABLE absent"))
		s.awaitAlarm("absent")
		db.Close()
		s.open(votes)
	})
}

func TestNodesStartAtOnce(t *testing.T) {
	url := testenv.Database(t)
	t.Parallel()
	slow := schema("polls", createVotes+"; INSERT INTO votes (id) VALUES (1); SELECT pg_sleep(0.1)")
	var nodes sync.WaitGroup
	for range 4 {
		s := newSite(t, url)
		nodes.Go(func() {
			s.Equal("rows", s.count(s.open(slow).Queries, "votes"), 1)
			if strings.Contains(s.log(), "alarm") {
				t.Error(s.log())
			}
		})
	}
	nodes.Wait()
}

func TestOnlyAMigrationWaitsForTheLock(t *testing.T) {
	url := testenv.Database(t)
	t.Parallel()
	s := newSite(t, url)
	release, err := s.open(votes).excludeOtherNodes(s.Context())
	s.Must(err)
	defer release()
	newSite(t, url).open(votes)
}

func TestAMigrationThatHangsRaisesTheAlarm(t *testing.T) {
	url := testenv.Database(t)
	t.Parallel()
	release, err := newSite(t, url).open().excludeOtherNodes(t.Context())
	s := newSite(t, url)
	s.Must(err)
	defer release()
	db := s.start(votes)
	s.awaitAlarm("being migrated")
	release()
	s.Await("the database", func() bool { return db.Ready() && len(s.Alarms.Standing()) == 0 })
}

func TestAFrozenNodeDoesNotKeepItsLocks(t *testing.T) {
	s := newSite(t, testenv.Database(t))
	t.Parallel()
	db := s.open()
	for range postgresConnections { // each is new, or has been used to migrate
		conn, err := db.writer.Conn(s.Context())
		s.Must(err)
		defer conn.Close()
		var limit string
		s.Must(conn.QueryRowContext(s.Context(), "SHOW idle_in_transaction_session_timeout").Scan(&limit))
		s.Equal("how long a transaction may idle", limit, "10s")
	}
}

func TestTheDatabaseIsAwayAtTheStartAndLater(t *testing.T) {
	t.Parallel()
	server := testenv.NewPostgres(t)
	s := newSite(t, server.Database(t))
	server.Stop()
	db := s.start(votes)
	s.awaitAlarm("calls go on")
	_, err := db.Exec(t.Context(), "DELETE FROM votes")
	s.Equal("a query", err, ErrAway)
	_, ok := db.Authenticate(s.localSecret())
	s.Equal("the local token works", ok, true)

	server.Start(t)
	s.Await("the alarm to clear", func() bool { return len(s.Alarms.Standing()) == 0 })
	s.Equal("rows", s.count(db.Queries, "votes"), 0)
	secret, err := db.CreateToken(t.Context(), "night", false)
	s.Must(err)

	latin := newSite(t, server.Database(t, "--encoding=LATIN1", "--template=template0"))
	latin.start()
	latin.awaitAlarm("create it with ENCODING 'UTF8'")

	server.Stop()
	s.awaitAlarm("calls go on")
	_, ok = db.Authenticate(secret)
	s.Equal("a stored token works", ok, true)
	s.Equal("auditing", db.Audit(t.Context(), AuditEntry{Action: "drain"}), ErrAway)
	s.Equal("the entry is logged", strings.Contains(s.log(), "action=drain"), true)
}

func TestAServerThatHangsHoldsUpNeitherOpenNorClose(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	s := newSite(t, "postgres://tandem:"+testenv.PostgresPassword+"@"+silent.Addr().String()+"/tandem")
	s.Equal("ready", s.start().Ready(), false)
}

func TestAFileThatIsNoDatabaseIsLeftAlone(t *testing.T) {
	s := newSite(t, "")
	path, content := filepath.Join(s.Dir, "tandem.db"), strings.Repeat("not a database", 100)
	s.Must(os.Mkdir(s.Dir, 0o700))
	s.Must(os.WriteFile(path, []byte(content), 0o600))
	s.start()
	s.awaitAlarm("not a database")
	after, err := os.ReadFile(path)
	s.Must(err)
	s.Equal("the file", string(after), content)
}

func TestAFaultyURLIsNotQuoted(t *testing.T) {
	s := newSite(t, "postgres://127.0.0.1/tandem?sslmode=perhaps&password="+testenv.PostgresPassword)
	if _, err := Open(s.Options); err == nil || strings.Contains(err.Error(), testenv.PostgresPassword) {
		t.Errorf("got %v", err)
	}
}

func TestTheFolderIsPrivateAndHasOneUser(t *testing.T) {
	s := newSite(t, "")
	db := s.open()
	s.Equal("the journal", s.count(db.Queries, "pragma_journal_mode WHERE journal_mode = 'wal'"), 1)
	var names []string
	s.Must(filepath.Walk(s.Dir, func(_ string, info fs.FileInfo, err error) error {
		if names = append(names, info.Name()); info.Mode()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", info.Name(), info.Mode())
		}
		return err
	}))
	s.Equal("the files", names[1:], []string{"admin.token", "lock", "tandem.db", "tandem.db-shm", "tandem.db-wal"})

	if _, err := Open(s.Options); err == nil || !strings.Contains(err.Error(), s.Dir+" is in use by another gateway") {
		t.Errorf("a second gateway got %v", err)
	}
	db.Close()
	s.open()
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{"", "plain", "a\x00b", "caf\xe9", "日本語", "\xed\xa0\x80"} {
		f.Add(seed, uint8(7))
	}
	f.Fuzz(func(t *testing.T, text string, limit uint8) {
		fit := func(s string) bool {
			return utf8.ValidString(s) && !strings.Contains(s, "\x00") && len(s) <= int(limit)
		}
		if got := Text(text, int(limit)); !fit(got) || fit(text) && got != text {
			t.Errorf("%q became %q", text, got)
		}
	})
}
