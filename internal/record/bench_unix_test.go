//go:build unix

package record

import (
	"io"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/testenv"
)

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func benchBoth(b *testing.B, bench func(*testing.B, *site)) {
	b.Run("SQLite", func(b *testing.B) { bench(b, newSite(b, "").open()) })
	b.Run("PostgreSQL", func(b *testing.B) { bench(b, newSite(b, testenv.Database(b)).open()) })
}

// write adds b.N records in steps, and reports this process's CPU for each until all are stored.
func write(b *testing.B, s *site, step int, between func()) {
	r, before := sample(0), cpuTime()
	b.ResetTimer()
	for n := range b.N {
		r.ID = r.ID.Next()
		if s.Add(r); n%step == step-1 {
			between()
		}
	}
	s.flush()
	b.ReportMetric(float64((cpuTime()-before).Microseconds())/float64(b.N), "cpu-µs/record")
	s.Equal("the figures", s.Stats(), Stats{Stored: uint64(b.N)})
}

func BenchmarkFlatOut(b *testing.B) {
	benchBoth(b, func(b *testing.B, s *site) { write(b, s, 10000, s.flush) })
}

// BenchmarkPaced includes the timers, the spool's files and the commits that a steady rate costs.
func BenchmarkPaced(b *testing.B) {
	for name, step := range map[string]int{"1000": 50, "10000": 500} {
		b.Run(name, func(b *testing.B) {
			benchBoth(b, func(b *testing.B, s *site) {
				ticks := time.NewTicker(50 * time.Millisecond)
				defer ticks.Stop()
				write(b, s, step, func() { <-ticks.C })
			})
		})
	}
}

// BenchmarkRead looks through b.N records.
func BenchmarkRead(b *testing.B) {
	for name, f := range map[string]Filter{"number": {Number: "0113 496"}, "cause": {Cause: call.UserBusy}, "export": {}} {
		b.Run(name, func(b *testing.B) {
			benchBoth(b, func(b *testing.B, s *site) {
				for n := 0; n < b.N; n += 10000 {
					s.addSamples(n, min(n+10000, b.N))
					s.flush()
				}
				b.ResetTimer()
				s.Must(s.Export(b.Context(), io.Discard, f, CSV))
			})
		})
	}
}
