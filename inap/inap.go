// Package inap reads and writes the operations of the Intelligent Network Application Protocol
// (INAP) and of its mobile form, the CAMEL Application Part (CAP). With them a switch's service
// switching function (SSF) asks a service control function (SCF) what to do with a call, at the
// detection points of its basic call state model (BCSM). TCAP carries them.
//
// One struct serves an operation in every Protocol. A field at its zero value is absent, as is a
// number without digits. Decode fills in the standard's defaults. Append leaves out the fields that
// the protocol lacks, rounds a time up to its field's unit, and holds it within the field's range.
package inap

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// Every error from Decode or Append is one of these.
var (
	ErrUnknownOperation = errors.New("unknown operation")
	ErrMistyped         = errors.New("mistyped parameter")
	ErrMissingParameter = errors.New("missing parameter")
)

// An Operation is a pointer to one of this package's structs: an operation's argument or result.
type Operation interface {
	Code() Code
	// layout binds the struct's fields to their places on the wire, and says where the rest is kept.
	layout(Protocol) (group, *[]Extra)
}

// An Extra is something received that the typed fields do not hold: a field or an alternative that
// this package does not use, an optional field that is malformed, or one that only states its
// default. Append writes it again where the standard has it, unless a typed field takes its place.
// Extras are right only for the protocol that they came in.
type Extra struct {
	Tag ber.Tag
	// Raw is the whole element, unless a part of it is typed.
	Raw []byte
	// Inside has the rest of an element that is partly typed; of a list, one Extra for each item.
	Inside []Extra
}

// Decode reads an operation's argument, which is a whole element or nil. The result does not point
// into it.
func (p Protocol) Decode(code Code, argument []byte) (Operation, error) {
	return p.decode(code, operations[code].argument, argument)
}

// DecodeResult reads the result of PromptAndCollectUserInformation, as a *ReceivedInformation, or
// that of ActivityTest, as an *ActivityTest. No other operation has one.
func (p Protocol) DecodeResult(code Code, result []byte) (Operation, error) {
	return p.decode(code, operations[code].result, result)
}

func (p Protocol) decode(code Code, create func() Operation, b []byte) (Operation, error) {
	if create == nil || !p.Has(code) {
		return nil, p.errUnknown(code)
	}
	op, err := p.read(code, create, b)
	if err != nil {
		return nil, fmt.Errorf("%v %v: %w", p, code, err)
	}
	return op, nil
}

func (p Protocol) read(code Code, create func() Operation, b []byte) (op Operation, err error) {
	if code == CodeInitialDP {
		return p.decodeInitialDP(b)
	}
	op = create()
	if g, extra := op.layout(p); extra != nil {
		*extra, err = g.readArgument(new(reader), bytes.Clone(b))
	}
	return op, err
}

// Append adds the operation's argument, or the result, to b as a whole element. It adds nothing for
// an operation that has none. After an error, b is as it was.
func (p Protocol) Append(b []byte, op Operation) ([]byte, error) {
	if !p.Has(op.Code()) {
		return b, p.errUnknown(op.Code())
	}
	g, extra := op.layout(p)
	if extra == nil {
		return b, nil
	}
	var w writer
	longer := g.writeArgument(&w, b, *extra)
	if w.missing != "" {
		return b, fmt.Errorf("%v %v: %w: it cannot be sent without %s", p, op.Code(), ErrMissingParameter, w.missing)
	}
	return longer, nil
}

func (p Protocol) errUnknown(code Code) error {
	return fmt.Errorf("%w: %v is not supported in %v", ErrUnknownOperation, code, p)
}
