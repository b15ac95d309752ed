package lease

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

// A machine has a data folder, in which one process after another can be a node.
type machine struct {
	*testing.T
	testenv.Checks
	Options
	unsettled atomic.Bool
	orphans   []uint64

	lease   *Lease
	journal *journal.Journal
}

func ownAddress() netip.AddrPort {
	octet := func() byte { return 1 + rand.N[byte](254) }
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, octet(), octet(), octet()}), 8081)
}

func newMachine(t *testing.T, url, node string, machines ...netip.AddrPort) *machine {
	log := slog.New(slog.NewTextHandler(t.Output(), nil))
	m, dir := &machine{T: t, Checks: testenv.NewChecks(t, func() string { return "above" })}, t.TempDir()
	db, err := store.Open(store.Options{Dir: dir, URL: url, Schemas: []store.Schema{Schema}, Log: log, Alarms: alarm.NewBoard(log)})
	m.Must(err)
	t.Cleanup(db.Close)
	m.Await("the database", db.Ready)
	m.Options = Options{
		DB: db, Node: node, Machines: machines, Term: time.Minute, Journal: filepath.Join(dir, "journal"), Log: log, Alarms: alarm.NewBoard(log),
		Lapsed: func(why error) { t.Errorf("the lease lapsed: %v", why) },
		Orphan: func(key uint64, _ *journal.Entry, _ time.Time) { m.orphans = append(m.orphans, key) },
		Settle: func(context.Context) error {
			if m.unsettled.Load() {
				return errors.New("the records wait")
			}
			return nil
		},
	}
	return m
}

// start returns the journal's values, once the process is the node.
func (m *machine) start() []string {
	m.Helper()
	var err error
	m.lease, err = Open(m.Options)
	m.Must(err)
	m.Must(<-m.lease.Turn())
	var entries map[uint64]*journal.Entry
	m.journal, entries, err = m.lease.OpenJournal()
	m.Must(err)
	return values(entries)
}

func (m *machine) stop() {
	m.lease.Close()
	m.journal.Close()
}

func values(entries map[uint64]*journal.Entry) (all []string) {
	for key, entry := range entries {
		for part, data := range entry {
			var text string
			if journal.Read(data).Texts(&text); text != "" {
				all = append(all, fmt.Sprint(key, ".", part, " ", text))
			}
		}
	}
	slices.Sort(all)
	return all
}

func (m *machine) put(key uint64, part journal.Part, text string) {
	m.journal.Put(key, part, func(f *journal.Fields) { f.Texts(&text) })
}

func (m *machine) copied() []string {
	entries, err := m.lease.readCopy(m.Context())
	m.Must(err)
	return values(entries)
}

func (m *machine) awaitCopy(want ...string) {
	m.Helper()
	m.Await(fmt.Sprint("the copy ", want), func() bool { return slices.Equal(m.copied(), want) })
}

func (m *machine) exec(statement string) {
	_, err := m.DB.Exec(m.Context(), statement)
	m.Must(err)
}

func twoMachines(t *testing.T) (a, b *machine) {
	url, both := testenv.Database(t), []netip.AddrPort{ownAddress(), ownAddress()}
	t.Parallel()
	return newMachine(t, url, "london", both...), newMachine(t, url, "london", both...)
}

func TestTheLatestJournalWins(t *testing.T) {
	a, b := twoMachines(t)
	a.start()
	a.put(1, 0, "one")
	a.put(2, 0, "two")
	a.awaitCopy("1.0 one", "2.0 two")
	a.exec("UPDATE nodes SET batch = 1e9") // no more is copied
	a.put(1, 0, "uno")
	a.put(2, journal.Last, "over")
	a.put(3, 1, "three")
	a.stop()
	a.Equal("after a restart in place", a.start(), []string{"1.0 uno", "3.1 three"})
	a.awaitCopy("1.0 uno", "3.1 three")

	a.exec("UPDATE nodes SET batch = 1e9")
	a.put(4, 0, "never copied")
	a.stop()
	b.Equal("on the other machine", b.start(), []string{"1.0 uno", "3.1 three"})
	b.put(3, 1, "tres")
	b.stop()
	a.Equal("back on the first", a.start(), []string{"1.0 uno", "3.1 tres"})
	a.Equal("the orphans", a.orphans, []uint64{4})
	a.stop()
	a.Equal("and from its own file", a.start(), []string{"1.0 uno", "3.1 tres"})
	a.stop()
}

