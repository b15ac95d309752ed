package replay

import (
	"errors"
	"io"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

const (
	// window is how many calls wait behind a long one, so that calls come out in the order in which
	// they began. Beyond it, the long one comes out when it ends.
	window = 20000
	// maxMessages bounds one call.
	maxMessages = 200
)

// A capturedCall is an ISUP call, or an INAP or CAP dialogue.
type capturedCall interface {
	head() *entry
	// passes applies a filter's numbers and circuits.
	passes(capture.Filter) bool
	// describe returns a result that has only what the capture says.
	describe(own mtp3.PointCode) Result
	// cast returns the call's player, or else why it cannot be replayed.
	cast(*theatre) (player, string)
}

// An entry says where in the capture a call begins.
type entry struct {
	origin, destination mtp3.PointCode
	frame               int
	at                  time.Time
	flaw                string // why it cannot be replayed, if it cannot

	closed, queued bool
}

func entryOf(first capture.Message) entry {
	return entry{origin: first.OPC, destination: first.DPC, frame: first.Frame, at: first.Time}
}

func (e *entry) head() *entry { return e }

// A queue lets calls out once they have ended.
type queue struct {
	waiting []capturedCall // in the order in which they began
	ready   []capturedCall
}

func (q *queue) add(c capturedCall) {
	c.head().queued = true
	q.waiting = append(q.waiting, c)
}

func (q *queue) close(c capturedCall) {
	if c.head().closed = true; !c.head().queued {
		q.ready = append(q.ready, c)
	}
}

func (q *queue) advance() {
	for len(q.waiting) > 0 && (q.waiting[0].head().closed || len(q.waiting) > window) {
		c := pop(&q.waiting)
		if c.head().queued = false; c.head().closed {
			q.ready = append(q.ready, c)
		}
	}
}

func pop(calls *[]capturedCall) (first capturedCall) {
	first, (*calls)[0] = (*calls)[0], nil
	*calls = (*calls)[1:]
	return first
}

// An assembler sorts a capture's messages into calls. It goes by their order in the file, since
// timestamps can lie.
type assembler struct {
	queue
	reader    *capture.Reader
	circuits  circuitSorter
	dialogues *dialogueSorter
	ended     bool
}

func newAssembler(r *capture.Reader) *assembler {
	a := &assembler{reader: r}
	a.circuits = circuitSorter{queue: &a.queue, variant: r.Variant(), open: map[circuitKey]*isupCall{}, maintenance: map[isup.Type]int{}}
	a.dialogues = newDialogueSorter(r, &a.queue)
	return a
}

// next returns io.EOF after the last call.
func (a *assembler) next() (capturedCall, error) {
	for len(a.ready) == 0 {
		if a.ended {
			return nil, io.EOF
		}
		m, err := a.reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			a.ended = true
			a.circuits.finish()
			a.dialogues.finish()
		case err != nil:
			return nil, err
		case m.Service == mtp3.ISUP:
			a.circuits.add(m)
		case m.Service == mtp3.SCCP:
			a.dialogues.add(m)
		}
		a.advance()
	}
	return pop(&a.ready), nil
}
