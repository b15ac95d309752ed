//go:build linux

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

// A bench is what the rows work with. What a row starts on it is stopped when its round ends.
type bench struct {
	ctx       context.Context
	binary    string
	quick     bool
	soakCalls int
	soakRate  int

	round int // from 0
	// rate is the most calls a second that the row of that name has found, or 0.
	rate int

	folder   string
	network  [2]byte
	cleanups []func()
}

func (b *bench) open() (err error) {
	if b.folder, err = os.MkdirTemp("", "tandem-compare"); err != nil {
		return err
	}
	b.network = [2]byte{1 + rand.N[byte](254), rand.N[byte](255)}
	if b.binary != "" {
		b.binary, err = filepath.Abs(b.binary)
		return err
	}
	b.binary = filepath.Join(b.folder, "tandem")
	build := exec.CommandContext(b.ctx, "go", "build", "-o", b.binary, "github.com/tandem-gw/tandem/cmd/tandem")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w: run this in the checkout, or give -binary\n%s", err, out)
	}
	return nil
}

func (b *bench) close() { os.RemoveAll(b.folder) }

// measure takes the rows in turn within each round, so that a slow spell of the machine's is spread
// over them. A row that fails is not tried again, and the others go on.
func (b *bench) measure(rows []row, rounds int) (results table, err error) {
	for ; len(rows) > 0 && b.ctx.Err() == nil; b.round++ {
		rows = slices.DeleteFunc(rows, func(r row) bool {
			figures, failure := b.once(r)
			if results.add(figures); failure != nil {
				log.Printf("%s failed", r.name)
				err = errors.Join(err, fmt.Errorf("%s: %w", r.name, failure))
			}
			return failure != nil || b.round+1 >= cmp.Or(rounds, r.rounds)
		})
	}
	return results, cmp.Or(b.ctx.Err(), err)
}

func (b *bench) once(r row) ([]figure, error) {
	defer b.clear()
	log.Printf("%s, round %d", r.name, b.round+1)
	figures, err := r.measure(b)
	for _, f := range figures {
		log.Print("  ", f)
	}
	return figures, err
}

// clear stops what has been started, and removes its files.
func (b *bench) clear() {
	for _, cleanup := range slices.Backward(b.cleanups) {
		cleanup()
	}
	b.cleanups = nil
}

// inTurn measures Tandem and a peer, each on a clear bench. They go first by turns.
func (b *bench) inTurn(tandem, peer func() (float64, error)) (ours, theirs float64, err error) {
	measures, values := [2]func() (float64, error){tandem, peer}, [2]float64{}
	for turn := b.round; turn < b.round+2 && err == nil; turn++ {
		values[turn%2], err = measures[turn%2]()
		b.clear()
	}
	return values[0], values[1], err
}

// host returns one of this run's own loopback addresses, on which every port is free.
func (b *bench) host(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, b.network[0], b.network[1], byte(n)})
}

// newFolder makes one that lasts until the bench is cleared.
func (b *bench) newFolder() (string, error) {
	folder, err := os.MkdirTemp(b.folder, "")
	b.cleanups = append(b.cleanups, func() { os.RemoveAll(folder) })
	return folder, err
}

// sized picks a value for a real run, or for a quick one.
func sized[T int | time.Duration](b *bench, full, quick T) T {
	if b.quick {
		return quick
	}
	return full
}

func (b *bench) sleep(d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-b.ctx.Done():
		return b.ctx.Err()
	}
}

// await polls, since another process's state gives no event. Its error is the last that check gave.
func (b *bench) await(patience time.Duration, check func() error) error {
	for deadline := time.Now().Add(patience); ; {
		err := check()
		if err == nil || time.Now().After(deadline) || b.sleep(50*time.Millisecond) != nil {
			return err
		}
	}
}
