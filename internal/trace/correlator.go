package trace

import (
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const (
	// A thread of no call that matters is forgotten once it has been silent for maxSilence. That is
	// looked for after each sweepEvery entries.
	maxSilence = 2 * time.Minute
	sweepEvery = 50_000
	// maxThreads bounds a correlator. Beyond it, such a thread goes even if it is not silent.
	maxThreads = 400_000
	// recently is how long after a message another may still be its repeat, or its consequence.
	recently = 10 * time.Second
)

// A correlator reads a ring's entries in order, and sorts the messages into threads. A message that
// begins a call comes before the note of its leg, so threads are found from the messages alone, each
// protocol's in its own file, and a note then joins a thread to its call.
//
// It goes by order and not by time, since a circuit may be used again within the clock's resolution.
type correlator struct {
	network *Network
	matters func(call.ID) bool

	calls        map[call.ID]*thread
	circuits     map[circuitKey]*circuit
	dialogs      map[dialogKey]*dialog
	transactions map[transactionKey]*transaction
	others       map[otherKey]*thread

	at      place // of the entry in hand
	now     time.Time
	touched []*thread
	unswept int
}

// An otherKey names a thread that needs no state of its own.
type otherKey struct {
	kind   keyKind
	text   string
	number uint64
}

type keyKind uint8

const (
	sccpSegments keyKind = iota
	enumNumber
	dnsName
	dnsQuery
	mgcpCall
	mgcpOurs
	mgcpTheirs
)

func newCorrelator(network *Network, matters func(call.ID) bool) *correlator {
	return &correlator{
		network: network, matters: matters,
		calls: map[call.ID]*thread{}, circuits: map[circuitKey]*circuit{}, dialogs: map[dialogKey]*dialog{},
		transactions: map[transactionKey]*transaction{}, others: map[otherKey]*thread{},
	}
}

// feed takes the next entry, and returns the threads that it has added to, until the next.
func (c *correlator) feed(e entry) []*thread {
	if c.unswept++; c.unswept == sweepEvery {
		c.sweep()
	}
	c.at, c.touched = e.at, c.touched[:0]
	if e.isNote {
		c.follow(e.note)
		return c.touched
	}
	switch c.now = e.message.Time; e.message.Protocol {
	case tap.SIP:
		c.sip(e.message)
	case tap.DNS:
		c.dns(e.message)
	case tap.MGCP:
		c.mgcp(e.message)
	default:
		c.ss7(observed.Unwrap(e.message.Data, c.network.Format), e.message.Sent)
	}
	return c.touched
}

func (c *correlator) ss7(m observed.Message, sent bool) {
	switch {
	case m.Kind != observed.Routed:
	case m.Service == mtp3.ISUP:
		c.isup(m.Message, sent)
	case m.Service == mtp3.SCCP:
		c.sccp(m.Message, sent)
	}
}

// add puts the message in hand in a thread, if there is one.
func (c *correlator) add(t *thread) {
	if t != nil {
		t.root().add(c.at)
		c.touch(t)
	}
}

func (c *correlator) touch(t *thread) {
	t.root().latest, c.touched = c.now, append(c.touched, t)
}

func (c *correlator) isRecent(t *thread) bool {
	return t != nil && c.now.Sub(t.root().latest) < recently
}

// follow joins to its call the thread that a note speaks of.
func (c *correlator) follow(n note) {
	whole, leg := c.call(n.call), &thread{opened: true}
	switch n.kind {
	case onCircuit:
		leg = c.claimCircuit(n)
	case inDialog:
		leg = c.claimDialog(n)
	case inTransaction, asksSCP:
		leg = c.claimTransaction(n)
	case looksUp:
		c.others[otherKey{kind: enumNumber, text: n.key}] = leg
	case partOf:
		whole.join(c.call(n.whole))
	}
	if n.calling {
		whole.opened = leg.opened
	}
	leg.claimed = true
	leg.join(whole)
	c.touch(whole)
}

func (c *correlator) call(id call.ID) *thread {
	if c.calls[id] == nil {
		c.calls[id] = &thread{calls: []call.ID{id}}
	}
	return c.calls[id]
}

// resume makes up for the notes of calls that come before the place where reading starts.
func (c *correlator) resume(calls []history, start place) {
	for _, h := range calls {
		for i, n := range h.notes {
			// A circuit that the call has left may be another's by now.
			left := !h.live() && h.endedAt < start || !n.calling && i+1 < len(h.notes) && h.notes[i+1].at < start
			if n.at >= start || n.kind == onCircuit && left {
				continue
			}
			if c.follow(n.note); n.kind == onCircuit {
				c.circuit(c.keyOf(n.note)).awaitsIAM = false
			}
		}
		if h.whole != 0 {
			c.call(h.id).join(c.call(h.whole))
		}
	}
}

// missed says that entries were lost, in which any circuit may have passed to another call.
func (c *correlator) missed() { clear(c.circuits) }

func (c *correlator) sweep() {
	c.unswept = 0
	if c.forgetSilent(maxSilence) > maxThreads {
		c.forgetSilent(0)
	}
}

func (c *correlator) forgetSilent(silence time.Duration) (left int) {
	stale := func(t *thread) bool {
		return c.now.Sub(t.latest) >= silence && !slices.ContainsFunc(t.calls, c.matters)
	}
	return forget(c.calls, stale) + forget(c.dialogs, stale) + forget(c.transactions, stale) + forget(c.others, stale)
}
