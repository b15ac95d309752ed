package m2pa

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A message is two headers, and then a link status, a signal unit or nothing (2.1 to 2.3):
//
//	| version |  spare  |  class  |  type   |
//	|     length, the headers' included     |
//	| unused  |             BSN             |
//	| unused  |             FSN             |
//	|  state, and filler   or   priority, SIO and SIF
const (
	version    = 1
	class      = 11
	headerSize = 16

	typeUserData   = 1
	typeLinkStatus = 2
)

// A sequence is a sequence number, which wraps at 24 bits.
type sequence uint32

// lastSequence is where both counts stand on a new link, so that its first message is number 0.
const lastSequence sequence = 1<<24 - 1

func (s sequence) plus(n int) sequence { return (s + sequence(n)) & lastSequence }

// since returns how many numbers s is ahead of an earlier one.
func (s sequence) since(earlier sequence) int { return int((s - earlier) & lastSequence) }

// A status is the state that a Link Status message gives (2.3.2).
type status uint32

const (
	noStatus status = iota // the message is User Data
	alignment
	provingNormal
	provingEmergency
	ready
	processorOutage
	processorRecovered
	busy
	busyEnded
	outOfService
)

// The streams (4.1.2).
const statusStream, dataStream uint16 = 0, 1

// An msu is a message signal unit, from its service information octet on.
type msu []byte

type message struct {
	bsn, fsn sequence
	status   status
	unit     msu // nil in a Link Status, and in a bare acknowledgement
}

var errVersion = fmt.Errorf("only version %d is supported", version)

// decode returns a message that points into b.
func decode(b []byte) (message, error) {
	be := binary.BigEndian
	switch {
	case len(b) < headerSize:
		return message{}, fmt.Errorf("it has %d octets, and the headers alone have %d", len(b), headerSize)
	case b[2] != class:
		return message{}, fmt.Errorf("its class is %d, not %d: is the peer speaking M2PA?", b[2], class)
	case b[0] != version:
		return message{}, fmt.Errorf("its version is %d: %w", b[0], errVersion)
	case uint64(be.Uint32(b[4:])) != uint64(len(b)):
		return message{}, fmt.Errorf("it has %d octets, and its header says %d", len(b), be.Uint32(b[4:]))
	}
	m := message{bsn: sequence(be.Uint32(b[8:])) & lastSequence, fsn: sequence(be.Uint32(b[12:])) & lastSequence}
	switch body := b[headerSize:]; {
	case b[3] == typeUserData && len(body) > 1:
		m.unit = body[1:] // the priority octet is spare outside Japan
	case b[3] == typeUserData:
	case b[3] != typeLinkStatus:
		return message{}, fmt.Errorf("there is no message type %d", b[3])
	case len(body) < 4:
		return message{}, errors.New("it is a Link Status with no state")
	default:
		if m.status = status(be.Uint32(body)); m.status == noStatus || m.status > outOfService {
			return message{}, fmt.Errorf("there is no link state %d", m.status)
		}
	}
	return m, nil
}

func (m message) append(b []byte) []byte {
	be, start := binary.BigEndian, len(b)
	b = append(b, version, 0, class, typeUserData, 0, 0, 0, 0)
	b = be.AppendUint32(be.AppendUint32(b, uint32(m.bsn)), uint32(m.fsn))
	switch {
	case m.status != noStatus:
		b[start+3] = typeLinkStatus
		b = be.AppendUint32(b, uint32(m.status))
	case m.unit != nil:
		b = append(append(b, 0), m.unit...)
	}
	be.PutUint32(b[start+4:], uint32(len(b)-start))
	return b
}
