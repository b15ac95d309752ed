package call

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/journal"
)

// A Record is the account of a call that has ended.
type Record struct {
	ID                       ID
	From, To                 Party // To is the party last tried
	Caller                   Caller
	Called                   Number
	Started, Answered, Ended time.Time // Answered is zero if it was not
	Cause                    Cause
	FromVoice, ToVoice       Quality // of what each party sent
	HandedOver               bool    // a switch carried on with it, and there is no cause
	ReleasedBy               Side

	PartOf          ID        // the call that this is a stretch of, if any
	Final           Number    // as last called, where Called is as dialled
	Ringing         time.Time // zero if nobody was rung
	Services        string    // those that named themselves, in order, with commas between
	ServiceDialogue string    // our transaction ID, with an SCP
}

// Options configure a Model. The functions run on loops, several at a time, and may be nil.
type Options struct {
	// VoiceTimeout ends an answered call in which a party has sent no voice for so long. Zero never does.
	VoiceTimeout time.Duration
	// OnLeg says which call a leg belongs to, before the leg sends anything.
	OnLeg func(id ID, party Party, calling bool)
	// OnClue is told what else belongs to a call, before anything is sent for it.
	OnClue func(ID, Clue)
	// OnEnd takes each call's one record.
	OnEnd func(Record)
}

// A Model holds a gateway's calls.
type Model struct {
	opts    Options
	journal *journal.Journal // nil until Restore

	mu      sync.Mutex
	armed   []Arming
	calls   map[ID]*Call
	parts   int // of calls, those that are part of another
	ids     idSource
	closing bool

	attempts uint64
	answers  atomic.Uint64
}

// NewModel returns a model with no calls.
func NewModel(opts Options) *Model {
	return &Model{opts: opts, calls: map[ID]*Call{}, ids: newIDSource()}
}

// Arm says what is armed in every call that begins from now on.
func (m *Model) Arm(armed ...Arming) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.armed = armed
}

// Begin starts a call for a calling leg, on that leg's loop, from which it must be called. The voice
// may be nil. The armings are added to the model's own.
func (m *Model) Begin(leg Leg, party Party, setup Setup, voice Voice, arm ...Arming) *Line {
	c := &Call{model: m, loop: leg.Loop(), setup: setup, dialled: setup.Called, started: time.Now()}
	c.calling = &Line{call: c, leg: leg, party: party, voice: voice}

	m.mu.Lock()
	c.id, c.armed = m.ids.next(c.started), slices.Concat(m.armed, arm)
	m.calls[c.id] = c
	m.attempts++
	first := c.begin
	if m.closing {
		first = c.stop
	}
	// Posted under the lock, so that nothing from Close can overtake it.
	c.loop.Post(c, first)
	m.mu.Unlock()

	m.attached(c.id, party, true)
	return c.calling
}

// Close releases every call, and those that still arrive.
func (m *Model) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closing = true
	for _, c := range m.calls {
		c.loop.Post(c, c.stop)
	}
}

func (c *Call) stop() { c.clear(TemporaryFailure.Here()) }

// Calls counts the calls in progress.
func (m *Model) Calls() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.calls)
}

func (m *Model) attached(id ID, party Party, calling bool) {
	if m.opts.OnLeg != nil {
		m.opts.OnLeg(id, party, calling)
	}
}

func (m *Model) finish(r Record) {
	m.mu.Lock()
	delete(m.calls, r.ID)
	if r.PartOf != 0 {
		m.parts--
	}
	m.mu.Unlock()
	if m.opts.OnEnd != nil {
		m.opts.OnEnd(r)
	}
}

// Refused records a call that its leg turned down before it could begin.
func (m *Model) Refused(party Party, setup Setup, cause Cause) {
	now := time.Now()
	m.mu.Lock()
	id := m.ids.next(now)
	m.attempts++
	m.mu.Unlock()
	m.attached(id, party, true)
	m.finish(Record{ID: id, From: party, Caller: setup.Caller, Called: setup.Called, Final: setup.Called, Started: now, Ended: now, Cause: cause})
}
