package testbed

import (
	"io"

	"github.com/tandem-gw/tandem/testbed/internal/capture"
	"github.com/tandem-gw/tandem/testbed/internal/decode"
)

// Decode prints a capture's SS7 messages, for people or as one JSON object a line. The warnings say
// what could not be read.
func Decode(out io.Writer, source Source, json bool) (warnings []string, err error) {
	options, filter, err := source.parse()
	if err != nil {
		return nil, err
	}
	r, err := capture.Open(source.Path, options)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	summary, err := decode.Run(out, r, decode.Options{JSON: json, Filter: filter})
	warnings = r.Warnings()
	if err == nil && summary.Shown == 0 {
		warnings = append(warnings, "no message passes the filter")
	}
	return warnings, err
}
