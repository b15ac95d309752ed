// Package decode prints the SS7 messages of a capture, for people or as JSON.
//
// Each protocol has a file with one function that fills in a record. To add a protocol, write
// such a file and list its function in userParts, or in sccpUsers if SCCP carries it.
package decode

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
	"github.com/tandem-gw/tandem/testbed/internal/dialogue"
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
	out, write := bufio.NewWriter(w), writeText
	if o.JSON {
		write = writeJSON
	}
	d := dialect{r.Format(), r.Variant()}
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
			rec := d.describe(&m)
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

// A dialect is what it takes, beyond a message's octets, to read it.
type dialect struct {
	format  mtp3.Format
	variant isup.Variant
}

// userParts are those, besides SCCP, that are shown as more than a name and octets.
var userParts = map[mtp3.Service]func(dialect, *record, []byte){
	mtp3.Management:  dialect.management,
	mtp3.Test:        dialect.linkTest,
	mtp3.SpecialTest: dialect.linkTest,
	mtp3.ISUP:        dialect.isup,
}

func (d dialect) describe(m *dialogue.Message) *record {
	rec := newRecord(m.Message)
	switch m.Kind {
	case capture.Malformed:
		rec.Malformed = m.Fault.Error()
	case capture.Management:
		d.sigtran(rec, m.Data)
	case capture.Routed:
		rec.Protocol = m.Service.String()
		rec.label = &label{m.OPC, m.DPC, m.Service, m.Network, m.Priority, m.SLS}
		rec.route = d.pointCode(m.OPC) + " → " + d.pointCode(m.DPC)
		switch userPart := userParts[m.Service]; {
		case m.Service == mtp3.SCCP:
			d.sccp(rec, m)
		case userPart != nil:
			userPart(d, rec, m.Data)
		default:
			rec.addOctets("not decoded", m.Data)
		}
	}
	return rec
}

// pointCode writes one as the people of its network do: in three parts if it has 24 bits.
func (d dialect) pointCode(pc mtp3.PointCode) string {
	if d.format == mtp3.Bits24 {
		return fmt.Sprintf("%d-%d-%d", pc>>16, pc>>8&0xff, pc&0xff)
	}
	return fmt.Sprint(uint32(pc))
}

func (d dialect) pointCodeSize() int { return (int(d.format) + 7) / 8 }

// readPointCode takes one from the start of b, which has enough octets for it.
func (d dialect) readPointCode(b []byte) string {
	var pc mtp3.PointCode
	for i, octet := range b[:d.pointCodeSize()] {
		pc |= mtp3.PointCode(octet) << (8 * i)
	}
	return d.pointCode(pc & d.format.Max())
}

// nameOf looks a code up, and otherwise gives what it is and its number.
func nameOf[C uint8 | uint16 | uint32](names map[C]string, what string, code C) string {
	if name, ok := names[code]; ok {
		return name
	}
	return fmt.Sprintf("%s %d", what, code)
}
