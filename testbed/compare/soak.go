//go:build linux

package main

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"syscall"
	"time"

	_ "modernc.org/sqlite" // the gateway's own database

	"github.com/tandem-gw/tandem/testbed/internal/load"
)

// heapSlack is how far the live heap may grow between two idle moments, as a queue keeps the room that
// its longest stall took. Over 800,000 calls it is 5 bytes each, and a leak is at least a pointer's 8.
const heapSlack = 4_000_000

// soak places a fifth of the calls, which brings every table and buffer to its working size, and
// then the rest. After each part the gateway must come to rest with nothing left, and after the
// second with no more heap than after the first.
func soak(b *bench) ([]figure, error) {
	l, calls := roomy, sized(b, b.soakCalls, 500)
	if calls < 100_000 { // too few for the first part to fill the usual ring
		l.More = "trace: {size: 1MiB}"
	}
	g, err := b.startTandem(l)
	if err != nil {
		return nil, err
	}
	fresh, err := g.metrics()
	if err != nil {
		return nil, err
	}
	var heaps []float64
	for _, count := range []int{calls / 5, calls - calls/5} {
		heap, err := g.soakWith(max(count, 1), fresh)
		if err != nil {
			return nil, err
		}
		heaps = append(heaps, heap)
	}
	records, err := g.countRecords()
	if err != nil {
		return nil, err
	}
	if records != calls {
		err = fmt.Errorf("%d calls left %d records", calls, records)
	}
	if growth := heaps[1] - heaps[0]; growth > heapSlack && !b.quick {
		err = errors.Join(err, fmt.Errorf("the live heap grew by %.0f bytes over %d calls", growth, calls-calls/5))
	}
	return []figure{
		{measure: english.Sprintf("Soak: records of %d mixed calls", calls), ours: float64(records)},
		{measure: "Soak: live heap at rest, after a fifth of them", unit: "MB", ours: heaps[0] / 1e6},
		{measure: "Soak: live heap at rest, after all", unit: "MB", ours: heaps[1] / 1e6},
	}, err
}

// soakWith returns the live heap once the calls are over.
func (g *tandem) soakWith(calls int, fresh metrics) (float64, error) {
	b, told := g.bench, time.Now()
	report, err := g.carry(load.Options{
		Mix: load.Mix{load.ISUP: 2, load.SIP: 2, load.INAP: 1}, Count: calls, Rate: float64(sized(b, b.soakRate, 500)),
		Hold: sized(b, 1200*time.Millisecond, usualHold), Ring: 50 * time.Millisecond, Busy: 10, Abandon: 10, Voice: 2, Priority: 1,
		Progress: func(p load.Progress) {
			if time.Since(told) > time.Minute {
				told = time.Now()
				log.Printf("  %d of %d placed, %d failed", p.Placed, p.Total, p.Failed)
			}
		},
	})
	if err != nil {
		return 0, err
	}
	log.Print(report)
	if err := b.sleep(sized(b, transactionLife, 0)); err != nil {
		return 0, err
	}
	if err := b.await(2*time.Minute, func() error { return g.atRest(fresh) }); err != nil {
		return 0, err
	}
	return g.liveHeap()
}

// atRest names whatever the gateway holds that it did not when it was fresh.
func (g *tandem) atRest(fresh metrics) error {
	now, err := g.metrics()
	if err != nil {
		return g.blame(err)
	}
	// The database opens a connection or two, which has a goroutine and some files.
	slack := map[string]float64{
		"tandem_calls_active": 0, "tandem_peer_calls_active": 0, "tandem_dialogues_active": 0, "tandem_media_ports_active": 0,
		"tandem_records_waiting_bytes": 0, "tandem_records_dropped_total": 0, "tandem_malformed_messages_total": 0, "go_goroutines": 4,
	}
	if !g.bench.quick { // which waits for no timer
		slack["tandem_sip_dialogs_active"], slack["tandem_sip_transactions_active"], slack["process_open_fds"] = 0, 0, 8
	}
	for name, allowed := range slack {
		if value, found := now[name]; !found {
			err = errors.Join(err, fmt.Errorf("there is no metric %s", name))
		} else if value > fresh[name]+allowed {
			err = errors.Join(err, fmt.Errorf("%s is %.0f, and was %.0f before the first call", name, value, fresh[name]))
		}
	}
	for _, t := range g.cfg.Trunks {
		if idle := now[fmt.Sprintf(`tandem_circuits{state="idle",trunk=%q}`, t.Name)]; int(idle) != len(t.Circuits) {
			err = errors.Join(err, fmt.Errorf("%s has %.0f idle circuits, of %d", t.Name, idle, len(t.Circuits)))
		}
	}
	return err
}

// liveHeap scrapes the gateway until the garbage of that has brought about some collections. It takes
// the least that they found, since what is allocated during one counts as live.
func (g *tandem) liveHeap() (float64, error) {
	const collections = "go_gc_duration_seconds_count"
	first, err := g.metrics()
	least := math.Inf(1)
	for now := first; err == nil && now[collections] < first[collections]+float64(sized(g.bench, 8, 1)); {
		if now, err = g.metrics(); now[collections] > first[collections] {
			least = min(least, now["go_gc_heap_live_bytes"])
		}
		err = cmp.Or(err, g.bench.ctx.Err())
	}
	return least, err
}

// countRecords stops the gateway, and looks in its database.
func (g *tandem) countRecords() (n int, err error) {
	if err := errors.Join(g.cmd.Process.Signal(syscall.SIGTERM), g.wait()); err != nil {
		return 0, err
	}
	db, err := sql.Open("sqlite", filepath.Join(g.cfg.DataDir, "tandem.db"))
	if err != nil {
		return 0, err
	}
	defer db.Close()
	err = db.QueryRow("SELECT count(*) FROM calls").Scan(&n)
	return n, err
}
