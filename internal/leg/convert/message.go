package convert

import (
	"bytes"
	"slices"

	"github.com/tandem-gw/tandem/isup"
)

// CICSize is the octets of a circuit's number, which ISUP goes without when it rides along.
const CICSize = 2

// A Message is one that has arrived, or one being made ready to send. Its values may be shared with
// other legs, so they are replaced and never written to.
type Message struct {
	isup.Message
	Octets []byte // from the type on, as it came to us; nil in one of our own making
	edited bool
}

// NewMessage returns one of our own making.
func NewMessage(t isup.Type, params ...isup.Param) Message {
	return Message{Message: isup.Message{Type: t, Params: params}}
}

// Decode reads a message that starts at its type.
func Decode(v isup.Variant, octets []byte) (Message, error) {
	m, err := v.Decode(append(make([]byte, CICSize, CICSize+len(octets)), octets...))
	return Message{Message: m, Octets: octets}, err
}

// Foreign reports whether someone else wrote the message.
func (m *Message) Foreign() bool { return m.Octets != nil }

// Intact reports whether the message is foreign, and none of its methods has changed it.
func (m *Message) Intact() bool { return m.Foreign() && !m.edited }

// Is reports whether the message has one of the types.
func (m *Message) Is(types ...isup.Type) bool { return slices.Contains(types, m.Type) }

// Has reports whether there is such a parameter, even an empty one.
func (m *Message) Has(code isup.Code) bool {
	_, ok := m.Get(code)
	return ok
}

// Value is nil if there is no such parameter.
func (m *Message) Value(code isup.Code) []byte {
	value, _ := m.Get(code)
	return value
}

// Set replaces a parameter in its place, or adds it at the end.
func (m *Message) Set(code isup.Code, value []byte) {
	m.put(isup.Param{Code: code, Value: value}, func(p isup.Param) bool { return p.Code == code })
}

func (m *Message) put(p isup.Param, replaces func(isup.Param) bool) {
	if i := slices.IndexFunc(m.Params, replaces); i >= 0 {
		m.Params[i], m.edited = p, m.edited || !bytes.Equal(m.Params[i].Value, p.Value)
		return
	}
	const usual = 8 // parameters in an IAM
	m.Params, m.edited = append(slices.Grow(m.Params, max(usual-len(m.Params), 1)), p), true
}

// Remove takes out every parameter with one of the codes.
func (m *Message) Remove(codes ...isup.Code) {
	m.RemoveFunc(func(p isup.Param) bool { return slices.Contains(codes, p.Code) })
}

// RemoveFunc takes out every unwanted parameter.
func (m *Message) RemoveFunc(unwanted func(isup.Param) bool) {
	kept := slices.DeleteFunc(m.Params, unwanted)
	m.Params, m.edited = kept, m.edited || len(kept) < len(m.Params)
}

// An Indicator is some bits in one octet of a parameter. Its values are not shifted.
type Indicator struct {
	Code  isup.Code
	Octet int
	Mask  byte
}

// Bits returns an Indicator.
func Bits(code isup.Code, octet int, mask byte) Indicator { return Indicator{code, octet, mask} }

// Read gives 0 for an indicator that is absent.
func (m *Message) Read(i Indicator) byte {
	if value := m.Value(i.Code); i.Octet < len(value) {
		return value[i.Octet] & i.Mask
	}
	return 0
}

// Write adds or lengthens the indicator's parameter if it must.
func (m *Message) Write(i Indicator, bits byte) {
	if m.Read(i) == bits {
		return
	}
	old := m.Value(i.Code)
	value := make([]byte, max(len(old), i.Octet+1))
	copy(value, old)
	value[i.Octet] = value[i.Octet]&^i.Mask | bits
	m.Set(i.Code, value)
}

// Flag reports whether any of an indicator's bits is set.
func (m *Message) Flag(i Indicator) bool { return m.Read(i) != 0 }

// SetFlag sets or clears all of an indicator's bits.
func (m *Message) SetFlag(i Indicator, on bool) {
	if on {
		m.Write(i, i.Mask)
	} else {
		m.Write(i, 0)
	}
}
