package enum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
)

const (
	// maxWorkers is how many queries may be on the wire: 5,000 a second to a server 50 ms away.
	maxWorkers = 256
	// maxPending is how many look-ups may be unanswered, and how many queries may wait for a worker.
	maxPending = 4096
)

var (
	errClosed  = errors.New("the resolver is closed")
	errBusy    = fmt.Errorf("%d look-ups are already waiting: check the DNS servers", maxPending)
	errTimeout = errors.New("no answer in time: check the DNS servers")
)

// A Resolver looks numbers up. Any goroutine may use it.
type Resolver struct {
	suffixes []string
	timeout  time.Duration
	client   *client

	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	queue   chan *query
	running sync.WaitGroup // the workers, and the look-ups whose done has not returned

	mu      sync.Mutex
	cache   *cache
	pending map[*lookup]struct{}
	queries map[string]*query // those queued or on the wire, by name
	workers int
}

// A lookup is one call of Lookup. Whoever takes it out of pending owes it its answer.
type lookup struct {
	number   string
	done     func([]Target, error)
	deadline time.Time
	timer    *time.Timer
	known    map[string]outcome // what it has learnt so far, by name; replaced, never changed
}

// A query asks for one name's rules, on behalf of every look-up that needs them.
type query struct {
	name     string
	deadline time.Time
	waiting  []*lookup
}

// NewResolver returns a resolver, which must be closed.
func NewResolver(o Options) *Resolver {
	r := &Resolver{
		timeout: cmp.Or(max(o.Timeout, 0), defaultTimeout),
		client:  newClient(o.Servers, o.Trace),
		queue:   make(chan *query, maxPending),
		cache:   newCache(cmp.Or(o.CacheSize, defaultCacheSize)),
		pending: map[*lookup]struct{}{},
		queries: map[string]*query{},
	}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	if len(o.Suffixes) == 0 {
		o.Suffixes = []string{defaultSuffix}
	}
	for _, suffix := range o.Suffixes {
		r.suffixes = append(r.suffixes, dns.CanonicalName(suffix))
	}
	return r
}

// Lookup finds the targets of a number such as +441632960001, best first. It never blocks. It
// calls done exactly once, possibly before it returns or on another goroutine; done should be
// quick, and may call Lookup but not Close.
//
// A number with no usable record gives no targets and no error. A failure is reported only if no
// target was found in spite of it. With 4,096 look-ups waiting, one that the cache cannot answer
// fails at once.
func (r *Resolver) Lookup(e164 string, done func([]Target, error)) {
	l := &lookup{number: e164, done: done, deadline: time.Now().Add(r.timeout)}
	if err := checkNumber(e164); err != nil {
		l.report(nil, err)
		return
	}
	if err := r.admit(l); err != nil {
		l.report(nil, err)
		return
	}
	r.advance(l)
}

// Close fails the look-ups that are pending. It returns when every done has, and leaves no
// goroutine.
func (r *Resolver) Close() {
	r.mu.Lock()
	r.cancel()
	pending := slices.Collect(maps.Keys(r.pending))
	r.mu.Unlock()
	for _, l := range pending {
		r.finish(l, nil, errClosed)
	}
	r.running.Wait()
}

func (r *Resolver) admit(l *lookup) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ctx.Err() != nil {
		return errClosed
	}
	r.pending[l] = struct{}{}
	r.running.Add(1)
	return nil
}

// advance takes a look-up as far as it can go without waiting.
func (r *Resolver) advance(l *lookup) {
	for {
		s := r.search(l, nil)
		if s.needs == "" {
			r.finish(l, s.targets, s.err)
			return
		}
		if !r.fetch(l, s.needs, s.suffixesLeft) {
			return
		}
	}
}

// search applies the rules that a look-up has learnt, outside the lock since that takes a while.
func (r *Resolver) search(l *lookup, unknown error) search {
	r.mu.Lock()
	s := search{number: l.number, known: l.known, unknown: unknown}
	r.mu.Unlock()
	s.run(r.suffixes)
	return s
}

// fetch says whether the look-up has learnt of the name at once. If not, a worker will advance it.
func (r *Resolver) fetch(l *lookup, name string, suffixesLeft int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, pending := r.pending[l]; !pending || r.ctx.Err() != nil {
		return false
	}
	now := time.Now()
	if rules, ok := r.cache.get(name, now); ok {
		l.learn(name, outcome{rules: rules})
		return true
	}
	q := r.queries[name]
	if len(r.pending) > maxPending || q == nil && len(r.queue) == cap(r.queue) {
		l.learn(name, outcome{err: errBusy})
		return true
	}
	if q == nil {
		q = &query{name: name, deadline: share(now, l.deadline, suffixesLeft)}
		r.enqueue(q)
	}
	q.waiting = append(q.waiting, l)
	if l.timer == nil {
		l.timer = time.AfterFunc(l.deadline.Sub(now), func() { r.expire(l) })
	}
	return false
}

// share returns the end of the first of n equal parts of the time up to the deadline.
func share(now, deadline time.Time, n int) time.Time {
	return now.Add(deadline.Sub(now) / time.Duration(n))
}

func (r *Resolver) enqueue(q *query) {
	r.queries[q.name] = q
	r.queue <- q
	if r.workers < min(len(r.queries), maxWorkers) {
		r.workers++
		r.running.Go(r.work)
	}
}

func (r *Resolver) work() {
	for {
		select {
		case <-r.ctx.Done():
			return
		case q := <-r.queue:
			a, err := r.client.ask(r.ctx, q.name, q.deadline)
			if r.ctx.Err() != nil {
				return // Close answers those who wait
			}
			for _, l := range r.conclude(q, a, err) {
				r.advance(l)
			}
		}
	}
}

// conclude records a query's outcome, and returns the look-ups that were waiting for it.
func (r *Resolver) conclude(q *query, a answer, err error) []*lookup {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.queries, q.name)
	if err == nil {
		r.cache.put(q.name, a, time.Now())
	}
	for _, l := range q.waiting {
		l.learn(q.name, outcome{a.rules, err})
	}
	return q.waiting
}

// expire makes do with what a look-up has learnt.
func (r *Resolver) expire(l *lookup) {
	s := r.search(l, errTimeout)
	r.finish(l, s.targets, s.err)
}

func (r *Resolver) finish(l *lookup, targets []Target, err error) {
	r.mu.Lock()
	_, owed := r.pending[l]
	delete(r.pending, l)
	if l.timer != nil {
		l.timer.Stop()
	}
	r.mu.Unlock()
	if owed {
		defer r.running.Done()
		l.report(targets, err)
	}
}

func (l *lookup) learn(name string, o outcome) {
	known := map[string]outcome{name: o}
	maps.Copy(known, l.known)
	l.known = known
}

func (l *lookup) report(targets []Target, err error) {
	if err != nil {
		err = fmt.Errorf("ENUM look-up of %q: %w", l.number, err)
	}
	l.done(targets, err)
}
