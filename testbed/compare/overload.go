//go:build linux

package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/testbed/internal/load"
)

// The load could not offer three times what a whole core carries, so the gateway gets a fifth of one.
const quota, quotaPeriod = 4 * time.Millisecond, 20 * time.Millisecond

const floodTime = 15 * time.Second

// overloaded finds the capacity for each protocol, offers three times that, and then less again.
func overloaded(b *bench) (figures []figure, err error) {
	for _, by := range []load.Protocol{load.ISUP, load.SIP, load.INAP} {
		more, err := b.flood(by)
		if figures = append(figures, more...); err != nil {
			return figures, err
		}
	}
	return figures, nil
}

func (b *bench) flood(by load.Protocol) ([]figure, error) {
	defer b.clear()
	g, err := b.startOnOneCore(layout{Trunks: 4, Circuits: 4000})
	if err != nil {
		return nil, err
	}
	if err := b.limit(g.process); err != nil {
		return nil, fmt.Errorf("the gateway's CPU cannot be limited, which takes root and cgroups: %w", err)
	}
	before, limit, err := g.capacity(by)
	if err != nil {
		return nil, err
	}
	flood, err := g.offer(by, 3*before, sized(b, floodTime, time.Second))
	if err != nil {
		return nil, err
	}
	m, err := g.metrics()
	if err != nil {
		return nil, g.blame(err)
	}
	after, err := g.offer(by, 0.7*before, sized(b, 3*time.Second, time.Second/2))
	if err != nil {
		return nil, err
	}
	// The machine's speed drifts, so the flood is set against the trials on both sides of it.
	again, err := g.offer(by, limit, sized(b, floodTime, time.Second))
	capacity := (before + again.CompletedRate) / 2
	name := "Overload by " + strings.ToUpper(string(by)) + ": "
	return []figure{
		{measure: name + "capacity on a fifth of a core", unit: "a second", ours: capacity},
		{measure: name + "completed at three times that", unit: "% of it", ours: 100 * flood.CompletedRate / capacity},
		{measure: name + "priority calls failed, and others not refused as overload", ours: float64(wronglyFailed(flood))},
		{measure: name + "resident memory", unit: "MiB", ours: m["process_resident_memory_bytes"] / (1 << 20)},
		{measure: name + "calls failed afterwards", ours: float64(after.Failed)},
	}, err
}

// capacity is the calls a second that are completed at the first rate at which a twentieth fail. That is
// more than the highest rate at which none does. It is taken over as long as a flood lasts, since a short
// trial may miss a garbage collection, or fall in a good spell of the machine's.
func (g *tandem) capacity(by load.Protocol) (completed, rate float64, err error) {
	if g.bench.quick {
		return 4 * lowestRate, 4 * lowestRate, nil
	}
	for rate = 500; ; rate *= 1.2 {
		report, err := g.offer(by, rate, 3*time.Second)
		if err == nil && report.Failed > report.Placed/20 {
			if report, err = g.offer(by, rate, floodTime); report.Failed > report.Placed/20 {
				return report.CompletedRate, rate, err
			}
		}
		if err != nil {
			return 0, 0, err
		}
	}
}

func (g *tandem) offer(by load.Protocol, rate float64, duration time.Duration) (load.Report, error) {
	report, err := g.load(load.Options{Mix: load.Mix{by: 1}, Rate: rate, Duration: duration, Hold: usualHold, Priority: 1})
	if err == nil {
		calls := report.Traffic[0]
		log.Printf("  %s, %.0f a second: %.0f completed, p50 and p99 to answer %.0f and %.0f ms, failed %v",
			by, report.PlacedRate, report.CompletedRate, calls.Answer.P50, calls.Answer.P99, calls.Failures)
	}
	return report, err
}

func wronglyFailed(report load.Report) (calls int) {
	for _, t := range report.Traffic {
		for _, f := range t.Failures {
			if t.Priority || !strings.HasSuffix(f.Reason, "cause 42") && f.Reason != "status 503" {
				calls += f.Calls
			}
		}
	}
	return calls
}

// startOnOneCore gives the gateway the first core, and keeps the load to the others: a flood comes from
// other machines, and does not share the gateway's caches.
func (b *bench) startOnOneCore(l layout) (*tandem, error) {
	var all, first unix.CPUSet
	if err := unix.SchedGetaffinity(0, &all); err != nil {
		return nil, err
	}
	others := all
	for core := 0; first.Count() == 0; core++ {
		if all.IsSet(core) {
			first.Set(core)
			others.Clear(core)
		}
	}
	b.cleanups = append(b.cleanups, func() { _ = keepTo(&all) }) // it has been there before
	if err := keepTo(&first); err != nil {
		return nil, err
	}
	g, err := b.startTandem(l)
	return g, errors.Join(err, keepTo(&others))
}

// keepTo sets the cores of this process's threads, and so of the children that it starts.
func keepTo(cores *unix.CPUSet) error {
	threads, err := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		if failure := unix.SchedSetaffinity(id, cores); failure != nil && !errors.Is(failure, unix.ESRCH) {
			return fmt.Errorf("this row needs two cores: %w", failure)
		}
	}
	return err
}

// limit puts a process in a control group of its own, with the quota.
func (b *bench) limit(p *process) error {
	type setting struct{ file, value string }
	micros := func(d time.Duration) string { return strconv.FormatInt(d.Microseconds(), 10) }
	root, settings := "/sys/fs/cgroup/cpu", []setting{{"cpu.cfs_period_us", micros(quotaPeriod)}, {"cpu.cfs_quota_us", micros(quota)}}
	if _, err := os.Stat(root); err != nil { // version 2
		root, settings = "/sys/fs/cgroup", []setting{{"cpu.max", micros(quota) + " " + micros(quotaPeriod)}}
	}
	group, err := os.MkdirTemp(root, "tandem-compare")
	if err != nil {
		return err
	}
	b.cleanups = append(b.cleanups, func() {
		p.kill()
		os.Remove(group)
	})
	for _, s := range append(settings, setting{"cgroup.procs", strconv.Itoa(p.cmd.Process.Pid)}) {
		if err := os.WriteFile(filepath.Join(group, s.file), []byte(s.value), 0); err != nil {
			return err
		}
	}
	return nil
}
