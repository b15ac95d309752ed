package convert

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// MaxDigits is far above any dialled number.
const MaxDigits = 64

// A Dialect is the ISUP that one neighbour speaks. Its methods read and write messages in the call
// model's terms.
type Dialect struct {
	Variant isup.Variant
	Plan    sipconv.Plan
	// LongestNumber bounds the octets of a number. With 0, only its digits are bounded.
	LongestNumber int
}

// Parse gives no number for one that cannot be used, since a call can do without most of them.
func (d Dialect) Parse(value []byte) isup.Number {
	n, err := isup.ParseNumber(value)
	if err != nil || len(n.Digits) > MaxDigits || d.LongestNumber > 0 && len(value) > d.LongestNumber {
		return isup.Number{}
	}
	return n
}

// Global gives a number in international form, if it has one.
func (d Dialect) Global(n isup.Number) call.Number { return Number(d.Plan.Globalize(n)) }

// Local is the reverse of Global.
func (d Dialect) Local(n call.Number) isup.Number { return d.Plan.Localize(ISUPNumber(n)) }

// LocalCaller is Local for a number with its presentation and screening.
func (d Dialect) LocalCaller(c call.Caller) isup.Number { return d.Plan.Localize(ISUPCaller(c)) }

// Number reads a parameter that is a number.
func (d Dialect) Number(m Message, code isup.Code) call.Number {
	return d.Global(d.Parse(m.Value(code)))
}

// Caller reads a parameter that is a number with its presentation and screening.
func (d Dialect) Caller(m Message, code isup.Code) call.Caller {
	return Caller(d.globalized(m.Value(code)))
}

func (d Dialect) globalized(value []byte) isup.Number { return d.Plan.Globalize(d.Parse(value)) }

// SetNumber removes the parameter if the number has no digits.
func (m *Message) SetNumber(code isup.Code, n isup.Number) {
	if n.Digits == "" {
		m.Remove(code)
	} else {
		m.Set(code, n.Append(nil))
	}
}

// Known is nil for a party with no number.
func Known(c call.Caller) *call.Caller {
	if c.Digits == "" {
		return nil
	}
	return new(c)
}

// A Qualifier tells the generic numbers of one message apart. ANSI calls them generic addresses.
type Qualifier byte

// PortedNumber is ANSI's for the number that was dialled.
const PortedNumber Qualifier = 0xc0

// AdditionalCaller is the qualifier of a number which the caller itself has given.
func (d Dialect) AdditionalCaller() Qualifier {
	return [...]Qualifier{isup.ITU: 6, isup.ANSI: 3}[d.Variant]
}

// Marks reports whether a parameter is a generic number with this qualifier.
func (q Qualifier) Marks(p isup.Param) bool {
	return p.Code == isup.ParamGenericNumber && len(p.Value) > 0 && Qualifier(p.Value[0]) == q
}

// generic returns the number that follows a qualifier, or nil.
func (m *Message) generic(q Qualifier) []byte {
	if i := slices.IndexFunc(m.Params, q.Marks); i >= 0 {
		return m.Params[i].Value[1:]
	}
	return nil
}

// SetGeneric replaces the first generic number with this qualifier, or adds one.
func (m *Message) SetGeneric(q Qualifier, n isup.Number) {
	m.put(isup.Param{Code: isup.ParamGenericNumber, Value: n.Append([]byte{byte(q)})}, q.Marks)
}
