package testbed

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

// A Source is a capture file and the part of it that is wanted. The fields are as the command line
// has them, and all but Path may be empty.
type Source struct {
	Path            string
	PointCodeFormat string // 14, 16 or 24; otherwise it is worked out
	Variant         string // itu or ansi; likewise
	Number          string // digits of the called or the calling number
	Circuits        string // such as 1-15,17
	From, Until     string // a moment, a time of day, or an offset such as 90s
}

func (s Source) parse() (o capture.Options, f capture.Filter, err error) {
	formats := map[string]mtp3.Format{"": 0, "14": mtp3.Bits14, "16": mtp3.Bits16, "24": mtp3.Bits24}
	variants := map[string]*isup.Variant{"": nil, "itu": new(isup.ITU), "ansi": new(isup.ANSI)}
	var ok bool
	if o.Format, ok = formats[s.PointCodeFormat]; !ok {
		return o, f, fmt.Errorf("--point-code-format: %q is not 14, 16 or 24", s.PointCodeFormat)
	}
	if o.Variant, ok = variants[strings.ToLower(s.Variant)]; !ok {
		return o, f, fmt.Errorf("--variant: %q is not itu or ansi", s.Variant)
	}
	f.Number = s.Number
	if f.Circuits, err = capture.ParseCircuits(s.Circuits); err != nil {
		return o, f, fmt.Errorf("--circuit: %w", err)
	}
	if f.From, err = capture.ParseTimeBound(s.From); err != nil {
		return o, f, fmt.Errorf("--from: %w", err)
	}
	if f.Until, err = capture.ParseTimeBound(s.Until); err != nil {
		return o, f, fmt.Errorf("--until: %w", err)
	}
	return o, f, nil
}
