package trace

import (
	"io"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/tap"
)

const (
	// lookBack is how much may pass between a call's first message and its first note: more than
	// fits in a loop's input.
	lookBack = 4 << 20
	// aftermath is how long after a call's end its release may last: more than any T5.
	aftermath = 16 * time.Minute
)

// A recollection is what the ring has of a call and its parts.
type recollection struct {
	family    []history
	messages  []tap.Message
	startLost bool
	omitted   int
}

func (t *Tracer) recall(id call.ID) (recollection, error) {
	if t.ring == nil {
		return recollection{}, ErrOff
	}
	r := recollection{family: t.calls.family(id)}
	if r.family == nil {
		return r, ErrUnknownCall
	}
	whole := t.gather(r.family)
	r.startLost, r.omitted = !whole.opened, whole.root().omitted
	for _, at := range inOrder(whole.root().places) {
		m, kept := t.ring.message(at)
		if r.startLost = r.startLost || !kept; kept {
			r.messages = append(r.messages, t.masked(m))
		}
	}
	if r.messages == nil && !r.live() {
		return r, ErrUnknownCall
	}
	return r, nil
}

func (r recollection) live() bool { return slices.ContainsFunc(r.family, history.live) }

func inOrder(places []place) []place {
	slices.Sort(places)
	return slices.Compact(places)
}

// gather reads the stretch of the ring that may have a family's messages, and returns their thread.
func (t *Tracer) gather(family []history) *thread {
	whole := family[0]
	first := whole.notes[0].at
	reader := t.ring.from(first - min(first, lookBack))
	c := newCorrelator(t.network.Load(), func(id call.ID) bool { return id == whole.id })
	c.resume(family, reader.at)
	ended := slices.MaxFunc(family, func(a, b history) int { return a.ended.Compare(b.ended) }).ended
	live := slices.ContainsFunc(family, history.live)
	for e := range reader.entries() {
		if reader.takeLost() > 0 {
			c.missed()
		}
		if c.feed(e); !live && c.now.Sub(ended) > aftermath {
			break
		}
	}
	return c.call(whole.id)
}

// Ladder returns a live or recent call's ladder, with all the calls that are part of it or that it
// is part of. It reports false where WritePcap would give ErrOff or ErrUnknownCall.
func (t *Tracer) Ladder(id call.ID) (Ladder, bool) {
	r, err := t.recall(id)
	if err != nil {
		return Ladder{}, false
	}
	names := map[string]string{}
	for _, h := range r.family {
		for _, n := range h.notes {
			if n.kind == inDialog || n.kind == asksSCP {
				names[n.key] = n.name
			}
		}
	}
	l := t.network.Load().ladder(r.messages, names)
	l.Call, l.Live, l.StartLost, l.Omitted = r.family[0].id.String(), r.live(), r.startLost, r.omitted
	return l, true
}

// WritePcap writes the messages of Ladder as a capture file.
func (t *Tracer) WritePcap(w io.Writer, id call.ID) error {
	r, err := t.recall(id)
	if err != nil {
		return err
	}
	file := tap.NewPcapWriter(w)
	for _, m := range r.messages {
		file.Write(m)
	}
	return file.Flush()
}
