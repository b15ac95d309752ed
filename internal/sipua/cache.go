package sipua

import (
	"context"
	"maps"
	"sync"
	"time"
)

const (
	lookupTimeout = 3 * time.Second
	missLifetime  = 5 * time.Second
	maxLifetime   = time.Hour
	maxAnswers    = 4096
	maxLookups    = 64 // beyond it, a look-up fails at once
)

// A cache keeps the answers of DNS, and asks one question a key at a time. While no server answers,
// the last answer stands, and no call waits for the next try.
type cache[K comparable, V any] struct {
	ctx    context.Context
	spawn  func(func()) bool
	report func(error, func() error) // may be nil
	lookup func(context.Context, K) (found []V, lifetime time.Duration, err error)

	mu      sync.Mutex
	answers map[K]cached[V]
	pending map[K][]func([]V)
}

type cached[V any] struct {
	found    []V
	expires  time.Time
	answered bool // some look-up was
	failed   bool // the last one did
}

func newCache[K comparable, V any](s *Sockets, lookup func(context.Context, K) ([]V, time.Duration, error)) *cache[K, V] {
	return &cache[K, V]{
		ctx: s.ctx, spawn: s.spawn, report: s.opts.Resolved, lookup: lookup, answers: map[K]cached[V]{}, pending: map[K][]func([]V){},
	}
}

// get calls done once, with a slice that is not to be changed.
func (c *cache[K, V]) get(key K, done func([]V)) {
	c.mu.Lock()
	known := c.answers[key]
	if time.Now().Before(known.expires) || !c.refresh(key) || known.failed && known.answered {
		c.mu.Unlock()
		done(known.found)
		return
	}
	c.pending[key] = append(c.pending[key], done)
	c.mu.Unlock()
}

// refresh reports whether a look-up is under way, which it begins if it can. It needs the lock.
func (c *cache[K, V]) refresh(key K) bool {
	if _, asked := c.pending[key]; asked {
		return true
	}
	if len(c.pending) >= maxLookups || !c.spawn(func() { c.ask(key) }) {
		return false
	}
	c.pending[key] = nil
	return true
}

func (c *cache[K, V]) ask(key K) {
	err := c.learn(key)
	c.mu.Lock()
	found, waiting := c.answers[key].found, c.pending[key]
	delete(c.pending, key)
	c.mu.Unlock()
	for _, done := range waiting {
		done(found)
	}
	if c.report != nil {
		c.report(err, func() error { return c.learn(key) })
	}
}

func (c *cache[K, V]) learn(key K) error {
	ctx, cancel := context.WithTimeout(c.ctx, lookupTimeout)
	defer cancel()
	found, lifetime, err := c.lookup(ctx, key)

	c.mu.Lock()
	defer c.mu.Unlock()
	next := cached[V]{found: found, expires: time.Now().Add(min(lifetime, maxLifetime)), answered: true}
	if err != nil {
		next = c.answers[key]
		next.expires, next.failed = time.Now().Add(missLifetime), true
	}
	if len(c.answers) >= maxAnswers {
		c.makeRoom()
	}
	c.answers[key] = next
	return err
}

// makeRoom drops the names that were never found before the others, which an outage of DNS would
// otherwise crowd out just when they cannot be had again.
func (c *cache[K, V]) makeRoom() {
	maps.DeleteFunc(c.answers, func(_ K, known cached[V]) bool { return !known.answered })
	if len(c.answers) >= maxAnswers*3/4 {
		clear(c.answers)
	}
}
