package observed

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// headerSize is that of every adaptation layer's common header.
const headerSize = 8

// TagProtocolData is the parameter of M3UA's DATA that holds the message.
const TagProtocolData Tag = 0x0210

var be = binary.BigEndian

// A Tag names a parameter of M3UA or M2UA.
type Tag uint16

// A Parameter is one of an M3UA or M2UA message.
type Parameter struct {
	Tag   Tag
	Value []byte
}

// Parameters returns those of an M3UA or M2UA message, up to any that is malformed.
func Parameters(message []byte) ([]Parameter, error) { return appendParameters(nil, message) }

func appendParameters(params []Parameter, message []byte) ([]Parameter, error) {
	for b := message[min(headerSize, len(message)):]; len(b) >= 4; {
		tag, length := Tag(be.Uint16(b)), int(be.Uint16(b[2:]))
		if length < 4 || length > len(b) {
			return params, fmt.Errorf("parameter %#04x says %d octets, and %d are left", tag, length, len(b))
		}
		params = append(params, Parameter{tag, b[4:length]})
		b = b[min((length+3)&^3, len(b)):]
	}
	return params, nil
}

// ProtocolData finds the first parameter with one of the tags.
func ProtocolData(message []byte, tags ...Tag) (Parameter, error) {
	var room [4]Parameter
	params, err := appendParameters(room[:0], message)
	for _, p := range params {
		if slices.Contains(tags, p.Tag) {
			return p, nil
		}
	}
	if err == nil {
		err = errors.New("DATA without protocol data")
	}
	return Parameter{}, err
}

// Transfer reads the value of M3UA's protocol data:
//
//	OPC, 4 octets | DPC, 4 octets | service | network | priority | SLS | user part
func Transfer(v []byte) (mtp3.Message, error) {
	const fields = 12
	if len(v) < fields {
		return mtp3.Message{}, fmt.Errorf("protocol data of %d octets: its label needs %d", len(v), fields)
	}
	return mtp3.Message{
		OPC: mtp3.PointCode(be.Uint32(v)), DPC: mtp3.PointCode(be.Uint32(v[4:])),
		Service: mtp3.Service(v[8]), Network: mtp3.Network(v[9]), Priority: v[10], SLS: v[11],
		Data: v[fields:],
	}, nil
}

// The class and type of the messages that carry MTP3's.
const m3uaData, m2paUserData = 0x0101, 0x0b01

// Unwrap reads a message of M3UA or M2PA as the standards have it. Data points into b.
func Unwrap(b []byte, format mtp3.Format) Message {
	const m2paClass, m2paHeader = 0x0b, headerSize + 8 + 1 // BSN, FSN and priority
	m := Message{Via: M3UA, Kind: Management, Message: mtp3.Message{Data: b}}
	if len(b) < headerSize {
		m.Kind, m.Fault = Malformed, fmt.Errorf("message of %d octets: its header needs %d", len(b), headerSize)
		return m
	}
	if b[2] == m2paClass {
		m.Via = M2PA
	}
	var routed mtp3.Message
	switch kind := be.Uint16(b[2:]); {
	case kind == m3uaData:
		var p Parameter
		if p, m.Fault = ProtocolData(b, TagProtocolData); m.Fault == nil {
			routed, m.Fault = Transfer(p.Value)
		}
	case kind == m2paUserData && len(b) > m2paHeader:
		routed, m.Fault = format.Decode(b[m2paHeader:])
	default:
		return m
	}
	if m.Kind = Malformed; m.Fault == nil {
		m.Kind, m.Message = Routed, routed
	}
	return m
}
