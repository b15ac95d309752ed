package m2pa

import (
	"encoding/binary"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A heading names one of level 3's own messages: H1 in the high half of the octet and H0 in the low,
// with a ninth bit for the tests, which have a service indicator of their own.
type heading uint16

const (
	coo heading = 0x11 // changeover order
	coa heading = 0x21 // and its acknowledgement
	xco heading = 0x31 // the same two, extended to 24 bits
	xca heading = 0x41
	cbd heading = 0x51 // changeback declaration
	cba heading = 0x61
	eco heading = 0x12 // emergency changeover order, which has no number
	eca heading = 0x22

	tfc heading = 0x23 // transfer controlled
	tfp heading = 0x14 // transfer prohibited
	tcp heading = 0x24 // ANSI: for a cluster
	tfr heading = 0x34 // transfer restricted
	tcr heading = 0x44
	tfa heading = 0x54 // transfer allowed
	tca heading = 0x64
	rst heading = 0x15 // route set test, of a prohibited destination
	rsr heading = 0x25 // and of a restricted one

	lin heading = 0x16 // link inhibit
	lun heading = 0x26 // link uninhibit
	lua heading = 0x46 // and its acknowledgement
	lid heading = 0x56 // link inhibit denied

	tra heading = 0x17 // traffic restart allowed
	trw heading = 0x27 // ANSI: traffic restart waiting
	upu heading = 0x1a // user part unavailable

	test heading = 0x100
	sltm         = test | 0x11 // signalling link test message
	slta         = test | 0x21
)

// A signal is one of those messages. Which fields it has depends on its heading.
type signal struct {
	heading heading
	code    uint8          // of the link that it is about
	about   mtp3.PointCode // the destination that it is about
	// value is a sequence number, a changeback code, a congestion level, or a user part and a cause.
	value   uint32
	pattern []byte
}

// A layout gives what follows the heading, packed from the least significant bit.
type layout struct {
	ofLink      bool // ANSI begins with the link's code; ITU has it in place of the label's SLS
	destination bool
	gap, bits   uint8 // the value's width, and in ITU's 14 bits the spare ones ahead of it
}

var layouts = map[heading]layout{
	coo: {ofLink: true, bits: 7}, coa: {ofLink: true, bits: 7},
	xco: {ofLink: true, bits: 24}, xca: {ofLink: true, bits: 24},
	cbd: {ofLink: true, bits: 8}, cba: {ofLink: true, bits: 8},
	eco: {ofLink: true}, eca: {ofLink: true},
	lin: {ofLink: true}, lun: {ofLink: true}, lua: {ofLink: true}, lid: {ofLink: true},
	tfp: {destination: true}, tfr: {destination: true}, tfa: {destination: true},
	tcp: {destination: true}, tcr: {destination: true}, tca: {destination: true},
	rst: {destination: true}, rsr: {destination: true},
	tfc:  {destination: true, bits: 2},
	upu:  {destination: true, gap: 2, bits: 8},
	sltm: {ofLink: true, bits: 4}, slta: {ofLink: true, bits: 4}, // the pattern's length
}

// A dialect is one network's way of writing them.
type dialect struct {
	format mtp3.Format
	ansi   bool
}

// measure returns the bit at which a signal's value begins, and the octets that its fields take.
func (d dialect) measure(h heading) (offset uint8, size int) {
	l := layouts[h]
	switch {
	case l.destination && d.format == mtp3.Bits14:
		offset = 14 + l.gap
	case l.destination:
		offset = uint8(d.format)
	case l.ofLink && d.ansi, h&test != 0:
		offset = 4
	}
	return offset, int(offset+l.bits+7) / 8
}

func isSignal(m mtp3.Message) bool { return m.Service <= mtp3.SpecialTest }

// decode leaves the fields of an unknown heading empty. The pattern points into the message.
func (d dialect) decode(m mtp3.Message) (signal, error) {
	if len(m.Data) == 0 {
		return signal{}, fmt.Errorf("%v with no heading", m.Service)
	}
	s, body := signal{heading: heading(m.Data[0])}, m.Data[1:]
	if m.Service != mtp3.Management {
		s.heading |= test
	}
	l := layouts[s.heading]
	offset, size := d.measure(s.heading)
	if len(body) < size {
		return signal{}, fmt.Errorf("%v %#02x has %d octets after its heading, and needs %d", m.Service, m.Data[0], len(body), size)
	}
	var octets [8]byte
	copy(octets[:], body[:size])
	fields := binary.LittleEndian.Uint64(octets[:])
	s.value = uint32(fields>>offset) & (1<<l.bits - 1)
	switch {
	case l.destination:
		s.about = mtp3.PointCode(fields) & d.format.Max()
	case l.ofLink && d.ansi:
		s.code = uint8(fields) & 15
	case l.ofLink:
		s.code = m.SLS & 15
	}
	if s.heading&test != 0 {
		if len(body) < size+int(s.value) {
			return signal{}, fmt.Errorf("link test with a pattern of %d octets, of which %d are there", s.value, len(body)-size)
		}
		s.pattern, s.value = body[size:][:s.value], 0
	}
	return s, nil
}

// encode leaves the message's point codes and network to the caller.
func (d dialect) encode(s signal) mtp3.Message {
	m := mtp3.Message{Service: mtp3.Management, SLS: s.code}
	fields := uint64(s.about & d.format.Max())
	if s.heading&test != 0 {
		m.Service, s.value = mtp3.Test, uint32(len(s.pattern))
	}
	if d.ansi {
		m.Priority, fields = 3, fields|uint64(s.code)
		if m.Service == mtp3.Test {
			m.Service = mtp3.SpecialTest
		}
	}
	offset, size := d.measure(s.heading)
	fields |= uint64(s.value&(1<<layouts[s.heading].bits-1)) << offset
	m.Data = binary.LittleEndian.AppendUint64([]byte{byte(s.heading)}, fields)[:1+size]
	m.Data = append(m.Data, s.pattern...)
	return m
}
