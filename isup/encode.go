package isup

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Append adds the message to b, starting with its CIC. The first parameter with a mandatory code
// fills that place, wherever it stands in Params; all others go in the optional part, in their
// order. On an error b is returned as it came.
//
// Append does not hold a message to the 272 octets of a narrowband signalling link.
func (v Variant) Append(b []byte, m Message) ([]byte, error) {
	out, err := v.append(b, m)
	if err != nil {
		return b, fmt.Errorf("%v %v on circuit %d: %w", v, m.Type, m.CIC, err)
	}
	return out, nil
}

func (v Variant) append(b []byte, m Message) ([]byte, error) {
	if m.CIC > v.MaxCIC() {
		return nil, fmt.Errorf("the highest circuit is %d", v.MaxCIC())
	}
	b = binary.LittleEndian.AppendUint16(b, uint16(m.CIC))
	b = append(b, byte(m.Type))
	l := v.layout(m.Type)
	switch {
	case l == nil && len(m.Params) > 0:
		return nil, errors.New("the type has no known layout: give its content as Body, not as Params")
	case l == nil:
		return append(b, m.Body...), nil
	case len(m.Body) > 0:
		return nil, errors.New("the type has a layout: give its content as Params, not as Body")
	}
	b, err := l.appendFixed(b, m)
	if err != nil {
		return nil, err
	}
	return l.appendPointed(b, m)
}

func (l *layout) appendFixed(b []byte, m Message) ([]byte, error) {
	for _, code := range l.fixed {
		value, ok := m.Get(code)
		if !ok {
			return nil, errMissing(code)
		}
		if size := fixedSizes[code]; len(value) != int(size) {
			return nil, fmt.Errorf("%v: has %d octets, and must have %d", code, len(value), size)
		}
		b = append(b, value...)
	}
	return b, nil
}

// appendPointed adds the pointers, and then the parts that they point to.
func (l *layout) appendPointed(b []byte, m Message) ([]byte, error) {
	hasOptional := len(m.Params) > len(l.fixed)+len(l.variable) || m.emptyOptional && l.optional != never
	pointers := len(b)
	for range l.variable {
		b = append(b, 0)
	}
	if l.optional == always || hasOptional {
		b = append(b, 0)
	}
	for i, code := range l.variable {
		value, ok := m.Get(code)
		if !ok {
			return nil, errMissing(code)
		}
		err := pointToEnd(b, pointers+i)
		if err != nil {
			return nil, err
		}
		if b, err = appendValue(b, Param{code, value}); err != nil {
			return nil, err
		}
	}
	if !hasOptional {
		return b, nil
	}
	if err := pointToEnd(b, pointers+len(l.variable)); err != nil {
		return nil, err
	}
	return l.appendOptional(b, m)
}

func (l *layout) appendOptional(b []byte, m Message) ([]byte, error) {
	for i, p := range m.Params {
		var err error
		switch {
		case l.mandatory(p.Code) && m.index(p.Code) == i:
			continue
		case l.optional == never:
			err = fmt.Errorf("%v: the type has no optional part to hold it", p.Code)
		case p.Code == endOfOptional:
			err = errors.New("no parameter may have code 0, which ends the optional part")
		default:
			b, err = appendValue(append(b, byte(p.Code)), p)
		}
		if err != nil {
			return nil, err
		}
	}
	return append(b, byte(endOfOptional)), nil
}

func (l *layout) mandatory(code Code) bool {
	return slices.Contains(l.fixed, code) || slices.Contains(l.variable, code)
}

// pointToEnd aims the pointer in b[at] at whatever is appended next.
func pointToEnd(b []byte, at int) error {
	distance := len(b) - at
	if distance > math.MaxUint8 {
		return fmt.Errorf("the mandatory parameters need a pointer of %d, and the highest is %d", distance, math.MaxUint8)
	}
	b[at] = byte(distance)
	return nil
}

func appendValue(b []byte, p Param) ([]byte, error) {
	if len(p.Value) > math.MaxUint8 {
		return nil, fmt.Errorf("%v: has %d octets, and the most is %d", p.Code, len(p.Value), math.MaxUint8)
	}
	return append(append(b, byte(len(p.Value))), p.Value...), nil
}

func errMissing(code Code) error { return fmt.Errorf("%v: is mandatory, and missing", code) }
