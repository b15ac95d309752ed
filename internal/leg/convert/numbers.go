package convert

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

const (
	// MaxDigits is far above any dialled number.
	MaxDigits = 64
	// maxSent leaves room for a carrier's prefixes ahead of E.164's 15 digits.
	maxSent = 32
)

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
	if len(value) == 0 { // as most are, which is not worth an error's text
		return isup.Number{}
	}
	n, err := isup.ParseNumber(value)
	if err != nil || len(n.Digits) > MaxDigits || d.LongestNumber > 0 && len(value) > d.LongestNumber {
		return isup.Number{}
	}
	return n
}

// Global gives a number in international form, if it has one.
func (d Dialect) Global(n isup.Number) call.Number { return Number(d.Plan.Globalize(n)) }

// Local is the reverse of Global. It gives no number for one that is too long to send.
func (d Dialect) Local(n call.Number) isup.Number { return d.localized(ISUPNumber(n)) }

// LocalCaller is Local for a number with its presentation and screening.
func (d Dialect) LocalCaller(c call.Caller) isup.Number { return d.localized(ISUPCaller(c)) }

func (d Dialect) localized(n isup.Number) isup.Number {
	if len(n.Digits) > maxSent {
		return isup.Number{}
	}
	return d.Plan.Localize(n)
}

// TooLong reports whether a number is more than an exchange should be sent.
func TooLong(n call.Number) bool { return len(n.Digits) > maxSent }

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

// A qualifier tells the generic numbers of one message apart. ANSI calls them generic addresses.
type qualifier byte

// portedNumber is ANSI's for the number that was dialled.
const portedNumber qualifier = 0xc0

// additionalCaller is the qualifier of a number which the caller itself has given.
func (d Dialect) additionalCaller() qualifier {
	return [...]qualifier{isup.ITU: 6, isup.ANSI: 3}[d.Variant]
}

// marks reports whether a parameter is a generic number with this qualifier.
func (q qualifier) marks(p isup.Param) bool {
	return p.Code == isup.ParamGenericNumber && len(p.Value) > 0 && qualifier(p.Value[0]) == q
}

// generic returns the number that follows a qualifier, or nil.
func (m *Message) generic(q qualifier) []byte {
	if i := slices.IndexFunc(m.Params, q.marks); i >= 0 {
		return m.Params[i].Value[1:]
	}
	return nil
}

// setGeneric replaces the first generic number with this qualifier, or adds one. With no digits, it
// leaves none.
func (m *Message) setGeneric(q qualifier, n isup.Number) {
	if n.Digits == "" {
		m.RemoveFunc(q.marks)
	} else {
		m.put(isup.Param{Code: isup.ParamGenericNumber, Value: n.Append([]byte{byte(q)})}, q.marks)
	}
}
