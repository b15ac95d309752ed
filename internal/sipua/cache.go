package sipua

import (
	"context"
	"sync"
	"time"
)

const (
	lookupTimeout = 3 * time.Second
	missLifetime  = 5 * time.Second
	maxLifetime   = time.Hour
	maxAnswers    = 4096 // when a cache is full, it is emptied
	maxLookups    = 64   // beyond it, a look-up fails at once
)

// A cache keeps the answers of DNS, and asks one question a key at a time. While no server answers,
// the last answer stands.
type cache[K comparable, V any] struct {
	ctx    context.Context
	spawn  func(func()) bool
	lookup func(context.Context, K) (found []V, lifetime time.Duration, err error)

	mu      sync.Mutex
	answers map[K]cached[V]
	pending map[K][]func([]V)
}

type cached[V any] struct {
	found   []V
	expires time.Time
}

func newCache[K comparable, V any](s *Sockets, lookup func(context.Context, K) ([]V, time.Duration, error)) *cache[K, V] {
	return &cache[K, V]{ctx: s.ctx, spawn: s.spawn, lookup: lookup, answers: map[K]cached[V]{}, pending: map[K][]func([]V){}}
}

// get calls done once, with a slice that is not to be changed.
func (c *cache[K, V]) get(key K, done func([]V)) {
	c.mu.Lock()
	known, waiting := c.answers[key], c.pending[key]
	fresh := time.Now().Before(known.expires)
	if fresh || waiting == nil && (len(c.pending) >= maxLookups || !c.spawn(func() { c.ask(key) })) {
		c.mu.Unlock()
		done(known.found)
		return
	}
	c.pending[key] = append(waiting, done)
	c.mu.Unlock()
}

func (c *cache[K, V]) ask(key K) {
	ctx, cancel := context.WithTimeout(c.ctx, lookupTimeout)
	defer cancel()
	found, lifetime, err := c.lookup(ctx, key)

	c.mu.Lock()
	if err != nil {
		found, lifetime = c.answers[key].found, missLifetime
	}
	if len(c.answers) >= maxAnswers {
		clear(c.answers)
	}
	c.answers[key] = cached[V]{found, time.Now().Add(min(lifetime, maxLifetime))}
	waiting := c.pending[key]
	delete(c.pending, key)
	c.mu.Unlock()
	for _, done := range waiting {
		done(found)
	}
}
