package trunk

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

const (
	// numberHeader is the octets ahead of a number's digits.
	numberHeader = 2
	// maxDigits is far above any dialled number.
	maxDigits = 64
)

func holdsNumber(value []byte) bool {
	return len(value) >= numberHeader && len(value) <= numberHeader+maxDigits/2
}

// parseNumber gives no number for one that cannot be used, since a call can do without most of them.
func parseNumber(value []byte) isup.Number {
	if !holdsNumber(value) {
		return isup.Number{}
	}
	n, _ := isup.ParseNumber(value) // it fails only on a short one
	return n
}

func (x *Exchange) global(n isup.Number) call.Number { return convert.Number(x.Plan.Globalize(n)) }
func (x *Exchange) local(n call.Number) isup.Number  { return x.Plan.Localize(convert.ISUPNumber(n)) }

func (x *Exchange) readCaller(value []byte) call.Caller {
	return convert.Caller(x.Plan.Globalize(parseNumber(value)))
}

func (x *Exchange) localCaller(c call.Caller) isup.Number {
	return x.Plan.Localize(convert.ISUPCaller(c))
}

// known is nil for a party with no number.
func known(c call.Caller) *call.Caller {
	if c.Digits == "" {
		return nil
	}
	return new(c)
}

// differs reports whether an event says something that a message does not. A nil says nothing.
func differs[T comparable](event, message *T) bool {
	return event != nil && (message == nil || *event != *message)
}

// A qualifier tells the generic numbers of one message apart. ANSI calls them generic addresses.
type qualifier byte

const portedNumber qualifier = 0xc0 // ANSI

// additionalCaller is that of a number which the caller itself has given.
var additionalCaller = [...]qualifier{isup.ITU: 6, isup.ANSI: 3}

func (q qualifier) marks(p isup.Param) bool {
	return p.Code == isup.ParamGenericNumber && len(p.Value) > 0 && qualifier(p.Value[0]) == q
}

// generic returns the number that follows a qualifier, or nil.
func (m *message) generic(q qualifier) []byte {
	if i := slices.IndexFunc(m.Params, q.marks); i >= 0 {
		return m.Params[i].Value[1:]
	}
	return nil
}

func (m *message) setGeneric(q qualifier, n isup.Number) {
	m.put(param(isup.ParamGenericNumber, n.Append([]byte{byte(q)})...), q.marks)
}
