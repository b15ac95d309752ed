// Package trace keeps the gateway's recent signalling, and gives it out: as one call's ladder or
// capture file, as a live capture, and as HEP for Homer.
//
// Calls pay only for a copy of each message into a ring, and for a note there of each leg. Whoever
// reads the ring works out which call each message belongs to: see correlator.
package trace

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/tap"
)

// The errors of WritePcap and Follow, which come before anything is written.
var (
	ErrOff              = errors.New("no signalling is kept: set trace: size above 0")
	ErrUnknownCall      = errors.New("the trace has no message of that call: there is no such call, or newer ones have pushed it out")
	ErrBadNumber        = errors.New("a number to follow is digits, after a plus if it is international")
	ErrTooManyFollowers = errors.New("as many live traces as are allowed are running: stop one")
)

// Options configure a Tracer.
type Options struct {
	Size        int // of the ring, in octets; 0 keeps nothing
	ShowSecrets bool
	Network     Network
	HEP         HEP
	Log         *slog.Logger
}

// A Tracer is fed by Tap, Leg, Clue and End, which never wait for a reader. Any goroutine may use it.
type Tracer struct {
	opts    Options
	network atomic.Pointer[Network]
	ring    *ring // nil if nothing is kept
	hep     *ring // the queue for Homer; may be nil
	calls   *register
	sieve   sieve

	mu        sync.Mutex
	followers int
	queues    atomic.Pointer[[]*ring] // of the followers that take everything

	open    context.Context
	close   func()
	running sync.WaitGroup
}

// New returns a tracer, which must be closed.
func New(opts Options) *Tracer {
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	t := &Tracer{opts: opts, calls: newRegister(opts.Size)}
	t.open, t.close = context.WithCancel(context.Background())
	t.SetNetwork(opts.Network)
	t.queues.Store(new([]*ring))
	if opts.Size > 0 {
		t.ring = newRing(opts.Size)
	}
	if opts.HEP.Address.IsValid() {
		t.hep = newRing(queueSize)
		t.running.Go(newExporter(t).run)
	}
	return t
}

// SetNetwork replaces Options.Network, after a change of the configuration.
func (t *Tracer) SetNetwork(n Network) {
	n.index()
	t.network.Store(&n)
}

// Close sends what waits for Homer, and ends every Follow.
func (t *Tracer) Close() {
	t.close()
	t.running.Wait()
}

// On reports whether Tap has any use for a message.
func (t *Tracer) On() bool { return t.tracksCalls() || len(*t.queues.Load()) > 0 }

func (t *Tracer) tracksCalls() bool { return t.ring != nil || t.hep != nil }

// Tap is a tap.Tap.
func (t *Tracer) Tap(m tap.Message) {
	kind := t.sieve.sort(m, t.network.Load().Format)
	if t.ring != nil && kind == ofCalls {
		t.ring.addMessage(m)
	}
	if t.hep != nil && kind != keepAlive {
		t.hep.addMessage(m)
	}
	for _, queue := range *t.queues.Load() {
		queue.addMessage(m)
	}
}

// Leg is call.Options.OnLeg.
func (t *Tracer) Leg(id call.ID, p call.Party, calling bool) {
	n := note{call: id, calling: calling, name: p.Name}
	switch {
	case p.OnCircuit:
		n.kind, n.circuit = onCircuit, p.Circuit
	case p.CallID != "":
		n.kind, n.key = inDialog, p.CallID
	case p.Dialogue != "":
		n.kind, n.key, n.peerID = inTransaction, p.Dialogue, p.PeerID
	}
	t.note(n)
}

// Clue is call.Options.OnClue.
func (t *Tracer) Clue(id call.ID, c call.Clue) {
	switch {
	case c.PartOf != 0:
		t.note(note{call: id, kind: partOf, whole: c.PartOf})
	case c.Dialogue != "":
		t.note(note{call: id, kind: asksSCP, name: c.Service, key: c.Dialogue})
	default:
		t.note(note{call: id, kind: looksUp, key: c.LookUp.Digits})
	}
}

func (t *Tracer) note(n note) {
	if !t.tracksCalls() {
		return
	}
	if t.hep != nil {
		t.hep.addNote(n)
	}
	var at place
	if t.ring != nil {
		at = t.ring.addNote(n)
	}
	t.calls.add(n, at)
}

// End is call.Options.OnEnd.
func (t *Tracer) End(r call.Record) {
	var at place
	if t.ring != nil {
		at = t.ring.head()
	}
	if t.tracksCalls() {
		t.calls.end(r.ID, r.Ended, at)
	}
}

// enrol counts a follower in, with its queue if it has one.
func (t *Tracer) enrol(queue *ring) (leave func(), err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.followers == maxFollowers {
		return nil, ErrTooManyFollowers
	}
	if t.followers++; queue != nil {
		t.queues.Store(new(append(slices.Clone(*t.queues.Load()), queue)))
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.followers--
		t.queues.Store(new(slices.DeleteFunc(slices.Clone(*t.queues.Load()), func(r *ring) bool { return r == queue })))
	}, nil
}
