package m3ua

import (
	"encoding/binary"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A message is a common header and then parameters, each padded to a multiple of four octets:
//
//	| version | reserved | class | type |
//	|   length, the header's included   |
//	|        tag         |    length    |
//	|        value ...        | padding |
const (
	version         = 1
	headerSize      = 8
	paramHeaderSize = 4
	labelSize       = 12 // OPC, DPC, SI, NI, MP and SLS, ahead of the user's data

	// maxList bounds the octets of a list that we echo, so that an answer is never too big to send.
	maxList = 1024
)

// A kind is a message's class, in the high octet, and its type.
type kind uint16

const (
	none kind = 0xffff

	errMsg kind = 0x0000
	ntfy   kind = 0x0001

	data kind = 0x0101

	duna kind = 0x0201
	dava kind = 0x0202
	daud kind = 0x0203
	scon kind = 0x0204
	dupu kind = 0x0205
	drst kind = 0x0206

	aspup    kind = 0x0301
	aspdn    kind = 0x0302
	beat     kind = 0x0303
	aspupAck kind = 0x0304
	aspdnAck kind = 0x0305
	beatAck  kind = 0x0306

	aspac    kind = 0x0401
	aspia    kind = 0x0402
	aspacAck kind = 0x0403
	aspiaAck kind = 0x0404

	// lastClass is the highest that we support. Routing key management is class 9, and is to be
	// refused as an unsupported class (4.4.1).
	lastClass = 4
)

var kinds = map[kind]struct {
	name      string
	mandatory []param
}{
	errMsg:   {"ERR", []param{errorCode}},
	ntfy:     {"NTFY", []param{status}},
	data:     {"DATA", []param{protocolData}},
	duna:     {"DUNA", []param{affectedPointCode}},
	dava:     {"DAVA", []param{affectedPointCode}},
	daud:     {"DAUD", []param{affectedPointCode}},
	scon:     {"SCON", []param{affectedPointCode}},
	dupu:     {"DUPU", []param{affectedPointCode, userCause}},
	drst:     {"DRST", []param{affectedPointCode}},
	aspup:    {name: "ASPUP"},
	aspdn:    {name: "ASPDN"},
	beat:     {name: "BEAT"},
	aspupAck: {name: "ASPUP_ACK"},
	aspdnAck: {name: "ASPDN_ACK"},
	beatAck:  {name: "BEAT_ACK"},
	aspac:    {name: "ASPAC"},
	aspia:    {name: "ASPIA"},
	aspacAck: {name: "ASPAC_ACK"},
	aspiaAck: {name: "ASPIA_ACK"},
}

func (k kind) String() string {
	if known, ok := kinds[k]; ok {
		return known.name
	}
	if k == none {
		return "message"
	}
	return fmt.Sprintf("message of class %d and type %d", uint8(k>>8), uint8(k))
}

// A param is a parameter that we act on. They are sent in this order, which puts the network
// appearance first in DATA, where it must be (3.3.1).
type param uint8

const (
	errorCode param = iota
	status
	aspIdentifier
	trafficMode
	networkAppearance
	routingContext
	affectedPointCode
	userCause
	congestionLevel
	protocolData
	heartbeatData
	diagnostic
	paramCount
)

var formats = [paramCount]struct {
	tag  uint16
	name string
	fits func(size int) bool
}{
	errorCode:         {0x000c, "Error Code", oneWord},
	status:            {0x000d, "Status", oneWord},
	aspIdentifier:     {0x0011, "ASP Identifier", oneWord},
	trafficMode:       {0x000b, "Traffic Mode Type", oneWord},
	networkAppearance: {0x0200, "Network Appearance", oneWord},
	routingContext:    {0x0006, "Routing Context", someWords},
	affectedPointCode: {0x0012, "Affected Point Code", someWords},
	userCause:         {0x0204, "User/Cause", oneWord},
	congestionLevel:   {0x0205, "Congestion Indications", oneWord},
	protocolData:      {0x0210, "Protocol Data", func(size int) bool { return size >= labelSize }},
	heartbeatData:     {0x0009, "Heartbeat Data", anySize},
	diagnostic:        {0x0007, "Diagnostic Information", anySize},
}

func oneWord(size int) bool   { return size == 4 }
func someWords(size int) bool { return size > 0 && size%4 == 0 }
func anySize(int) bool        { return true }

func (p param) String() string { return formats[p].name }

// params holds the values of a message's parameters, with nil for one that is absent.
type params [paramCount][]byte

// A message is a decoded view of received octets.
type message struct {
	kind   kind
	params params
	body   []byte // all that follows the header, unknown parameters included
}

// decode fills m from b, as far as it can be read.
func (m *message) decode(b []byte) *fault {
	*m = message{kind: none}
	if len(b) >= 4 {
		m.kind = kind(binary.BigEndian.Uint16(b[2:]))
	}
	if len(b) < headerSize {
		return faultf(protocolError, "it has %d octets, and the header alone has %d", len(b), headerSize)
	}
	if b[0] != version {
		return faultf(invalidVersion, "its version is %d, not %d", b[0], version)
	}
	// Senders differ on whether the length counts the last parameter's padding.
	length := uint64(binary.BigEndian.Uint32(b[4:]))
	if length < headerSize || length > uint64(len(b)) || len(b) > padded(int(length)) {
		return faultf(protocolError, "it has %d octets, and its header says %d", len(b), length)
	}
	known, ok := kinds[m.kind]
	switch {
	case m.kind>>8 > lastClass:
		return faultf(unsupportedClass, "only classes 0 to %d are in use here, so routing keys must be configured", lastClass)
	case !ok:
		return faultf(unsupportedType, "its class has no such type")
	}
	m.body = b[headerSize:length]
	if f := m.params.decode(m.body); f != nil {
		return f
	}
	for _, p := range known.mandatory {
		if m.params[p] == nil {
			return faultf(missingParameter, "it has no %v", p)
		}
	}
	return nil
}

func (ps *params) decode(b []byte) *fault {
	for len(b) > 0 {
		if len(b) < paramHeaderSize {
			return faultf(parameterFieldError, "%d octets follow its last parameter", len(b))
		}
		tag, length := binary.BigEndian.Uint16(b), int(binary.BigEndian.Uint16(b[2:]))
		if length < paramHeaderSize || length > len(b) {
			return faultf(parameterFieldError, "parameter %#04x has length %d, with %d octets left", tag, length, len(b))
		}
		if f := ps.set(tag, b[paramHeaderSize:length]); f != nil {
			return f
		}
		b = b[min(padded(length), len(b)):]
	}
	return nil
}

// set passes over a parameter that we do not know, since vendors add their own.
func (ps *params) set(tag uint16, value []byte) *fault {
	for p := range paramCount {
		switch {
		case formats[p].tag != tag:
			continue
		case ps[p] != nil:
			return faultf(unexpectedParameter, "it has %v twice", p)
		case !formats[p].fits(len(value)):
			return faultf(parameterFieldError, "its %v cannot have %d octets", p, len(value))
		}
		ps[p] = value
		break
	}
	return nil
}

// transfer returns the content of a DATA message, which points into the received octets.
func (m *message) transfer() mtp3.Message {
	b := m.params[protocolData]
	return mtp3.Message{
		OPC:      mtp3.PointCode(number(b)),
		DPC:      mtp3.PointCode(number(b[4:])),
		Service:  mtp3.Service(b[8]),
		Network:  mtp3.Network(b[9]),
		Priority: b[10],
		SLS:      b[11],
		Data:     b[labelSize:],
	}
}

func appendMessage(b []byte, k kind, ps *params) []byte {
	return finish(ps.append(appendHeader(b, k)), len(b))
}

// appendData adds a DATA message with m's label and data after the given parameters.
func appendData(b []byte, ps *params, m mtp3.Message) []byte {
	start := len(b)
	b = ps.append(appendHeader(b, data))
	b = appendParamHeader(b, protocolData, labelSize+len(m.Data))
	b = binary.BigEndian.AppendUint32(b, uint32(m.OPC))
	b = binary.BigEndian.AppendUint32(b, uint32(m.DPC))
	b = append(b, byte(m.Service), byte(m.Network), m.Priority, m.SLS)
	return finish(appendPadded(b, m.Data), start)
}

// appendBeatAck adds the answer to a BEAT, which returns its body unchanged.
func appendBeatAck(b, body []byte) []byte {
	return finish(appendPadded(appendHeader(b, beatAck), body), len(b))
}

func appendHeader(b []byte, k kind) []byte {
	return append(b, version, 0, byte(k>>8), byte(k), 0, 0, 0, 0)
}

// finish fills in the length of the message that begins at start.
func finish(b []byte, start int) []byte {
	binary.BigEndian.PutUint32(b[start+4:], uint32(len(b)-start))
	return b
}

func (ps *params) append(b []byte) []byte {
	for p, value := range ps {
		if value != nil {
			b = appendPadded(appendParamHeader(b, param(p), len(value)), value)
		}
	}
	return b
}

func appendParamHeader(b []byte, p param, size int) []byte {
	b = binary.BigEndian.AppendUint16(b, formats[p].tag)
	return binary.BigEndian.AppendUint16(b, uint16(paramHeaderSize+size))
}

func appendPadded(b, value []byte) []byte {
	var zeros [3]byte
	return append(append(b, value...), zeros[:padded(len(value))-len(value)]...)
}

func padded(size int) int { return (size + 3) &^ 3 }

// number reads the first 32-bit word of a value.
func number(value []byte) uint32 { return binary.BigEndian.Uint32(value) }

// word makes a value of one 32-bit word.
func word[N ~uint32](n N) []byte { return binary.BigEndian.AppendUint32(nil, uint32(n)) }

func optionalWord(n *uint32) []byte {
	if n == nil {
		return nil
	}
	return word(*n)
}
