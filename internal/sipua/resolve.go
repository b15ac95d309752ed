package sipua

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	resolveTimeout = 3 * time.Second
	hostLifetime   = 30 * time.Second // the system's resolver does not tell us the TTL
	missLifetime   = 5 * time.Second
	maxHosts       = 4096 // when the cache is full, it is emptied
	maxLookups     = 64   // beyond it, a look-up fails at once
)

// A resolver asks the system for hosts' addresses, one question a name at a time.
type resolver struct {
	ctx    context.Context
	wg     *sync.WaitGroup
	lookup func(ctx context.Context, network, host string) ([]netip.Addr, error)

	mu      sync.Mutex
	hosts   map[string]host
	pending map[string][]func([]netip.Addr)
}

type host struct {
	addrs   []netip.Addr
	expires time.Time
}

func newResolver(ctx context.Context, wg *sync.WaitGroup) *resolver {
	return &resolver{
		ctx: ctx, wg: wg, lookup: net.DefaultResolver.LookupNetIP,
		hosts: map[string]host{}, pending: map[string][]func([]netip.Addr){},
	}
}

// Resolve implements Network.
func (r *resolver) Resolve(name string, done func([]netip.Addr)) {
	r.mu.Lock()
	known, waiting := r.hosts[name], r.pending[name]
	if time.Now().Before(known.expires) || waiting == nil && len(r.pending) >= maxLookups || r.ctx.Err() != nil {
		r.mu.Unlock()
		done(known.addrs)
		return
	}
	r.pending[name] = append(waiting, done)
	if waiting == nil {
		r.wg.Go(func() { r.ask(name) })
	}
	r.mu.Unlock()
}

func (r *resolver) ask(name string) {
	ctx, cancel := context.WithTimeout(r.ctx, resolveTimeout)
	defer cancel()
	addrs, err := r.lookup(ctx, "ip", name)
	lifetime := hostLifetime
	if err != nil {
		lifetime = missLifetime
	}

	r.mu.Lock()
	if len(r.hosts) >= maxHosts {
		clear(r.hosts)
	}
	r.hosts[name] = host{addrs, time.Now().Add(lifetime)}
	waiting := r.pending[name]
	delete(r.pending, name)
	r.mu.Unlock()
	for _, done := range waiting {
		done(addrs)
	}
}