func TestAFormerHolderChangesNothing(t *testing.T) {
	a, b := twoMachines(t)
	a.start()
	a.put(1, 0, "one")
	a.Must(a.lease.Claim(t.Context(), circuits(1, 2)))
	a.stop()
	b.start()
	defer b.stop()

	a.Must(a.lease.mirror.write(t.Context(), map[uint64]*change{1: {forget: true}, 2: {parts: journal.Entry{[]byte("\x01x")}}}))
	a.Must(a.lease.KeepOnly(t.Context(), nil))
	renewed, err := a.lease.row.renew(t.Context(), a.lease.own)
	a.Must(err)
	taken, err := a.lease.row.replace(t.Context(), a.lease.own, a.lease.own)
	a.Must(err)
	var left int
	a.Must(a.DB.One(t.Context(), "SELECT count(*) FROM node_circuits").Scan(&left))
	a.Equal("renewed, taken, held; circuits; the copy", fmt.Sprint(renewed, taken, a.lease.Held(), left, b.copied()), "false false false 2 [1.0 one]")
}

func TestTheCopyCatchesUpAndWaitsForRecords(t *testing.T) {
	m, _ := twoMachines(t)
	m.start()
	defer m.stop()
	m.put(1, 0, "one")
	m.awaitCopy("1.0 one")

	m.unsettled.Store(true)
	m.exec("ALTER TABLE node_calls RENAME TO hidden")
	m.put(1, journal.Last, "over")
	m.put(2, 0, "two")
	m.Await("the alarm", func() bool {
		return slices.ContainsFunc(m.Alarms.Standing(), func(a alarm.Alarm) bool { return a.Kind == AlarmCopy })
	})
	m.put(2, 0, "dos")
	for key := range uint64(3 * maxBatch) {
		m.put(10+key, journal.Last, "brief")
	}
	m.Await("the end of what was never sent", func() bool {
		m.lease.mirror.mu.Lock()
		defer m.lease.mirror.mu.Unlock()
		return len(m.lease.mirror.waiting) <= 2
	})
	m.exec("ALTER TABLE hidden RENAME TO node_calls")
	m.Await("the unsettled record", func() bool { return slices.Contains(m.copied(), "1.7 over") })
	m.unsettled.Store(false)
	m.awaitCopy("2.0 dos")
}

func circuits(cics ...int) (all []Circuit) {
	for _, cic := range cics {
		all = append(all, Circuit{"2 to 1", cic})
	}
	return all
}

func TestACircuitHasOneNode(t *testing.T) {
	url := testenv.Database(t)
	t.Parallel()
	london, paris, ctx := newMachine(t, url, "london", ownAddress()), newMachine(t, url, "paris", ownAddress()), t.Context()
	for _, m := range []*machine{london, paris} {
		m.start()
		defer m.stop()
	}
	london.Must(london.lease.Claim(ctx, circuits(1, 2, 3)))
	paris.Equal("an overlap", paris.lease.Claim(ctx, circuits(4, 3, 2)), TakenError{circuits(2)[0], "london"})
	london.Must(london.lease.Claim(ctx, circuits(4)))
	paris.Must(paris.lease.Claim(ctx, []Circuit{{"2 to 9", 1}}))
	london.Must(london.lease.KeepOnly(ctx, circuits(1, 2)))
	paris.Must(paris.lease.Claim(ctx, circuits(3, 4)))
	london.Equal("a circuit that it gave up", london.lease.Claim(ctx, circuits(1, 3)), TakenError{circuits(3)[0], "paris"})

	for cic := 10; cic < 50; cic += 2 {
		results := make(chan error)
		go func() { results <- london.lease.Claim(ctx, circuits(cic, cic+1)) }()
		go func() { results <- paris.lease.Claim(ctx, circuits(cic+1, cic)) }()
		if x, y := <-results, <-results; x != nil && y != nil || !errors.As(errors.Join(x, y), new(TakenError)) {
			t.Fatalf("a race gave %v and %v", x, y)
		}
	}
}

func TestOnlyTheOtherMachineIsHeard(t *testing.T) {
	a, b := twoMachines(t)
	a.start()
	defer a.stop()
	standby, err := Open(b.Options)
	b.Must(err)
	defer standby.Close()
	machines := slices.SortedFunc(slices.Values(a.Machines), netip.AddrPort.Compare)
	b.Must(a.lease.hail(t.Context(), 1))
	b.Equal("a hail to the holder", fmt.Sprint(standby.hail(t.Context(), 1)), "it answers 409 Conflict")
	b.Equal("another node's", fmt.Sprint(hailer("paris", machines[0], machines[1], time.Minute)(t.Context(), 1)), "it answers 403 Forbidden")
	b.Equal("a stranger's", fmt.Sprint(hailer("london", ownAddress(), machines[1], time.Minute)(t.Context(), 1)), "it answers 403 Forbidden")
	for i, want := range []int{http.StatusOK, http.StatusServiceUnavailable} {
		response, err := http.Get(fmt.Sprintf("http://%s/lease", machines[i]))
		b.Must(err)
		response.Body.Close()
		b.Equal("the probe", response.StatusCode, want)
	}
}
