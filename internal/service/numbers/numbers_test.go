package numbers

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var british = Options{
	CountryCode: "44", NationalPrefix: "0", InternationalPrefix: "00",
	Address: func(string) (call.Destination, bool) { return nil, true },
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func newEnv(tb testing.TB, url string) service.Env {
	log := slog.New(slog.DiscardHandler)
	env := service.Env{Name: "it", Log: log, Alarms: alarm.NewBoard(log)}
	var err error
	env.Store, err = store.Open(store.Options{Dir: tb.TempDir(), URL: url, Schemas: []store.Schema{Schema}, Log: log, Alarms: env.Alarms})
	check(tb, err)
	tb.Cleanup(env.Store.Close)
	testenv.AwaitDatabase(tb, env.Store)
	return env
}

func start(tb testing.TB, env service.Env) *Service {
	s, err := New(env, british)
	check(tb, err)
	tb.Cleanup(s.Close)
	return s
}

func load(tb testing.TB, s *Service, csv string) {
	tb.Helper()
	_, err := s.Import(tb.Context(), strings.NewReader(csv), ImportOptions{})
	check(tb, err)
}

func exported(tb testing.TB, s *Service) string {
	var text strings.Builder
	_, write, err := s.Export()
	check(tb, err)
	check(tb, write(&text))
	return text.String()
}

// goesTo is the graph for a number, or why it is empty.
func goesTo(tb testing.TB, s *Service, number string) string {
	g, err := s.Graph(tb.Context(), service.Question{Called: call.ParseNumber(number, call.Unknown)})
	if check(tb, err); len(g.Elements) == 0 {
		return g.Reason
	}
	return g.Elements[0].ID
}

const sample = `number,last,operator,state,network,routing,translation,recipient
+441632960000,+441632960999,Alpha,,,,,
+441632960001,,Béta,allocated,circuit,+441632950000,,
+441632960002,,Béta,,,D1234,,
+441632960100,+441632960199,Gamma,,ip,sip:{number}@gamma.example;user=phone,,
+441632960150,,Gamma,free,,,,
+441632960003,,Alpha,moving,,,,Gamma
+448001570000,,Alpha,,,,+441632960101,
+448001570001,,Alpha,,,,+442079460000,
+448001570002,,Alpha,,,,+448001570003,
+448001570003,,Alpha,,,,+448001570002,
`

func TestTheMostSpecificEntryDecides(t *testing.T) {
	s := start(t, newEnv(t, ""))
	load(t, s, sample)
	for number, want := range map[string]string{
		"+441632960999": "tel:+441632960999;npdi",
		"+441632960001": "tel:+441632960001;npdi;rn=+441632950000",
		"+441632960002": "tel:+441632960002;npdi;rn=D1234;rn-context=+44",
		"+441632960003": "the number is moving",
		"+441632960150": "the number is free",
		"+441632960151": "sip:+441632960151@gamma.example;user=phone",
		"+448001570000": "sip:+441632960101@gamma.example;user=phone",
		"+448001570001": "tel:+442079460000;npdi",
		"+448001570002": "its translations go round",
		"112":           "tel:112",
	} {
		if got := goesTo(t, s, number); got != want {
			t.Errorf("%s: got %s, want %s", number, got, want)
		}
	}
	for number, want := range map[string]bool{
		"+4": true, "+4416329605": true, "+441632960150": true, "+44800157000": true,
		"+5": false, "+0": false, "+441632961": false, "+4416329600011": false, "+448001570004": false, "+4416329600010000": false,
	} {
		if targets, exists, err := s.Zone().Find(number); exists != want || len(targets) > 0 || err != nil {
			t.Errorf("in the zone, %s gives %v, %v, %v", number, targets, exists, err)
		}
	}
}

func TestOnlyOwnersChangeAndPortsGoThroughMoving(t *testing.T) {
	s, ctx := start(t, newEnv(t, "")), t.Context()
	const block, n = "+441632960000..+441632960999", "+441632960001"
	step := func(want error) func(Entry, error) {
		return func(_ Entry, err error) {
			if t.Helper(); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	}
	done, notOwner, conflict := step(nil), step(ErrNotOwner), step(ErrConflict)
	toBeta := Route{Routing: "sip:desk@beta.example"}

	notOwner(s.Put(ctx, "Alpha", block, Holding{}))
	done(s.Put(ctx, "", block, Holding{Operator: "Alpha"}))
	notOwner(s.Put(ctx, "Beta", n, Holding{Operator: "Beta"}))
	notOwner(s.Put(ctx, "Alpha", "+441632960000..+441632969999", Holding{}))
	notOwner(Entry{}, s.Delete(ctx, "Beta", block))
	conflict(s.Put(ctx, "Alpha", n, Holding{Operator: "Beta"}))
	conflict(s.Put(ctx, "", block, Holding{Operator: "Beta"}))
	conflict(s.Put(ctx, "", "+441632960500..+441632961499", Holding{Operator: "Beta"}))
	conflict(s.Accept(ctx, "Beta", n, toBeta))
	notOwner(s.Release(ctx, "Beta", n, "Beta"))

	before := exported(t, s)
	done(s.Release(ctx, "Alpha", n, "Beta"))
	notOwner(s.Cancel(ctx, "Gamma", n))
	done(s.Cancel(ctx, "Beta", n))
	if after := exported(t, s); after != before {
		t.Errorf("a cancelled port left\n%s", after)
	}

	done(s.Release(ctx, "Alpha", n, "Beta"))
	conflict(s.Put(ctx, "Alpha", n, Holding{}))
	conflict(Entry{}, s.Delete(ctx, "Alpha", n))
	notOwner(s.Accept(ctx, "Alpha", n, toBeta))
	done(s.Accept(ctx, "Beta", n, toBeta))
	notOwner(s.Put(ctx, "Alpha", n, Holding{}))
	_, err := s.Import(ctx, strings.NewReader("number,operator\n"+n+",Alpha"), ImportOptions{As: "Alpha"})
	notOwner(Entry{}, err)
	_, err = s.Import(ctx, strings.NewReader(before), ImportOptions{As: "Alpha", Replace: true})
	notOwner(Entry{}, err)
	if got := goesTo(t, s, n); got != toBeta.Routing {
		t.Errorf("after the port, calls go to %s", got)
	}
	done(Entry{}, s.Delete(ctx, "Beta", n))
	if after := exported(t, s); after != before {
		t.Errorf("the number did not go back to its range:\n%s", after)
	}
}

// manyRows are in no order.
func manyRows(n int) string {
	text := []byte("number,operator,routing\n")
	for i := range n {
		text = fmt.Appendf(text, "+447%09d,Operator %d,+4416320000%02[2]d\n", i*7919%1_000_000_000*7%1_000_000_000, i%40)
	}
	return string(text)
}

func TestNodesShareATable(t *testing.T) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) {
		env, ctx := newEnv(t, url), t.Context()
		a, b := start(t, env), start(t, env)
		load(t, a, manyRows(5000))
		var editors sync.WaitGroup
		for i, node := range []*Service{a, b} {
			editors.Go(func() {
				for j := range maxTries - 1 {
					if _, err := node.Put(ctx, "", fmt.Sprintf("+4416329600%d%d", i, j), Holding{Operator: "Alpha"}); err != nil {
						t.Error(err)
					}
				}
			})
		}
		editors.Wait()
		a.refresh(ctx)
		b.refresh(ctx)
		latest := a.table.Load()
		check(t, a.sweep(ctx, latest))
		if want := exported(t, a); latest.count != 5000+2*(maxTries-1) || exported(t, b) != want || exported(t, start(t, env)) != want {
			t.Errorf("the nodes differ, or %d entries are too few", latest.count)
		}
		var stored int
		if check(t, env.Store.One(ctx, "SELECT COUNT(*) FROM number_pages").Scan(&stored)); stored != len(latest.pages) {
			t.Errorf("the store has %d pages, and the table %d", stored, len(latest.pages))
		}
		env.Name = "other"
		if other := start(t, env); other.table.Load().count != 0 {
			t.Error("another service has the entries too")
		}
	})
}

func TestDamagedTableIsReplaced(t *testing.T) {
	env := newEnv(t, "")
	load(t, start(t, env), sample)
	_, err := env.Store.Exec(t.Context(), "UPDATE number_pages SET entries = $1", []byte("damaged"))
	check(t, err)
	s := start(t, env)
	if _, err := s.Find("+441632960001"); err == nil || len(env.Alarms.Standing()) != 1 {
		t.Fatalf("got %v, and the alarms %v", err, env.Alarms.Standing())
	}
	_, err = s.Import(t.Context(), strings.NewReader(sample), ImportOptions{Replace: true})
	check(t, err)
	_, err = start(t, env).Find("+441632960001")
	check(t, err)
}

func TestCancelledSaveChangesNothing(t *testing.T) {
	env := newEnv(t, "")
	s := start(t, env)
	load(t, s, sample)
	before := exported(t, s)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := s.change(ctx, false, func(t *table) (*table, error) {
		cancel()
		return newTable(t.version+1, nil), nil
	})
	if err == nil || exported(t, s) != before || exported(t, start(t, env)) != before {
		t.Errorf("got %v, and\n%s", err, exported(t, s))
	}
}
