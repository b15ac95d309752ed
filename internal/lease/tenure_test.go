package lease

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const term = 3 * time.Second

// A wire is a way across the network. While it is cut nothing crosses, and while it is slow both a word
// and its answer may come too late.
type wire struct{ cut, slow atomic.Bool }

func (w *wire) carry(ctx context.Context, arrive func()) error {
	if w.cut.Load() {
		<-ctx.Done()
		return ctx.Err()
	}
	there, back := time.Millisecond, time.Millisecond
	if w.slow.Load() {
		there, back = rand.N(term/2)*rand.N[time.Duration](4), rand.N(term/2)
	}
	answered := make(chan struct{})
	time.AfterFunc(there, func() {
		arrive()
		time.AfterFunc(back, func() { close(answered) })
	})
	select {
	case <-answered:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A pair is a node's two machines, with the database in memory.
type pair struct {
	*testing.T
	between wire
	a, b    *computer

	mu    sync.Mutex
	claim claim
}

// A computer runs one process after another.
type computer struct {
	*pair
	name       string
	other      *computer // nil if it is alone
	toDatabase wire
	noAddress  atomic.Bool
	process    atomic.Pointer[tenure] // nil while it is down
	lapses     atomic.Int32
	crash      func()
}

func inPair(t *testing.T, test func(*pair)) {
	synctest.Test(t, func(t *testing.T) {
		p := &pair{T: t}
		p.a, p.b = &computer{pair: p, name: "a"}, &computer{pair: p, name: "b"}
		p.a.other, p.b.other = p.b, p.a
		p.a.boot()
		p.pass(time.Second)
		p.b.boot()
		p.pass(time.Second)
		test(p)
		p.a.crash()
		p.b.crash()
		time.Sleep(time.Minute) // for what is on the wires
	})
}

// change is a statement that may take effect although its answer is lost.
func (c *computer) change(ctx context.Context, do func(*claim) bool) (bool, error) {
	var done atomic.Bool
	err := c.toDatabase.carry(ctx, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		done.Store(do(&c.claim))
	})
	return err == nil && done.Load(), err
}

func (c *computer) read(ctx context.Context) (claim, error) {
	seen := make(chan claim, 1)
	if _, err := c.change(ctx, func(now *claim) bool { seen <- *now; return true }); err != nil {
		return claim{}, err
	}
	return <-seen, nil
}

func (c *computer) replace(ctx context.Context, old, next claim) (bool, error) {
	return c.change(ctx, func(now *claim) bool {
		stands := now.epoch == old.epoch && now.beat == old.beat
		if stands {
			*now = next
		}
		return stands
	})
}

func (c *computer) renew(ctx context.Context, held claim) (bool, error) {
	return c.change(ctx, func(now *claim) bool {
		stands := now.holder == held.holder && now.epoch == held.epoch
		if stands {
			now.beat, now.keeper = now.beat+1, now.holder
		}
		return stands
	})
}

func (c *computer) hail(ctx context.Context, epoch int64) error {
	var promised atomic.Bool
	err := c.between.carry(ctx, func() {
		other := c.other.process.Load()
		promised.Store(other != nil && other.hear(epoch))
	})
	if err != nil || !promised.Load() {
		return errors.New("no promise")
	}
	return nil
}

func (c *computer) newProcess() *tenure {
	t := &tenure{
		node: "london", own: claim{machines: "a b", holder: c.name, term: term}, register: c, origin: time.Now(), role: blind,
		addressed: func() bool { return !c.noAddress.Load() },
	}
	if c.other != nil {
		t.hail = c.hail
	}
	return t
}

func (c *computer) boot() {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	c.crash = func() {
		stop()
		running.Wait()
		c.process.Store(nil)
	}
	running.Go(func() {
		for ctx.Err() == nil {
			t := c.newProcess()
			if c.process.Store(t); t.await(ctx, func(context.Context) {}) != nil {
				return
			}
			t.hold(ctx, func(error) {}, func(error) { c.lapses.Add(1) })
		}
	})
}

func (p *pair) active() (names string) {
	for _, c := range []*computer{p.a, p.b} {
		if t := c.process.Load(); t != nil && t.left() > 0 {
			names += c.name
		}
	}
	return names
}

// pass checks all along that there is at most one active machine, and returns for how long there was none.
func (p *pair) pass(d time.Duration) (gap time.Duration) {
	p.Helper()
	const step = 25 * time.Millisecond
	for ; d > 0; d -= step {
		time.Sleep(step)
		switch synctest.Wait(); p.active() {
		case "ab":
			p.Fatalf("both machines are active, with the claim %+v", p.claim)
		case "":
			gap += step
		}
	}
	return gap
}

// expect lets a minute pass. A machine must then be active, after a gap within these bounds.
func (p *pair) expect(active string, least, most time.Duration) {
	p.Helper()
	if gap := p.pass(time.Minute); p.active() != active || gap < least || gap > most {
		p.Fatalf("%q is active after a gap of %v, want %q after %v to %v", p.active(), gap, active, least, most)
	}
}

func TestTheStandbyWaitsATermForTheDead(t *testing.T) {
	inPair(t, func(p *pair) {
		p.a.crash()
		p.expect("b", term-term/beatsPerTerm, term+3*lookEvery)
		p.a.boot()
		p.expect("b", 0, 0)
	})
}

func TestNoWaitFollowsARestartInPlaceOrAHandOver(t *testing.T) {
	inPair(t, func(p *pair) {
		p.a.crash()
		p.a.boot()
		p.expect("a", 0, 0)
		p.a.crash()
		_, _ = p.a.change(p.Context(), func(c *claim) bool { c.holder = ""; return true })
		p.expect("b", 0, lookEvery)
	})
}

func TestTheStandbyNeedsTheAddress(t *testing.T) {
	inPair(t, func(p *pair) {
		p.b.noAddress.Store(true)
		p.a.crash()
		if p.expect("", 0, time.Minute); p.b.process.Load().currentRole() != willing {
			p.Errorf("its role is %q", p.b.process.Load().currentRole())
		}
		p.b.noAddress.Store(false)
		p.expect("b", 0, lookEvery)
	})
}

func TestOneWayOfBeingHeardIsEnough(t *testing.T) {
	inPair(t, func(p *pair) {
		for _, wires := range [][]*wire{{&p.a.toDatabase, &p.b.toDatabase}, {&p.a.toDatabase}, {&p.between}, {&p.between, &p.b.toDatabase}} {
			for _, cut := range []bool{true, false} {
				for _, w := range wires {
					w.cut.Store(cut)
				}
				p.expect("a", 0, 0)
			}
		}
		if n := p.a.lapses.Load(); n > 0 {
			p.Errorf("the lease lapsed %d times", n)
		}
	})
}

func TestAMachineThatIsCutOffStopsInGoodTime(t *testing.T) {
	inPair(t, func(p *pair) {
		p.a.toDatabase.cut.Store(true)
		p.between.cut.Store(true)
		p.expect("b", term/4, term/2)
		p.a.toDatabase.cut.Store(false)
		p.between.cut.Store(false)
		if p.expect("b", 0, 0); p.a.lapses.Load() != 1 {
			p.Errorf("the lease lapsed %d times", p.a.lapses.Load())
		}
	})
}

func TestAfterLosingEverythingTheLatestJournalComesFirst(t *testing.T) {
	inPair(t, func(p *pair) {
		p.between.cut.Store(true)
		p.a.toDatabase.cut.Store(true)
		p.b.toDatabase.cut.Store(true)
		p.expect("", time.Minute-term, time.Minute)
		p.a.toDatabase.cut.Store(false)
		p.b.toDatabase.cut.Store(false)
		p.expect("a", 0, term+lookEvery)
	})
}

func TestALeaseThatIsDeletedIsNotTakenFromItsLiveHolder(t *testing.T) {
	inPair(t, func(p *pair) {
		p.a.toDatabase.cut.Store(true)
		_, _ = p.b.change(p.Context(), func(c *claim) bool { *c = claim{}; return true })
		p.expect("a", 0, 0)
	})
}

func TestANodeWithNoStandbyNeedsNobodyAndYieldsToNobody(t *testing.T) {
	inPair(t, func(p *pair) {
		p.a.crash()
		p.b.crash()
		p.a.other, p.b.other = nil, nil
		p.a.boot()
		p.pass(time.Second)
		p.a.toDatabase.cut.Store(true)
		p.expect("a", 0, 0)

		alone, stranger := p.b.newProcess(), p.b.newProcess()
		stranger.own.machines, stranger.hail = "b c", p.b.hail
		for _, rival := range []*tenure{alone, stranger} {
			if err := rival.await(p.Context(), nil); !strings.Contains(fmt.Sprint(err), `node "london" is held by a`) {
				p.Errorf("a rival got %v", err)
			}
		}
	})
}

func TestNeverTwoAtOnce(t *testing.T) {
	for range 20 {
		inPair(t, func(p *pair) {
			var faults []*atomic.Bool
			for _, w := range []*wire{&p.between, &p.a.toDatabase, &p.b.toDatabase} {
				faults = append(faults, &w.cut, &w.slow)
			}
			for range 100 {
				faults[rand.N(len(faults))].Store(rand.N(2) == 0)
				if c := []*computer{p.a, p.b}[rand.N(2)]; rand.N(6) == 0 {
					c.crash()
					p.pass(rand.N(2 * term))
					c.boot()
				}
				p.pass(rand.N(term))
			}
			for _, fault := range faults {
				fault.Store(false)
			}
			if p.pass(4 * term); p.active() == "" {
				p.Errorf("no machine has recovered, with the claim %+v", p.claim)
			}
		})
	}
}
