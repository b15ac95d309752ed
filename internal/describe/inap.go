package describe

import (
	"cmp"
	"strings"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// application names TCAP's user, and reads the components if that is INAP or CAP.
func application(rec *Record, m *dialogue.Message) {
	d := m.Dialogue
	rec.Application = applicationName(d)
	var gists []string
	for i, c := range m.TCAP.Components {
		if d.Protocol == 0 {
			break
		}
		rec.TCAP.Components[i].read(d.Protocol, c)
		op, err := d.Operation(c)
		if err != nil {
			rec.Malformed = cmp.Or(rec.Malformed, err.Error())
		}
		gists = append(gists, highlightOperation(rec, op))
	}
	rec.addGist(strings.TrimSpace(rec.Application + " " + rec.TCAP.summary()))
	for _, gist := range gists {
		rec.addGist(gist)
	}
}

// applicationName claims a version only where an application context gave it.
func applicationName(d *dialogue.Dialogue) string {
	named, ok := inap.ProtocolOf(d.Context)
	switch {
	case ok:
		return named.String()
	case d.IsMAP:
		return "MAP"
	case d.Protocol.IsCAP():
		return "CAP"
	case d.Protocol != 0:
		return "INAP"
	}
	return ""
}

func (shown *component) read(p inap.Protocol, c tcap.Component) {
	if code, ok := c.Error.Local(); ok {
		shown.Error = inap.ParseError(inap.ErrorCode(code), c.Parameter).Error()
	}
	code, ok := dialogue.Code(c)
	if !ok {
		return
	}
	shown.Operation, _ = p.OperationName(code)
	describe := p.DescribeResult
	if c.Type == tcap.Invoke {
		describe = p.Describe
	}
	for _, f := range describe(code, c.Parameter) {
		shown.Fields = append(shown.Fields, field(f))
	}
}

// highlightOperation fills in the record's numbers or cause, and returns them for the head line.
func highlightOperation(rec *Record, op inap.Operation) (gist string) {
	switch op := op.(type) {
	case *inap.InitialDP:
		return rec.setNumbers(op.Called, op.Calling)
	case *inap.Connect:
		rec.Called = op.Destinations[0].Digits
		return "to " + cmp.Or(rec.Called, "no digits")
	case *inap.ReleaseCall:
		return rec.setCause(op.Cause)
	case *inap.EventReportBCSM:
		if op.Cause.Value != 0 {
			return op.Type.String() + ", " + rec.setCause(op.Cause)
		}
		return op.Type.String()
	}
	return ""
}
