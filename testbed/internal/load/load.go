// Package load places calls through a running gateway at a set rate, and times them. It takes the
// places of the neighbours that the gateway's configuration names, and so plays both ends of a call.
//
// It shares the processor with what it measures, so it is built to be cheap. One lock guards all its
// state. A socket's reader does a message's work itself, and one clock does the rest.
package load

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
)

// A generator is one run.
type generator struct {
	Options
	cfg     *config.Config
	machine machine
	ticks   *ticker
	closers []func()
	running sync.WaitGroup

	mu       sync.Mutex
	clock    wheel
	exchange *exchange
	ssp      *ssp
	phones   []*phone // the first places the calls
	random   *rand.Rand
	calls    map[serial]*call
	streams  map[*stream]bool
	header   [rtpHeader]byte // for reading them
	placed   int
	totals   totals
}

// Run places the calls and waits for them to end. When ctx ends it places no more, and releases those
// that are up. The error is about the options or the set-up: a call that fails is in the report.
func Run(ctx context.Context, cfg *config.Config, o Options) (Report, error) {
	if err := o.check(); err != nil {
		return Report{}, err
	}
	g := newGenerator(cfg, o)
	defer g.close()
	if err := g.open(ctx); err != nil {
		return Report{}, err
	}
	g.drive(ctx)
	g.pause()
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.report(), nil
}

// Dedicate suits the runtime to a process that does nothing but Run. Its work is all under one lock, so
// a second processor would only spin and be woken, which costs a quarter more.
func Dedicate() (undo func()) {
	processors, garbage := runtime.GOMAXPROCS(1), debug.SetGCPercent(400)
	return func() {
		runtime.GOMAXPROCS(processors)
		debug.SetGCPercent(garbage)
	}
}

// Answer plays only the switches, which answer at once whatever calls another program places. It
// returns when they are ready, and they stay until stop is called.
func Answer(ctx context.Context, cfg *config.Config) (stop func(), err error) {
	switchesOnly := *cfg
	switchesOnly.SIP.Peers = nil
	g := newGenerator(&switchesOnly, Options{Timeout: time.Minute})
	if err := g.open(ctx); err != nil {
		g.close()
		return nil, err
	}
	g.ticks.stop()
	return g.close, nil
}

func newGenerator(cfg *config.Config, o Options) *generator {
	return &generator{Options: o, cfg: cfg, calls: map[serial]*call{}, streams: map[*stream]bool{}, random: rand.New(rand.NewPCG(1, 1))}
}

// open returns once the gateway is ready for calls.
func (g *generator) open(ctx context.Context) (err error) {
	if g.ticks, err = newTicker(); err != nil {
		return err
	}
	g.closers = append(g.closers, g.ticks.stop)
	if err := g.takePlaces(); err != nil {
		return err
	}
	return g.awaitGateway(ctx)
}

func (g *generator) takePlaces() (err error) {
	g.mu.Lock() // against the readers, which start as their sockets open
	defer g.mu.Unlock()
	if g.machine, err = thisMachine(); err != nil {
		return err
	}
	if !g.Remote {
		if err := g.machine.holds(g.cfg); err != nil {
			return err
		}
	}
	g.clock.epoch = time.Now()
	for _, step := range []func() error{g.openPhones, g.openExchange, g.openSSP, g.checkMix} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (g *generator) close() {
	for _, closer := range slices.Backward(g.closers) {
		closer()
	}
	g.running.Wait()
	for v := range g.streams {
		v.close()
	}
}

// step runs some work under the lock, and then sends the SIP that it gave rise to.
func (g *generator) step(work func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	work()
	for _, p := range g.phones {
		p.flush()
	}
}

// tickUntil runs the timers at each tick, and then the work, until that reports true.
func (g *generator) tickUntil(work func() bool) {
	for done := false; !done; {
		g.ticks.wait()
		g.step(func() {
			g.clock.advance()
			done = work()
		})
	}
}

// pause lets what is under way on other streams and sockets arrive.
func (g *generator) pause() {
	until := time.Now().Add(100 * time.Millisecond)
	g.tickUntil(func() bool { return time.Now().After(until) })
}

// ErrNoGateway means that the gateway was not ready for the first call in time.
var ErrNoGateway = errors.New(`is "tandem run" running, with this configuration?`)

// linkPatience outlasts the longest wait between a gateway's attempts to connect.
const linkPatience = 5 * time.Second

func (g *generator) awaitGateway(ctx context.Context) error {
	patience := linkPatience + g.Timeout
	for _, p := range g.phones {
		patience = max(patience, p.Probe+g.Timeout)
	}
	var awaited []string
	deadline := time.Now().Add(patience)
	g.tickUntil(func() bool {
		awaited = g.exchange.awaited()
		for _, p := range g.phones {
			awaited = append(awaited, p.awaited()...)
		}
		return len(awaited) == 0 || ctx.Err() != nil || time.Now().After(deadline)
	})
	if len(awaited) > 0 {
		return fmt.Errorf("gave up waiting for %s: %w", strings.Join(awaited, " and "), ErrNoGateway)
	}
	g.pause()
	return nil
}

const progressInterval = 250 * time.Millisecond

// drive is open-loop: a call is due at its tick whatever has become of those before it, and its times
// count from then.
func (g *generator) drive(ctx context.Context) {
	began, total, told := g.ticks.next(), g.total(), time.Now()
	g.tickUntil(func() bool {
		now := time.Now()
		if ctx.Err() != nil && !g.totals.interrupted {
			total = g.placed
			g.interrupt()
		}
		// A generator that is behind must still read its sockets.
		for room := mostAtOnce; g.placed < total && room > 0; room-- {
			due := began.Add(g.offset(g.placed))
			if due.After(now) {
				break
			}
			g.place(due)
			g.totals.placing = max(now.Sub(began), g.offset(g.placed))
		}
		if g.Progress != nil && now.Sub(told) >= progressInterval {
			told = now
			g.Progress(g.progress(total))
		}
		return g.placed == total && len(g.calls) == 0
	})
}

const mostAtOnce = 256

func (g *generator) interrupt() {
	g.totals.interrupted = true
	for _, c := range g.calls {
		c.interrupt()
	}
}
