package lease

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// lookEvery is how often a standby reads the lease.
	lookEvery = 100 * time.Millisecond
	// beatsPerTerm is how often the holder makes itself heard, by each of its two ways.
	beatsPerTerm = 8
)

var (
	errUnheard = errors.New("neither the database nor the standby has answered in time")
	errOusted  = errors.New("the database no longer has this process as its holder")
)

// A role is what a process is to its node, in the words that the probe answers with.
type role string

const (
	blind   role = "standby: the database is away"
	waiting role = "standby"
	willing role = "standby: takes over once it has the service address"
	taking  role = "taking over"
	active  role = "active"
	retired role = "stopping"
)

// A claim is what the database has of a node's lease. The zero value is that of a new node.
type claim struct {
	machines, holder, keeper string
	epoch, beat              int64
	term                     time.Duration
}

// A register keeps a claim. Each change is atomic, and is made only if the claim is as the caller says.
type register interface {
	read(context.Context) (claim, error)
	replace(ctx context.Context, old, next claim) (bool, error)
	renew(ctx context.Context, held claim) (bool, error)
}

// A tenure is one process's wait for the lease, and its time with it. It has the rule that keeps two
// machines apart: a standby begins only when it has heard nothing of the holder for a whole term, neither
// through the database nor directly, and the holder stops three quarters of a term after it was last
// heard. Each goes by its own monotonic clock.
type tenure struct {
	node     string
	own      claim // with its epoch once it is taken
	register register
	// hail has the other machine hear of us. It is nil if there is none, and then the lease never lapses.
	hail func(ctx context.Context, epoch int64) error
	// addressed reports whether the service address is on this machine.
	addressed func() bool

	origin time.Time
	until  atomic.Int64 // since origin

	mu     sync.Mutex
	role   role
	seen   claim
	heard  time.Time // of the holder
	hailed int64     // the holder's epoch, as it last told us itself
}

func (t *tenure) left() time.Duration { return time.Duration(t.until.Load()) - time.Since(t.origin) }

// trust is how long the holder goes on after being heard. The rest of the term is for it to stop in.
func (t *tenure) trust() time.Duration { return t.own.term * 3 / 4 }

func (t *tenure) currentRole() role {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.role
}

// await returns nil once the lease is taken. It calls outdated while this folder's journal is not the latest.
func (t *tenure) await(ctx context.Context, outdated func(context.Context)) error {
	for {
		if taken, err := t.try(ctx, outdated); taken || err != nil {
			return err
		}
		if !pause(ctx, lookEvery) {
			return ctx.Err()
		}
	}
}

func (t *tenure) try(ctx context.Context, outdated func(context.Context)) (taken bool, refusal error) {
	ctx, cancel := context.WithTimeout(ctx, t.own.term)
	defer cancel()
	old, err := t.register.read(ctx)
	if err == nil {
		refusal = t.checkRival(old)
	}
	keeps := old.keeper == t.own.holder || old.epoch == 0
	if err == nil && refusal == nil && !keeps {
		outdated(ctx)
	}
	if refusal != nil || t.judge(old, err == nil) != taking {
		return false, refusal
	}
	next, asked := t.own, time.Now()
	if next.epoch = old.epoch + 1; keeps {
		next.keeper = next.holder
	}
	taken, _ = t.register.replace(ctx, old, next) // if it was taken unawares, it lapses

	t.mu.Lock()
	defer t.mu.Unlock()
	if t.role = waiting; !taken {
		return false, nil
	}
	t.own, t.role = next, active
	if t.until.Store(int64(asked.Sub(t.origin) + t.trust())); t.hail == nil {
		t.until.Store(math.MaxInt64)
	}
	return true, nil
}

// checkRival refuses a lease whose holder does not know of this machine, and so would not stop for it.
func (t *tenure) checkRival(c claim) error {
	if c.holder == "" || c.holder == t.own.holder || t.hail != nil && c.machines == t.own.machines {
		return nil
	}
	return fmt.Errorf("node %q is held by %s, whose file has the machines %s: give this node another name, or stop that process; "+
		"if it is gone for good, run this SQL: UPDATE nodes SET holder = '' WHERE name = '%[1]s'", t.node, c.holder, c.machines)
}

// judge gives a standby its role after a look at the lease. Time without the database is not silence, so
// that afterwards the machine with the latest journal comes first.
func (t *tenure) judge(c claim, read bool) role {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !read || c != t.seen {
		t.seen, t.heard = c, time.Now()
	}
	// A keeper that is this folder was a process that has gone, or we would not have the folder.
	vacant := (c.holder == "" || c.keeper == t.own.holder) && c.epoch >= t.hailed
	switch {
	case !read:
		t.role = blind
	case !vacant && time.Since(t.heard) < max(c.term, t.own.term):
		t.role = waiting
	case !t.addressed():
		t.role = willing
	default:
		t.role = taking
	}
	return t.role
}

// hear takes the holder's hail. True is a promise not to begin for a term.
func (t *tenure) hear(epoch int64) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.role == taking || t.role == active || t.role == retired {
		return false
	}
	t.heard, t.hailed = time.Now(), epoch
	return true
}

// hold keeps the lease until ctx ends, or else calls lapsed. It reports how each hail went.
func (t *tenure) hold(ctx context.Context, hailed, lapsed func(error)) {
	ctx, stop := context.WithCancelCause(ctx)
	var beating sync.WaitGroup
	defer beating.Wait()
	beating.Go(func() {
		t.beat(ctx, func(ctx context.Context) bool {
			renewed, err := t.register.renew(ctx, t.own)
			if err == nil && !renewed {
				stop(errOusted)
			}
			return renewed
		})
	})
	if t.hail != nil {
		beating.Go(func() {
			t.beat(ctx, func(ctx context.Context) bool {
				err := t.hail(ctx, t.own.epoch)
				hailed(err)
				return err == nil
			})
		})
	}
	for held := true; held; {
		held = pause(ctx, t.left()) && t.left() > 0
	}
	stop(errUnheard)

	t.mu.Lock()
	t.role = retired
	t.until.Store(0)
	t.mu.Unlock()
	if why := context.Cause(ctx); !errors.Is(why, context.Canceled) {
		lapsed(why)
	}
}

// beat counts from when each word was sent, since it was heard no earlier. What has lapsed stays so.
func (t *tenure) beat(ctx context.Context, heard func(context.Context) bool) {
	for more := true; more; more = pause(ctx, t.own.term/beatsPerTerm) {
		sent := time.Since(t.origin)
		attempt, cancel := context.WithTimeout(ctx, t.trust()/2)
		if heard(attempt) {
			t.mu.Lock()
			if t.left() > 0 {
				t.until.Store(max(t.until.Load(), int64(sent+t.trust())))
			}
			t.mu.Unlock()
		}
		cancel()
	}
}

// pause reports false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
