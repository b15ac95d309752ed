// Package decode prints the SS7 messages of a capture, for people or as JSON.
package decode

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

// Options say what Run prints.
type Options struct {
	JSON   bool // one object a line
	Filter capture.Filter
}

// A Summary counts messages.
type Summary struct {
	Messages  int // in the capture
	Shown     int // that passed the filter
	Malformed int // among those shown
}

// ErrNoSS7 is in Run's error for a capture without one SS7 or SIGTRAN message.
var ErrNoSS7 = errors.New("the capture has no SS7 messages that Tandem reads")

// Run prints the messages that pass the filter. A circuit lets only ISUP pass. A number brings
// every message of the ISUP calls, and of the INAP and CAP dialogues, that have it.
func Run(w io.Writer, r *capture.Reader, o Options) (Summary, error) {
	var sum Summary
	out, write := bufio.NewWriter(w), describe.WriteText
	if o.JSON {
		write = describe.WriteJSON
	}
	d := describe.Dialect{Format: r.Format(), Variant: r.Variant()}
	tracker := dialogue.NewTracker(r.Format(), r.Variant())
	selection := newSelection(o.Filter, r.Variant(), r.Start())
	for {
		m, err := r.NextAny()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return sum, errors.Join(err, out.Flush())
		}
		sum.Messages++
		for _, m := range selection.admit(tracker.Add(m)) {
			rec := d.Describe(&m)
			sum.Shown++
			if rec.Malformed != "" {
				sum.Malformed++
			}
			if err := write(out, rec); err != nil {
				return sum, err
			}
		}
	}
	if sum.Messages == 0 {
		return sum, fmt.Errorf("%w; it holds %s", ErrNoSS7, r.Contents())
	}
	return sum, out.Flush()
}
