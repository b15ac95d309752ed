package sccp

import (
	"errors"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Codec reads and writes the messages of one network.
type Codec struct {
	Variant Variant
	Format  mtp3.Format // zero is 14 bits for ITU, and 24 for ANSI
}

func (c Codec) format() mtp3.Format {
	switch {
	case c.Format != 0:
		return c.Format
	case c.Variant == ANSI:
		return mtp3.Bits24
	default:
		return mtp3.Bits14
	}
}

func (c Codec) pointCodeSize() int { return (int(c.format()) + 7) / 8 }

// A Message is a connectionless message. On the wire it is:
//
//	type | class or cause | hops* | pointers | called | calling | data | optional part*
//
// UDT and UDTS lack the starred fields.
type Message struct {
	Type            MessageType
	Class           uint8       // 0, or 1 for delivery in order; not in a return
	ReturnOnError   bool        // not in a return
	Cause           ReturnCause // only in a return
	Hops            uint8       // how many more translations it may pass, from 15 down
	Called, Calling Address
	Data            []byte
	Segmented       bool // Segment is present
	Segment         Segment
	Optional        []byte // the other optional parameters, each with its name and length
}

// A Segment places a message's data within a longer whole.
type Segment struct {
	First     bool
	Class     uint8  // of the whole; the segments themselves travel in class 1
	Remaining uint8  // how many follow, up to 15
	Reference uint32 // 24 bits, the same in each
}

const (
	returnBit = 0x80
	firstBit  = 0x80

	endOfOptional     = 0x00
	paramSegmentation = 0x10
	segmentationSize  = 4

	maxHops     = 15
	maxShort    = 255  // what a length of one octet can count
	maxLongData = 3952 // in an LUDT
)

// ErrConnectionOriented is wrapped by the error for a message of protocol class 2 or 3.
var ErrConnectionOriented = errors.New("only the connectionless service is supported")

// Decode reads a message. Data points into b. Type is set even if there is an error.
func (c Codec) Decode(b []byte) (Message, error) {
	in := cursor{rest: b}
	m := Message{Type: MessageType(in.octet())}
	var err error
	switch {
	case in.short:
		return m, errors.New("SCCP message is empty")
	case m.Type.connectionless():
		err = c.read(&m, in)
	case m.Type.known():
		err = ErrConnectionOriented
	default:
		return m, fmt.Errorf("SCCP %v is not defined", m.Type)
	}
	if err != nil {
		return Message{Type: m.Type}, fmt.Errorf("SCCP %v of %d octets: %w", m.Type, len(b), err)
	}
	return m, nil
}

func (c Codec) read(m *Message, in cursor) (err error) {
	if octet := in.octet(); m.Type.IsReturn() {
		m.Cause = ReturnCause(octet)
	} else {
		m.Class, m.ReturnOnError = octet&0x0f, octet&returnBit != 0
	}
	if m.Class > 1 {
		return fmt.Errorf("protocol class %d: %w", m.Class, ErrConnectionOriented)
	}
	if m.Type.extended() {
		m.Hops = in.octet()
	}
	width := m.Type.width()
	if m.Called, err = c.followAddress(&in, width); err != nil {
		return fmt.Errorf("called address: %w", err)
	}
	if m.Calling, err = c.followAddress(&in, width); err != nil {
		return fmt.Errorf("calling address: %w", err)
	}
	data := in.follow(width)
	if m.Data = data.counted(width); data.short {
		return errors.New("the data lies beyond the end")
	}
	if !m.Type.extended() {
		return nil
	}
	return m.readOptional(in.follow(width))
}

func (c Codec) followAddress(in *cursor, width int) (Address, error) {
	field := in.follow(width)
	b := field.counted(1)
	if field.short {
		return Address{}, errors.New("it lies beyond the end")
	}
	return c.readAddress(b)
}

// readOptional lets the end of the message stand for a missing end-of-optional octet.
func (m *Message) readOptional(in cursor) error {
	for name := in.octet(); name != endOfOptional; name = in.octet() {
		value := in.counted(1)
		switch {
		case in.short:
			return fmt.Errorf("optional parameter %#02x runs beyond the end", name)
		case name != paramSegmentation:
			m.Optional = append(append(m.Optional, name, byte(len(value))), value...)
		case len(value) != segmentationSize:
			return fmt.Errorf("the segmentation parameter has %d octets, and needs %d", len(value), segmentationSize)
		default:
			m.Segmented, m.Segment = true, readSegment(cursor{rest: value})
		}
	}
	return nil
}

func readSegment(in cursor) Segment {
	octet := in.octet()
	return Segment{First: octet&firstBit != 0, Class: octet >> 6 & 1, Remaining: octet & 0x0f, Reference: in.number(3)}
}

func (s Segment) append(b []byte) []byte {
	b = append(b, paramSegmentation, segmentationSize, flag(s.First, firstBit)|s.Class&1<<6|s.Remaining&0x0f)
	return appendNumber(b, s.Reference, 3)
}

// Append adds a message to b. If there is an error it adds nothing.
func (c Codec) Append(b []byte, m Message) ([]byte, error) {
	out, err := c.write(b, &m)
	if err != nil {
		return b, fmt.Errorf("SCCP %v: %w", m.Type, err)
	}
	return out, nil
}

func (c Codec) write(b []byte, m *Message) (_ []byte, err error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	b, pointers := m.appendFixed(b)
	for _, a := range [...]*Address{&m.Called, &m.Calling} {
		pointers.aim(b)
		start := len(b)
		if b, err = c.appendAddress(append(b, 0), *a); err != nil {
			return nil, err
		}
		size := len(b) - start - 1
		if size > maxShort {
			return nil, fmt.Errorf("an address takes %d octets, and %d is the most", size, maxShort)
		}
		b[start] = byte(size)
	}
	pointers.aim(b)
	b = append(appendNumber(b, uint32(len(m.Data)), m.Type.width()), m.Data...)
	if m.hasOptional() {
		pointers.aim(b)
		b = m.appendOptional(b)
	}
	if pointers.overflow {
		return nil, errors.New("the addresses and the data are too long for its pointers")
	}
	return b, nil
}

func (m *Message) hasOptional() bool { return m.Segmented || len(m.Optional) > 0 }

func (m *Message) check() error {
	limit := maxShort
	if m.Type.width() == 2 {
		limit = maxLongData
	}
	switch {
	case !m.Type.connectionless() || m.Class > 1:
		return ErrConnectionOriented
	case len(m.Data) > limit:
		return fmt.Errorf("%d octets of data, and it holds %d", len(m.Data), limit)
	case m.hasOptional() && !m.Type.extended():
		return errors.New("it has no optional part: use the extended form")
	}
	return nil
}

// appendFixed leaves the pointers null.
func (m *Message) appendFixed(b []byte) ([]byte, pointerList) {
	second := m.Class | flag(m.ReturnOnError, returnBit)
	if m.Type.IsReturn() {
		second = byte(m.Cause)
	}
	b = append(b, byte(m.Type), second)
	count := 3
	if m.Type.extended() {
		b, count = append(b, m.Hops), 4
	}
	pointers := pointerList{next: len(b), width: m.Type.width()}
	return append(b, make([]byte, count*pointers.width)...), pointers
}

func (m *Message) appendOptional(b []byte) []byte {
	if m.Segmented {
		b = m.Segment.append(b)
	}
	return append(append(b, m.Optional...), endOfOptional)
}

// A pointerList fills in a message's pointers as their targets are written.
type pointerList struct {
	next, width int
	overflow    bool
}

// aim points the next pointer at the end of b.
func (p *pointerList) aim(b []byte) {
	offset := len(b) - (p.next + p.width - 1)
	appendNumber(b[:p.next], uint32(offset), p.width)
	p.next += p.width
	p.overflow = p.overflow || offset>>(8*p.width) != 0
}
