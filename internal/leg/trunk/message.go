package trunk

import (
	"bytes"
	"slices"

	"github.com/tandem-gw/tandem/isup"
)

const cicSize = 2

// A message is one that has arrived, or one being made ready to send. Its values may be shared with
// other legs, so they are replaced and never written to.
type message struct {
	isup.Message
	octets []byte // from the type on, as it came to us; nil in one of our own making
}

func newMessage(t isup.Type, params ...isup.Param) message {
	return message{Message: isup.Message{Type: t, Params: params}}
}

func param(code isup.Code, value ...byte) isup.Param { return isup.Param{Code: code, Value: value} }

// foreign reports whether someone else wrote the message.
func (m *message) foreign() bool { return m.octets != nil }

func (m *message) is(types ...isup.Type) bool { return slices.Contains(types, m.Type) }

func (m *message) has(code isup.Code) bool {
	_, ok := m.Get(code)
	return ok
}

// value is nil if there is no such parameter.
func (m *message) value(code isup.Code) []byte {
	value, _ := m.Get(code)
	return value
}

// set replaces a parameter in its place, or adds it at the end.
func (m *message) set(code isup.Code, value []byte) {
	m.put(param(code, value...), func(p isup.Param) bool { return p.Code == code })
}

func (m *message) put(p isup.Param, replaces func(isup.Param) bool) {
	if i := slices.IndexFunc(m.Params, replaces); i >= 0 {
		m.Params[i] = p
	} else {
		m.Params = append(m.Params, p)
	}
}

func (m *message) remove(codes ...isup.Code) {
	m.Params = slices.DeleteFunc(m.Params, func(p isup.Param) bool { return slices.Contains(codes, p.Code) })
}

// An indicator is some bits in one octet of a parameter. Its values are not shifted.
type indicator struct {
	code  isup.Code
	octet int
	mask  byte
}

// read gives 0 for an indicator that is absent.
func (m *message) read(i indicator) byte {
	if value := m.value(i.code); i.octet < len(value) {
		return value[i.octet] & i.mask
	}
	return 0
}

func (m *message) write(i indicator, bits byte) {
	if m.read(i) == bits {
		return
	}
	old := m.value(i.code)
	value := make([]byte, max(len(old), i.octet+1))
	copy(value, old)
	value[i.octet] = value[i.octet]&^i.mask | bits
	m.set(i.code, value)
}

func (m *message) flag(i indicator) bool { return m.read(i) != 0 }

func (m *message) setFlag(i indicator, on bool) {
	if on {
		m.write(i, i.mask)
	} else {
		m.write(i, 0)
	}
}

// edited brings a received message's octets up to date with its parameters.
func (x *Exchange) edited(m *message) {
	m.octets = nil
	if data, err := x.encode(m.Message); err == nil {
		m.octets = bytes.Clone(data[cicSize:])
	}
}
