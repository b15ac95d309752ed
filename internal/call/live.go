package call

import (
	"cmp"
	"slices"

	"github.com/tandem-gw/tandem/internal/loop"
)

// Totals count calls since the start, without those that are part of another.
type Totals struct{ Attempts, Answers uint64 }

// Totals returns the counts so far. Attempts steps back when a call turns out to be part of another.
func (m *Model) Totals() Totals {
	m.mu.Lock()
	defer m.mu.Unlock()
	return Totals{m.attempts, m.answers.Load()}
}

// Live returns the records so far of up to limit calls in progress, without those that are part of
// another. They are the latest before an ID, or of all for zero, and next is where to go on, or zero.
// It must not be called from a loop.
func (m *Model) Live(before ID, limit int) (records []Record, next ID) {
	m.mu.Lock()
	calls := make([]*Call, 0, len(m.calls))
	for id, c := range m.calls {
		if c.account.partOf == 0 && (before == 0 || id < before) {
			calls = append(calls, c)
		}
	}
	m.mu.Unlock()
	slices.SortFunc(calls, func(a, b *Call) int { return cmp.Compare(b.id, a.id) })
	if len(calls) > limit {
		calls, next = calls[:limit], calls[limit-1].id
	}
	byLoop := map[*loop.Loop][]*Call{}
	for _, c := range calls {
		byLoop[c.loop] = append(byLoop[c.loop], c)
	}
	for l, calls := range byLoop {
		l.Do(func() {
			for _, c := range calls {
				if c.phase != ended {
					records = append(records, c.record())
				}
			}
		})
	}
	slices.SortFunc(records, func(a, b Record) int { return cmp.Compare(b.ID, a.ID) })
	return records, next
}

// SoFar returns the record of a call in progress. It must not be called from a loop.
func (m *Model) SoFar(id ID) (r Record, live bool) {
	live = m.visit(id, func(c *Call) { r = c.record() })
	return r, live
}

// Release ends a call, and reports whether it was in progress. It must not be called from a loop.
func (m *Model) Release(id ID, cause Cause) bool {
	return m.visit(id, func(c *Call) { c.clear(cause) })
}

func (m *Model) visit(id ID, do func(*Call)) (live bool) {
	m.mu.Lock()
	c := m.calls[id]
	m.mu.Unlock()
	if c != nil {
		c.loop.Do(func() {
			if live = c.phase != ended; live {
				c.loop.Blame(c)
				do(c)
			}
		})
	}
	return live
}

// record is the call's so far.
func (c *Call) record() Record {
	r := Record{
		ID: c.id, From: c.calling.party, FromVoice: c.calling.quality(), Caller: c.setup.Caller, Called: c.dialled,
		Started: c.started, Answered: c.answered,
	}
	if len(c.called) > 0 {
		r.To, r.ToVoice = c.called[0].party, c.called[0].quality()
	}
	c.complete(&r)
	return r
}
