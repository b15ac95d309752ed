// Package location is a registrar's table: where each subscriber's phones are, and until when. The SIP
// side fills it, and the subscribers' service reads it and keeps it in the store.
package location

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"
)

// maxUnsaved bounds the changes that wait while the store is away.
const maxUnsaved = 1 << 18

// Limits bound registrations.
type Limits struct {
	MinExpiry, MaxExpiry time.Duration
	MaxPhones            int // of one holder
}

// A Binding is one phone's registration.
type Binding struct {
	// Key is the same for two bindings of which one replaces the other.
	Key       string    `json:"key"`
	URI       string    `json:"uri"`
	Q         float64   `json:"q"`
	Expires   time.Time `json:"expires"`
	Flow      string    `json:"flow"` // the way back to it, in the SIP side's words
	UserAgent string    `json:"user_agent"`
	CallID    string    `json:"call_id"`
	CSeq      uint32    `json:"cseq"`
}

// A Request changes a holder's bindings. With no contacts it only asks for them.
type Request struct {
	CallID   string
	CSeq     uint32
	Contacts []Binding // one that has expired is removed
	All      bool      // remove every binding
}

// The reasons for which a request changes nothing.
var (
	ErrOutOfOrder = errors.New("a later request has been seen")
	ErrTooMany    = errors.New("there are more contacts than one subscriber may have")
	ErrBehind     = errors.New("too many registrations wait for the store")
)

// A Slot names a binding in the table.
type Slot struct{ Holder, Key string }

// A Table holds bindings in memory, and remembers which are still to be stored. Any goroutine may use it.
type Table struct {
	Limits

	mu       sync.Mutex
	bindings map[string][]Binding // by holder, the least recently registered first
	unsaved  map[Slot]Binding
}

// NewTable returns an empty table.
func NewTable(limits Limits) *Table {
	return &Table{Limits: limits, bindings: map[string][]Binding{}, unsaved: map[Slot]Binding{}}
}

// Register applies the whole of a request, or none of it. Beyond MaxPhones, the binding that has gone
// longest without a refresh makes room: it is most likely what a phone left behind when it moved.
func (t *Table) Register(holder string, r Request) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(slices.DeleteFunc(slices.Clone(r.Contacts), Binding.expired)) > t.MaxPhones {
		return ErrTooMany
	}
	if len(t.unsaved) >= maxUnsaved {
		return ErrBehind
	}
	var ended []Binding
	for _, old := range t.live(holder) {
		if !r.All && !slices.ContainsFunc(r.Contacts, old.same) {
			continue
		}
		if old.CallID == r.CallID && old.CSeq >= r.CSeq {
			return ErrOutOfOrder
		}
		ended = append(ended, old)
	}
	for _, old := range ended {
		t.end(holder, old)
	}
	for _, b := range r.Contacts {
		if b.CallID, b.CSeq = r.CallID, r.CSeq; !b.expired() {
			t.put(holder, b)
			t.unsaved[Slot{holder, b.Key}] = b
		}
	}
	live := t.live(holder)
	for _, oldest := range live[:max(0, len(live)-t.MaxPhones)] {
		t.end(holder, oldest)
	}
	return nil
}

func (b Binding) expired() bool           { return !b.Expires.After(time.Now()) }
func (b Binding) same(other Binding) bool { return b.Key == other.Key }

func (t *Table) live(holder string) []Binding {
	return slices.DeleteFunc(slices.Clone(t.bindings[holder]), Binding.expired)
}

func (t *Table) put(holder string, b Binding) {
	t.bindings[holder] = slices.DeleteFunc(append(slices.DeleteFunc(t.bindings[holder], b.same), b), Binding.expired)
}

// end has a binding stored as expired, which is how other nodes learn of it.
func (t *Table) end(holder string, b Binding) {
	b.Expires = time.Time{}
	t.put(holder, b)
	t.unsaved[Slot{holder, b.Key}] = b
}

// Bindings returns a holder's, the highest q-value first.
func (t *Table) Bindings(holder string) []Binding {
	t.mu.Lock()
	defer t.mu.Unlock()
	live := t.live(holder)
	slices.SortStableFunc(live, func(a, b Binding) int { return cmp.Compare(b.Q, a.Q) })
	return live
}

// Save gives a function the bindings that have changed, if any have. If it fails, they are given again.
func (t *Table) Save(save func(map[Slot]Binding) error) error {
	t.mu.Lock()
	changed := maps.Clone(t.unsaved)
	t.mu.Unlock()
	if len(changed) == 0 {
		return nil
	}
	if err := save(changed); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.unsaved, func(slot Slot, b Binding) bool { return changed[slot] == b })
	return nil
}

// Load takes a binding from the store, unless the table has a later word on it.
func (t *Table) Load(holder string, b Binding) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, changed := t.unsaved[Slot{holder, b.Key}]; !changed {
		t.put(holder, b)
	}
}

// Sweep forgets the holders whose bindings have all expired.
func (t *Table) Sweep() {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.bindings, func(_ string, all []Binding) bool {
		return !slices.ContainsFunc(all, func(b Binding) bool { return !b.expired() })
	})
}
