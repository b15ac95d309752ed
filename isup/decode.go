package isup

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	cicSize    = 2
	headerSize = cicSize + 1
	// usualParams is more than a real message holds. A longer list costs further allocations.
	usualParams = 32
)

// Decode reads a message that starts at its CIC. The values point into b. On an error the CIC
// and the type are still filled in, as far as b holds them.
//
// It forgives what switches are known to send: no end-of-optional-parameters octet, no pointer to
// an empty optional part, padding after the message, and spare bits in the CIC. A pointer or a
// length that leaves the message is an error.
func (v Variant) Decode(b []byte) (Message, error) {
	var m Message
	if len(b) >= cicSize {
		m.CIC = CIC(binary.LittleEndian.Uint16(b)) & v.MaxCIC()
	}
	if len(b) < headerSize {
		return m, fmt.Errorf("ISUP message of %d octets: the CIC and the type need %d", len(b), headerSize)
	}
	m.Type = Type(b[cicSize])
	l := v.layout(m.Type)
	if l == nil {
		m.Body = b[headerSize:]
		return m, nil
	}
	var room [usualParams]Param
	params, optional, err := l.decodeMandatory(room[:0], b[headerSize:])
	if err == nil {
		params, err = decodeOptional(params, optional)
	}
	if err != nil {
		return m, fmt.Errorf("%v on circuit %d: %w", m.Type, m.CIC, err)
	}
	m.Params = append([]Param(nil), params...)
	m.emptyOptional = len(optional) > 0 && Code(optional[0]) == endOfOptional
	return m, nil
}

// A cursor is the unread end of a message.
type cursor []byte

// take returns the next n octets, with no capacity to grow into what follows them.
func (c *cursor) take(n int) ([]byte, bool) {
	if n > len(*c) {
		return nil, false
	}
	taken := (*c)[:n:n]
	*c = (*c)[n:]
	return taken, true
}

// value takes a length octet and the value that it measures.
func (c *cursor) value(code Code) ([]byte, error) {
	length, ok := c.take(1)
	if !ok {
		return nil, fmt.Errorf("%v: the message ends before its length", code)
	}
	return c.sized(code, length[0])
}

func (c *cursor) sized(code Code, size uint8) ([]byte, error) {
	value, ok := c.take(int(size))
	if !ok {
		return nil, fmt.Errorf("%v: needs %d octets, and the message has %d left", code, size, len(*c))
	}
	return value, nil
}

// follow takes a pointer and returns a cursor at its target. A pointer below least would aim at
// the pointers themselves.
func (c *cursor) follow(least int) (cursor, error) {
	from := *c
	pointer, ok := c.take(1)
	switch {
	case !ok:
		return nil, errNoPointer
	case int(pointer[0]) < least:
		return nil, fmt.Errorf("its pointer is %d, and must be at least %d", pointer[0], least)
	case int(pointer[0]) > len(from):
		return nil, fmt.Errorf("its pointer is %d, and the message has %d octets left", pointer[0], len(*c))
	}
	return from[pointer[0]:], nil
}

var errNoPointer = errors.New("the message ends before its pointer")

// decodeMandatory also returns the optional part, which is empty if there is none.
func (l *layout) decodeMandatory(params []Param, c cursor) ([]Param, cursor, error) {
	for _, code := range l.fixed {
		value, err := c.sized(code, fixedSizes[code])
		if err != nil {
			return nil, nil, err
		}
		params = append(params, Param{code, value})
	}
	pointsToOptional := l.optional != never
	for i, code := range l.variable {
		later := len(l.variable) - i - 1 // the mandatory pointers after this one
		target, err := c.follow(1 + later)
		if err != nil {
			return nil, nil, fmt.Errorf("%v: %w", code, err)
		}
		if len(target) == len(c)-later {
			pointsToOptional = false // the parameter starts where that pointer would be
		}
		value, err := target.value(code)
		if err != nil {
			return nil, nil, err
		}
		params = append(params, Param{code, value})
	}
	if !pointsToOptional || len(c) == 0 || c[0] == 0 {
		return params, nil, nil
	}
	optional, err := c.follow(1)
	if err != nil {
		return nil, nil, fmt.Errorf("optional part: %w", err)
	}
	return params, optional, nil
}

func decodeOptional(params []Param, c cursor) ([]Param, error) {
	for {
		name, ok := c.take(1)
		if !ok || Code(name[0]) == endOfOptional {
			return params, nil
		}
		value, err := c.value(Code(name[0]))
		if err != nil {
			return nil, err
		}
		params = append(params, Param{Code(name[0]), value})
	}
}
