package packet

import (
	"encoding/binary"
	"fmt"
)

// A Type says what a chunk is.
type Type uint8

// The chunk types of SCTP without extensions.
const (
	Data             Type = 0
	Init             Type = 1
	InitAck          Type = 2
	Sack             Type = 3
	Heartbeat        Type = 4
	HeartbeatAck     Type = 5
	Abort            Type = 6
	Shutdown         Type = 7
	ShutdownAck      Type = 8
	Error            Type = 9
	CookieEcho       Type = 10
	CookieAck        Type = 11
	ShutdownComplete Type = 14
)

// Skippable says whether a receiver that does not know the type goes on to the next chunk.
func (t Type) Skippable() bool { return t&0x80 != 0 }

// Reportable says whether a receiver that does not know the type tells the sender so.
func (t Type) Reportable() bool { return t&0x40 != 0 }

// Flags mean something different in each type of chunk.
type Flags uint8

// The flags.
const (
	Reflected Flags = 1 // ABORT and SHUTDOWN COMPLETE: the tag is the sender's own

	LastFragment  Flags = 1 // DATA
	FirstFragment Flags = 2
	Unordered     Flags = 4
)

// A Chunk is one unit of a packet.
type Chunk struct {
	Type  Type
	Flags Flags
	Value []byte
}

func asChunk(item []byte) Chunk {
	return Chunk{Type(item[0]), Flags(item[1]), item[itemHeaderSize:]}
}

// Append adds the chunk and its padding to b.
func (c Chunk) Append(b []byte) []byte {
	b = appendItem(b, uint16(c.Type)<<8|uint16(c.Flags), c.Value)
	return append(b, zeros[:padding(len(c.Value))]...)
}

// IsReflected says whether the chunk's packet bears the tag of its sender, not of its receiver.
func (c Chunk) IsReflected() bool {
	return (c.Type == Abort || c.Type == ShutdownComplete) && c.Flags&Reflected != 0
}

// NewHeartbeat makes a HEARTBEAT, whose information the peer sends back.
func NewHeartbeat(info []byte) Chunk {
	const heartbeatInfo = 1
	return Chunk{Type: Heartbeat, Value: appendItem(nil, heartbeatInfo, info)}
}

// A DataHeader starts the value of a DATA chunk.
//
//	| transmission sequence number |
//	|    stream    |   sequence    |
//	| payload protocol identifier  |
type DataHeader struct {
	TSN              uint32
	Stream, Sequence uint16
	PPID             uint32
}

const dataHeaderSize = 12

// DataHeader reads the start of a DATA chunk. It returns false if no user data follows.
func (c Chunk) DataHeader() (DataHeader, bool) {
	if len(c.Value) <= dataHeaderSize {
		return DataHeader{}, false
	}
	be, v := binary.BigEndian, c.Value
	return DataHeader{be.Uint32(v), be.Uint16(v[4:]), be.Uint16(v[6:]), be.Uint32(v[8:])}, true
}

// Append adds the header to b.
func (h DataHeader) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, h.TSN)
	b = binary.BigEndian.AppendUint16(b, h.Stream)
	b = binary.BigEndian.AppendUint16(b, h.Sequence)
	return binary.BigEndian.AppendUint32(b, h.PPID)
}

// A Cause is the reason that an ABORT or ERROR gives.
type Cause uint16

// The causes that the adapter sends.
const (
	InvalidStream     Cause = 1
	UnrecognisedChunk Cause = 6
	UserAbort         Cause = 12
	ProtocolViolation Cause = 13
)

var causeNames = map[Cause]string{
	0: "no cause given", InvalidStream: "invalid stream", 2: "missing parameter", 3: "stale cookie",
	4: "out of resources", 5: "unresolvable address", UnrecognisedChunk: "unrecognised chunk",
	7: "invalid parameter", 8: "unrecognised parameters", 9: "no user data",
	10: "cookie received while shutting down", 11: "restart with new addresses",
	UserAbort: "asked for by its user", ProtocolViolation: "protocol violation",
	14: "restart from another UDP port",
}

func (c Cause) String() string {
	if name, ok := causeNames[c]; ok {
		return name
	}
	return fmt.Sprintf("cause %d", uint16(c))
}

// In makes an ABORT or ERROR chunk that gives this cause.
func (c Cause) In(t Type, detail []byte) Chunk {
	return Chunk{Type: t, Value: appendItem(nil, uint16(c), detail)}
}

// Cause returns the first cause in an ABORT or ERROR, or zero.
func (c Chunk) Cause() Cause {
	if item, _ := cutItem(c.Value); item != nil {
		return Cause(binary.BigEndian.Uint16(item))
	}
	return 0
}
