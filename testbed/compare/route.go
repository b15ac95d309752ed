//go:build linux

package main

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/route"
)

// timeToRoute gives two times for each table. With the same few numbers, only the number of steps
// can differ. With numbers from all over it, so can the processor's trips to memory.
func timeToRoute(b *bench) (figures []figure, err error) {
	const few = 1000
	for _, count := range []int{few, sized(b, 1_000_000, 2*few)} {
		path, numbers, err := b.writePrefixes(count)
		if err != nil {
			return nil, err
		}
		idle, began := liveHeap(), time.Now()
		cfg, err := config.Load(path)
		if err != nil {
			return nil, err
		}
		table := route.NewTable([]route.Route{{Prefixes: cfg.Routes[0].Prefixes}})
		loading, heap := time.Since(began), liveHeap()-idle
		add := func(measure, unit string, value float64) {
			figures = append(figures, figure{measure: english.Sprintf(measure, count), unit: unit, ours: value})
		}
		same, errSame := b.timeLookUps(table, numbers[:few])
		all, errAll := b.timeLookUps(table, numbers)
		if err := errors.Join(errSame, errAll); err != nil {
			return nil, err
		}
		if add("Time to route 1,000 numbers by turns, at %d prefixes", "ns", same); count > few {
			add("Time to route numbers from all over %d prefixes", "ns", all)
			add("Time to load a configuration of %d prefixes", "s", loading.Seconds())
			add("Heap for %d prefixes", "MB", heap/1e6)
		}
		runtime.KeepAlive(cfg)
	}
	return figures, nil
}

// writePrefixes makes up prefixes of 7 to 9 digits, and a number of 12 for each. Random ones share
// less than those of a real numbering plan, and so make a larger table.
func (b *bench) writePrefixes(count int) (path string, numbers []call.Number, err error) {
	var prefixes bytes.Buffer
	random := rand.New(rand.NewPCG(1, 1))
	for range count {
		digits := strconv.FormatInt(1e11+random.Int64N(9e11), 10)
		numbers = append(numbers, call.Number{Digits: digits, Nature: call.International})
		prefixes.WriteString("+" + digits[:7+random.IntN(3)] + "\n")
	}
	folder, err := b.newFolder()
	if err != nil {
		return "", nil, err
	}
	const text = "sip: {peers: {name: carrier, address: 127.0.0.1:5070}}\nroutes: {prefix_file: prefixes.txt, to: carrier}\n"
	path = filepath.Join(folder, "tandem.yaml")
	return path, numbers, errors.Join(os.WriteFile(path, []byte(text), 0o600), os.WriteFile(filepath.Join(folder, "prefixes.txt"), prefixes.Bytes(), 0o600))
}

// timeLookUps returns the nanoseconds of CPU that each takes.
func (b *bench) timeLookUps(table *route.Table, numbers []call.Number) (float64, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	lookUps, began := sized(b, 3_000_000, 5000), threadTime()
	for i := range lookUps {
		if number := numbers[i%len(numbers)]; table.Find("exchange", number) == nil {
			return 0, errors.New("no route for " + number.String())
		}
	}
	return float64(threadTime()-began) / float64(lookUps), nil
}

func threadTime() int64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now) // every Linux has this clock
	return now.Nano()
}
