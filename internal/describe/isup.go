package describe

import (
	"cmp"
	"fmt"

	"github.com/tandem-gw/tandem/isup"
)

func (d Dialect) isup(rec *Record, b []byte) {
	const cicSize = 2
	m, err := d.Variant.Decode(b)
	if len(b) >= cicSize {
		rec.CIC = &m.CIC
	}
	if len(b) > cicSize {
		rec.Type = m.Type.String()
	}
	if err != nil {
		rec.Malformed = err.Error()
		return
	}
	for _, p := range m.Params {
		rec.Parameters = append(rec.Parameters, d.isupParameter(p))
	}
	if len(m.Body) > 0 {
		rec.addOctets("not decoded", m.Body)
	}
	highlight(rec, m)
}

func (d Dialect) isupParameter(p isup.Param) parameter {
	name, fields := d.Variant.Describe(p)
	described := parameter{Name: name, Code: int(p.Code), Hex: p.Value}
	if len(fields) == 1 && fields[0].Name == "hex" {
		return described
	}
	for _, f := range fields {
		described.Fields = append(described.Fields, field(f))
	}
	return described
}

// highlight brings the numbers, the cause or the circuits up to the head line.
func highlight(rec *Record, m isup.Message) {
	if called, ok := Parsed(m, isup.ParamCalledPartyNumber, isup.ParseNumber); ok {
		calling, _ := Parsed(m, isup.ParamCallingPartyNumber, isup.ParseNumber)
		rec.gist = rec.setNumbers(called, calling)
	}
	if more, ok := Parsed(m, isup.ParamSubsequentNumber, isup.ParseSubsequentNumber); ok {
		rec.gist = "digits " + cmp.Or(more.Digits, "none")
	}
	if cause, ok := Parsed(m, isup.ParamCauseIndicators, isup.ParseCause); ok {
		rec.gist = rec.setCause(cause)
	}
	if group, ok := Parsed(m, isup.ParamRangeAndStatus, isup.ParseRange); ok {
		rec.gist = fmt.Sprintf("circuits %d-%d", m.CIC, int(m.CIC)+group.Count-1)
	}
}

// Parsed returns an ISUP parameter that is there and well-formed.
func Parsed[T any](m isup.Message, code isup.Code, parse func([]byte) (T, error)) (value T, ok bool) {
	b, ok := m.Get(code)
	if !ok {
		return value, false
	}
	value, err := parse(b)
	return value, err == nil
}
