package record

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sipconv"
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(victimVariable); dir != "" {
		beVictim(dir)
	}
	goleak.VerifyTestMain(m)
}

var (
	britain = sipconv.Plan{CountryCode: "44", AreaCode: "1632", NationalPrefix: "0", InternationalPrefix: "00"}
	noon    = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)
)

// sample is the nth call after noon, one a millisecond.
func sample(n int) call.Record {
	start := noon.Add(time.Duration(n) * time.Millisecond)
	called := call.ParseNumber(fmt.Sprintf("+44207946%04d", n%10000), call.Unknown)
	return call.Record{
		ID: call.FirstID(start) + 5, Started: start, Ringing: start.Add(time.Second), Answered: start.Add(5 * time.Second), Ended: start.Add(time.Minute),
		Caller: call.Caller{Number: call.ParseNumber("+441632960001", call.Unknown)}, Called: called, Final: called,
		From: call.Party{Name: "exchange", OnCircuit: true, Circuit: uint16(n % 4096)}, To: call.Party{Name: "voip", CallID: fmt.Sprintf("%026d@192.0.2.1", n)},
		FromVoice: call.Quality{Packets: 2750, Lost: 1, Jitter: 1500 * time.Microsecond}, ToVoice: call.Quality{Packets: 2748, Jitter: time.Millisecond},
		Cause: call.Cause{Value: call.NormalClearing}, ReleasedBy: call.Calling,
	}
}

// A site is a node's folder, database, log and alarms.
type site struct {
	testing.TB
	testenv.Checks
	*Book
	dir, url string
	options  Options

	mu     sync.Mutex
	logged bytes.Buffer
}

func newSite(tb testing.TB, url string) *site {
	s := &site{TB: tb, dir: tb.TempDir(), url: url}
	s.Checks = testenv.NewChecks(tb, s.log)
	log := slog.New(slog.NewTextHandler(s, nil))
	s.options = Options{Node: "london", Plan: britain, Log: log, Alarms: alarm.NewBoard(log)}
	tb.Cleanup(s.shutDown)
	return s
}

func onBoth(t *testing.T, test func(*site)) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) { test(newSite(t, url).open()) })
}

// start does not wait for the database.
func (s *site) start() {
	s.Helper()
	var err error
	s.options.DB, err = store.Open(store.Options{Dir: s.dir, URL: s.url, Schemas: []store.Schema{Schema}, Log: s.options.Log, Alarms: s.options.Alarms})
	s.Must(err)
	s.Book, err = Open(s.options)
	s.Must(err)
}

func (s *site) open() *site {
	s.Helper()
	s.start()
	s.Await("the database", s.db.Ready)
	return s
}

func (s *site) shutDown() {
	if s.Book != nil {
		s.Close()
		s.db.Close()
		s.Book = nil
	}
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

func (s *site) hasLogged(text string) func() bool {
	return func() bool { return strings.Contains(s.log(), text) }
}

func (s *site) alarmed(kind alarm.Kind) func() bool {
	return func() bool {
		return slices.ContainsFunc(s.options.Alarms.Standing(), func(a alarm.Alarm) bool { return a.Kind == kind })
	}
}

func (s *site) calm() bool { return len(s.options.Alarms.Standing()) == 0 }

func (s *site) addSamples(from, until int) {
	for n := from; n < until; n++ {
		s.Add(sample(n))
	}
}

// flush tries again, since a loaded machine can miss a deadline.
func (s *site) flush() {
	s.Helper()
	s.Await("a flush", func() bool { return s.Flush(s.Context()) == nil })
}

func (s *site) put(records ...call.Record) {
	s.Helper()
	for _, r := range records {
		s.Add(r)
	}
	s.flush()
}

// holdsSamples waits for the writing to end by itself, and then expects each of n samples once.
func (s *site) holdsSamples(n int) {
	s.Helper()
	s.Await("the records", func() bool { return s.Stats().WaitingBytes == 0 && s.db.Ready() })
	var rows, calls int
	s.Must(s.db.One(s.Context(), "SELECT count(*), count(DISTINCT to_call_id) FROM calls").Scan(&rows, &calls))
	s.Equal("rows and calls", []int{rows, calls}, []int{n, n})
}

func (s *site) exec(statement string) {
	s.Helper()
	_, err := s.db.Exec(s.Context(), statement)
	s.Must(err)
}
