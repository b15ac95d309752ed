package capture

import (
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// surveyed is how many MTP3 messages are looked at before the first is given out.
const surveyed = 20_000

// A reading is one way to understand a capture.
type reading struct {
	format  mtp3.Format
	variant isup.Variant
}

// readings has the likelier first, to settle ties.
var readings = [...]reading{
	{mtp3.Bits14, isup.ITU}, {mtp3.Bits16, isup.ITU}, {mtp3.Bits24, isup.ANSI},
	{mtp3.Bits24, isup.ITU}, {mtp3.Bits14, isup.ANSI}, {mtp3.Bits16, isup.ANSI},
}

// evidence scores each reading by how much of the capture it makes well-formed.
type evidence [len(readings)]int

// survey reads the beginning of the capture. On the way, the dissector learns how the MTP2 links
// are laid out, and whose sequence numbers are real.
func (r *Reader) survey() *evidence {
	var e evidence
	for count := 0; count < surveyed; {
		f, err := r.nextFinding()
		if err != nil {
			break // the second pass will meet it too
		}
		if f.Kind == Routed {
			e.weigh(f)
			count++
		}
	}
	return &e
}

func (e *evidence) weigh(f finding) {
	for i, r := range readings {
		// M3UA gives point codes whole, and so rules out the formats too narrow for them.
		if m := f.read(r.format); m.Kind == Routed && max(m.OPC, m.DPC) <= r.format.Max() {
			e[i] += soundness(m.Message, r.variant)
			if !f.labelled {
				e[i]++
			}
		}
	}
}

func (o Options) allow(r reading) bool {
	return (o.Format == 0 || o.Format == r.format) && (o.Variant == nil || *o.Variant == r.variant)
}

// verdict settles the format first. Under a variant that is imposed, the right format may make
// nothing well-formed, and a wrong one a little by chance.
func (e *evidence) verdict(o Options) (mtp3.Format, isup.Variant) {
	format := e.best(Options{Format: o.Format}).format
	return format, e.best(Options{format, o.Variant}).variant
}

// best returns the best reading among those that the options allow.
func (e *evidence) best(o Options) reading {
	best := -1
	for i, r := range readings {
		if o.allow(r) && (best < 0 || e[i] > e[best]) {
			best = i
		}
	}
	return readings[best]
}

// How unlikely a payload is to look as it does by chance.
const (
	unsound   = 0
	plausible = 1
	sound     = 4
)

func soundness(m mtp3.Message, variant isup.Variant) int {
	switch b := m.Data; m.Service {
	case mtp3.ISUP:
		return isupSoundness(b, variant)
	case mtp3.SCCP:
		if parts, ok := observed.SCCPParts(b); len(parts) > 1 {
			return sound
		} else if ok {
			return plausible
		}
	case mtp3.Test, mtp3.SpecialTest: // heading | length of the pattern, in the upper half | pattern
		if len(b) >= 2 && (b[0] == 0x11 || b[0] == 0x21) && int(b[1]>>4) == len(b)-2 {
			return sound
		}
	case mtp3.Management: // a heading of two small numbers, and at most a point code and an octet
		if len(b) >= 1 && len(b) <= 5 && b[0]&0x0f-1 < 10 && b[0]>>4-1 < 8 {
			return plausible
		}
	}
	return unsound
}

// isupSoundness asks for more than that a message decodes, since the decoder is forgiving: a sound
// one has no octet too many or too few.
func isupSoundness(b []byte, variant isup.Variant) int {
	m, err := variant.Decode(b)
	if err != nil || len(m.Body) > 0 || !m.Type.Known() {
		return unsound
	}
	var room [272]byte
	if again, err := variant.Append(room[:0], m); err == nil && len(again) == len(b) {
		return sound
	}
	if len(m.Params) > 0 {
		return plausible
	}
	return unsound
}
