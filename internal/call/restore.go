package call

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/loop"
)

// A Restoration is what it takes to carry on with the calls of an earlier process.
type Restoration struct {
	Journal *journal.Journal // from now on
	Entries map[uint64]*journal.Entry
	Loops   []*loop.Loop
	// Leg rebuilds one from what Keep wrote, and reports nothing on the line before Resume. With an
	// error it may still return a leg, which is then released. It is given any Witness's data.
	Leg func(*Line, *journal.Fields) (Keeper, Voice, error)
	// Ended takes the record of a call that had ended, which may or may not have been stored.
	Ended func(Record)
	// Lost is told of each call that is released.
	Lost func(ID, error)
}

var (
	errSteered = errors.New("a service or a switch still had a part in it")
	errNoLeg   = errors.New("the journal has only one of its parties")
)

// Restore starts the journalling of calls, and rebuilds those that were journalled, without their
// services. It comes before any other call, and must not be called from a loop.
func (m *Model) Restore(r Restoration) {
	m.journal = r.Journal
	calls, faults := map[ID]*Call{}, map[ID]error{}
	// The latest first: of two calls on one circuit, the later has it.
	for i, key := range slices.Backward(slices.Sorted(maps.Keys(r.Entries))) {
		switch id, entry := ID(key), r.Entries[key]; {
		case len(entry[journal.Last]) > 0:
			record := Record{ID: id}
			record.fields(journal.Read(entry[journal.Last]))
			r.Ended(record)
			m.journal.End(key, record.fields)
		case len(entry[callPart]) == 0:
			m.journal.End(key, nothing)
		default:
			c := &Call{id: id, model: m, loop: r.Loops[i%len(r.Loops)], phase: active, journalled: true}
			calls[id], faults[id] = c, c.rebuild(entry, r)
		}
	}
	for id, c := range calls {
		if inner := calls[c.called[0].joined]; inner != nil {
			b := &branch{outer: c.called[0], inner: inner.calling}
			b.outer.leg, b.inner.leg, b.inner.joined = b, stem{b}, id
		}
	}
	m.settle(calls, faults, r.Lost)
}

// settle has each rebuilt call go on, or end.
func (m *Model) settle(calls map[ID]*Call, faults map[ID]error, lost func(ID, error)) {
	for id, c := range calls {
		for _, l := range [...]*Line{c.calling, c.called[0]} {
			if l.released = l.leg == nil; l.released {
				faults[id] = cmp.Or(faults[id], errNoLeg)
			}
		}
		m.admit(c)
	}
	for id, c := range calls {
		if faults[id] == nil {
			c.loop.Post(c, c.resume)
		} else {
			lost(id, faults[id])
			c.loop.Post(c, func() { c.end(Release{Cause: TemporaryFailure.Here()}, Gateway) })
		}
	}
}

func (c *Call) rebuild(entry *journal.Entry, r Restoration) (fault error) {
	var k kept
	if k.fields(journal.Read(entry[callPart])); !k.lasting {
		fault = errSteered
	}
	c.setup, c.dialled, c.started, c.answered = Setup{Caller: k.Caller, Called: k.Final}, k.Called, k.Started, k.Answered
	c.account = account{partOf: k.PartOf, rang: k.Ringing, services: k.Services, dialogue: k.ServiceDialogue}
	c.calling, c.called = &Line{call: c, party: k.From}, []*Line{{call: c, party: k.To, number: k.Final, joined: k.inner}}

	lines := [...]*Line{callingPart: c.calling, calledPart: c.called[0], supervisorPart: {call: c}}
	for part := callingPart; part <= supervisorPart; part++ {
		if l := lines[part]; len(entry[part]) > 0 {
			leg, voice, err := r.Leg(l, journal.Read(entry[part]))
			l.leg, l.voice, fault = leg, voice, cmp.Or(fault, err)
		}
	}
	return fault
}

// admit counts a restored call among those in progress.
func (m *Model) admit(c *Call) {
	m.mu.Lock()
	if m.calls[c.id] = c; c.account.partOf != 0 {
		m.parts++
	}
	m.mu.Unlock()
	m.attached(c.id, c.calling.party, true)
	m.attached(c.id, c.called[0].party, false)
}

// resume joins the parties' voices, through any branches between them.
func (c *Call) resume() {
	if c.phase != active {
		return // a branch of it could not be restored
	}
	for _, l := range [...]*Line{c.calling, c.called[0]} {
		if leg, ok := l.leg.(Keeper); ok {
			c.handle(l, Media{l.voice})
			leg.Loop().Post(leg, leg.Resume)
		}
	}
	c.keep()
	c.watchVoice()
}
