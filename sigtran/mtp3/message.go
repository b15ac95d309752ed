// Package mtp3 holds what every layer of the SS7 stack shares from the Message Transfer Part,
// level 3: point codes, and the message with its routing label. M3UA carries these messages
// from below; ISUP is their payload.
package mtp3

import (
	"encoding/binary"
	"fmt"
)

// A Service names the user part that a message is for.
type Service uint8

// The service indicators.
const (
	Management  Service = 0 // signalling network management
	Test        Service = 1 // signalling link test
	SpecialTest Service = 2
	SCCP        Service = 3
	TUP         Service = 4
	ISUP        Service = 5
	BICC        Service = 13
)

var serviceNames = map[Service]string{
	Management: "MTP3 management", Test: "MTP3 test", SpecialTest: "MTP3 special test",
	SCCP: "SCCP", TUP: "TUP", ISUP: "ISUP", 6: "DUP", 7: "DUP", 8: "MTP testing",
	9: "B-ISUP", 10: "satellite ISUP", 12: "AAL2 signalling", BICC: "BICC", 14: "H.248",
}

func (s Service) String() string {
	if name, ok := serviceNames[s]; ok {
		return name
	}
	return fmt.Sprintf("user part %d", uint8(s))
}

// A Network says which numbering of point codes a message belongs to.
type Network uint8

// The network indicators.
const (
	International Network = iota
	InternationalSpare
	National
	NationalSpare
)

// A Message is one user part's data on its way between two signalling points.
type Message struct {
	OPC, DPC PointCode // origin and destination
	Service  Service
	Network  Network
	Priority uint8 // 0 to 3; spare in ITU networks
	SLS      uint8 // messages with the same link selector stay in order
	Data     []byte
}

// After the service information octet, a label is DPC, OPC and SLS, least significant bit
// first, filled up to whole octets.
func (f Format) labelSize() int { return (2*int(f) + 4 + 7) / 8 }

// Decode reads a message that starts at its service information octet. Data points into b.
func (f Format) Decode(b []byte) (Message, error) {
	size := 1 + f.labelSize()
	if len(b) < size {
		return Message{}, fmt.Errorf("MTP3 message of %d octets: a %d-bit label needs %d", len(b), f, size)
	}
	var octets [8]byte
	copy(octets[:], b[1:size])
	label := binary.LittleEndian.Uint64(octets[:])
	return Message{
		DPC:      PointCode(label) & f.Max(),
		OPC:      PointCode(label>>f) & f.Max(),
		SLS:      uint8(label >> (2 * f)),
		Service:  Service(b[0] & 0x0f),
		Priority: b[0] >> 4 & 3,
		Network:  Network(b[0] >> 6),
		Data:     b[size:],
	}, nil
}

// Append adds the message to b, starting with its service information octet.
func (f Format) Append(b []byte, m Message) []byte {
	label := uint64(m.DPC&f.Max()) | uint64(m.OPC&f.Max())<<f | uint64(m.SLS)<<(2*f)
	b = append(b, byte(m.Network)<<6|m.Priority&3<<4|byte(m.Service)&0x0f)
	for range f.labelSize() {
		b = append(b, byte(label))
		label >>= 8
	}
	return append(b, m.Data...)
}
