package voting

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

// Calls are tried in testbed/calls, and the API and the pages in testbed/interop.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func openStore(tb testing.TB, dir, url string) *store.DB {
	log := slog.New(slog.DiscardHandler)
	db, err := store.Open(store.Options{Dir: dir, URL: url, Schemas: []store.Schema{Schema}, Log: log, Alarms: alarm.NewBoard(log)})
	check(tb, err)
	tb.Cleanup(db.Close)
	testenv.AwaitDatabase(tb, db)
	return db
}

func start(tb testing.TB, name string, db *store.DB) *Service {
	s, err := New(service.Env{Name: name, Store: db, Log: slog.New(slog.DiscardHandler), Number: func(text string) (call.Number, bool) {
		return call.ParseNumber(text, call.Unknown), text != "" && strings.Trim(text, "+0123456789") == ""
	}}, Sounds{})
	check(tb, err)
	tb.Cleanup(s.Close)
	return s
}

func colours(name string) Poll {
	return Poll{Name: name, Options: []Option{{Label: "Red", Number: "+1"}, {Label: "Blue", Number: "+2"}}}
}

func create(tb testing.TB, s *Service, p Poll) {
	tb.Helper()
	_, err := s.Create(tb.Context(), p)
	check(tb, err)
}

func voteBy(voter int) service.Question {
	return service.Question{
		Caller: call.Caller{Number: call.ParseNumber(fmt.Sprint("+4477", voter), call.Unknown)},
		Called: call.ParseNumber(fmt.Sprint("+", 1+voter%2), call.Unknown),
	}
}

func expectVerdict(t *testing.T, s *Service, voter int, want verdict) {
	t.Helper()
	got := make(chan verdict, 1)
	if !s.vote(voteBy(voter), func(v verdict) { got <- v }) {
		t.Fatal("the number is in no poll")
	}
	if v := <-got; v != want {
		t.Errorf("voter %d is told %q, want %q", voter, v, want)
	}
}

func expectTotal(tb testing.TB, s *Service, want int) {
	tb.Helper()
	r, err := s.Results(tb.Context(), "final")
	if check(tb, err); r.Votes != int64(want) || r.Options[1].Votes != int64(want/2) {
		tb.Errorf("the results are %+v, want %d votes, half for each", r, want)
	}
}

func TestEachVoterCountsOnceAcrossNodesAndRestarts(t *testing.T) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) {
		const voters = 300
		db := openStore(t, t.TempDir(), url)
		one := start(t, "votes", db)
		create(t, one, colours("final"))
		other := start(t, "votes", db)
		var (
			told  sync.WaitGroup
			taken atomic.Int64
		)
		for i := range 3 * voters {
			told.Add(1)
			[]*Service{one, other}[i%2].vote(voteBy(i/3), func(v verdict) {
				defer told.Done()
				if v == counted {
					taken.Add(1)
				}
			})
		}
		if told.Wait(); taken.Load() != voters {
			t.Errorf("%d were told that they were counted, want %d", taken.Load(), voters)
		}
		one.Close()
		restarted := start(t, "votes", db)
		expectVerdict(t, restarted, 7, repeated)
		expectTotal(t, restarted, voters)

		var hash []byte
		check(t, db.One(t.Context(), "SELECT voter FROM poll_voters LIMIT 1").Scan(&hash))
		if len(hash) != hashSize || bytes.Contains(hash, []byte("4477")) {
			t.Errorf("a voter is stored as %q", hash)
		}

		apart := start(t, "more votes", db)
		create(t, apart, colours("final"))
		expectVerdict(t, apart, 7, counted)

		check(t, restarted.End(t.Context(), "final"))
		expectVerdict(t, other, voters, closed) // whether or not it has noticed
		check(t, restarted.Delete(t.Context(), "final"))
		if other.refresh(t.Context()); other.vote(voteBy(1), nil) {
			t.Error("a deleted poll takes calls")
		}
		var left int
		if check(t, db.One(t.Context(), "SELECT COUNT(*) FROM poll_voters").Scan(&left)); left != 1 {
			t.Errorf("%d voters are left, want the other service's one", left)
		}
	})
}

func TestNothingIsCountedWhileTheStoreIsAway(t *testing.T) {
	db := openStore(t, t.TempDir(), "")
	s := start(t, "votes", db)
	create(t, s, colours("final"))
	db.Close()
	expectVerdict(t, s, 1, unavailable)
	expectVerdict(t, start(t, "votes", db), 1, unavailable)
	if _, err := s.Graph(t.Context(), voteBy(1)); !errors.Is(err, store.ErrAway) {
		t.Errorf("as GIN: %v", err)
	}
}

func TestBadPollsAreRefused(t *testing.T) {
	s := start(t, "votes", openStore(t, t.TempDir(), ""))
	running := colours("final")
	running.Repeats, running.Closes = Always, time.Now().Add(time.Hour)
	create(t, s, running)
	expectVerdict(t, s, 0, counted)
	for want, spoil := range map[string]func(*Poll){
		`the name "Next"`:       func(p *Poll) { p.Name = "Next" },
		"is taken":              func(p *Poll) { p.Name = "final" },
		"the title":             func(p *Poll) { p.Title = "a\x00b" },
		"0 options":             func(p *Poll) { p.Options = nil },
		"closes before":         func(p *Poll) { p.Closes = p.Opens },
		"interval is 0":         func(p *Poll) { p.Repeats = AfterInterval },
		"applies only":          func(p *Poll) { p.Interval = 5 },
		`option 2: "4.4E+11"`:   func(p *Poll) { p.Options[1].Number = "4.4E+11" },
		"option 1: the label":   func(p *Poll) { p.Options[0].Label = " " },
		`the SIP address "123"`: func(p *Poll) { p.Options[0].SIP = "sip:123@example.com" },
		"of option 1":           func(p *Poll) { p.Options[1].SIP = "next-1" },
		"open at the same time": func(p *Poll) { p.Opens = running.Closes.Add(-time.Second) },
	} {
		p := colours("next")
		p.Opens = running.Closes
		spoil(&p)
		if _, err := s.Create(t.Context(), p); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for want, changed := range map[string]Poll{
		"+1 has votes":   {Name: "final", Repeats: Always, Options: running.Options[1:]},
		"were not noted": colours("final"),
	} {
		if _, err := s.Replace(t.Context(), changed); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	next := colours("next")
	next.Opens = running.Closes
	create(t, s, next)
	expectVerdict(t, s, 1, counted) // in the poll that is open, though it is the older
	expectTotal(t, s, 2)
}

// BenchmarkVotes has every voter noted, and every commit synced, with 256 callers waiting at a time.
func BenchmarkVotes(b *testing.B) {
	s := start(b, "votes", openStore(b, b.TempDir(), ""))
	create(b, s, colours("final"))
	callers := make(chan struct{}, 256)
	b.ResetTimer()
	for i := range b.N {
		callers <- struct{}{}
		s.vote(voteBy(i), func(v verdict) {
			if v != counted {
				b.Error(v)
			}
			<-callers
		})
	}
	for range cap(callers) {
		callers <- struct{}{}
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "votes/s")
	expectTotal(b, s, b.N)
}
