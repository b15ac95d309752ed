package trace

import (
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

const (
	// Ended calls are remembered one for each sizePerCall octets of the ring, and at least minEnded.
	sizePerCall = 2 << 10
	minEnded    = 1 << 10
	// maxNotes bounds a call's notes and its parts. The first stays, and the next oldest gives way.
	maxNotes = 16
)

// A register knows the live calls and the latest ended ones: where in the ring each begins, and
// enough to find its messages once the ring has lost its notes.
type register struct {
	mu    sync.Mutex
	calls map[call.ID]*history
	ended []call.ID // a circle
	next  int
}

// A history's lists are never changed in place, so a copy of it needs no lock.
type history struct {
	id, whole call.ID
	parts     []call.ID
	notes     []placedNote
	ended     time.Time // zero while it is live
	endedAt   place
}

type placedNote struct {
	note
	at place
}

func (h history) live() bool { return h.ended.IsZero() }

func newRegister(size int) *register {
	return &register{calls: map[call.ID]*history{}, ended: make([]call.ID, max(size/sizePerCall, minEnded))}
}

func (r *register) add(n note, at place) {
	r.mu.Lock()
	defer r.mu.Unlock()
	h := r.calls[n.call]
	switch {
	case n.calling:
		r.calls[n.call] = &history{id: n.call, notes: append(make([]placedNote, 0, 2), placedNote{n, at})}
	case h == nil || n.kind == looksUp:
	case n.kind != partOf:
		h.notes = appendBounded(h.notes, placedNote{n, at})
	case r.calls[n.whole] != nil:
		h.whole, r.calls[n.whole].parts = n.whole, appendBounded(r.calls[n.whole].parts, n.call)
	}
}

func appendBounded[T any](list []T, item T) []T {
	if len(list) == maxNotes {
		list = slices.Concat(list[:1], list[2:])
	}
	return append(list, item)
}

func (r *register) end(id call.ID, when time.Time, at place) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if h := r.calls[id]; h != nil {
		h.ended, h.endedAt = when, at
		delete(r.calls, r.ended[r.next])
		r.ended[r.next], r.next = id, (r.next+1)%len(r.ended)
	}
}

func (r *register) knows(id call.ID) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.calls[id] != nil
}

func (r *register) isLive(id call.ID) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.calls[id] != nil && r.calls[id].live()
}

// family returns the call that id is, or is a part of, and then its parts.
func (r *register) family(id call.ID) (family []history) {
	r.mu.Lock()
	defer r.mu.Unlock()
	h := r.calls[id]
	if h == nil {
		return nil
	}
	if whole := r.calls[h.whole]; whole != nil {
		h = whole
	}
	family = append(family, *h)
	for _, id := range h.parts {
		if part := r.calls[id]; part != nil {
			family = append(family, *part)
		}
	}
	return family
}

func (r *register) liveCalls() (live []history) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, h := range r.calls {
		if h.live() {
			live = append(live, *h)
		}
	}
	return live
}
