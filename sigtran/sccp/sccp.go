// Package sccp is the connectionless service of the Signalling Connection Control Part, which
// stands on MTP3 and carries TCAP. It addresses a subsystem, either by point code and subsystem
// number (SSN) or by a global title, a number that is translated on the way.
//
// A [Codec] reads and writes messages, a [Reassembler] joins their segments, and a [Router] is the
// SCCP of one signalling point.
package sccp

import "fmt"

// A Variant is a family of standards. They differ in the layout of an address.
type Variant uint8

// The variants.
const (
	ITU Variant = iota
	ANSI
)

// An SSN is a subsystem number. Zero is none.
type SSN uint8

// A MessageType is the first octet of a message.
type MessageType uint8

// The connectionless messages: unitdata, plain, extended and long, each with the service message
// that returns it.
const (
	UDT   MessageType = 0x09
	UDTS  MessageType = 0x0a
	XUDT  MessageType = 0x11
	XUDTS MessageType = 0x12
	LUDT  MessageType = 0x13
	LUDTS MessageType = 0x14
)

const (
	connectionRequest MessageType = 0x01
	connectionRefused MessageType = 0x03
	released          MessageType = 0x04
	releaseComplete   MessageType = 0x05
)

var typeNames = [...]string{
	1: "CR", "CC", "CREF", "RLSD", "RLC", "DT1", "DT2", "AK", "UDT", "UDTS",
	"ED", "EA", "RSR", "RSC", "ERR", "IT", "XUDT", "XUDTS", "LUDT", "LUDTS",
}

func (t MessageType) String() string {
	if t.known() {
		return typeNames[t]
	}
	return fmt.Sprintf("message type %#02x", uint8(t))
}

// IsReturn reports whether the message brings back data that could not be delivered.
func (t MessageType) IsReturn() bool { return t == UDTS || t == XUDTS || t == LUDTS }

func (t MessageType) known() bool { return t > 0 && int(t) < len(typeNames) }

func (t MessageType) connectionless() bool { return t == UDT || t == UDTS || t.extended() }

// extended messages have a hop counter and an optional part.
func (t MessageType) extended() bool { return t >= XUDT && t <= LUDTS }

// width is the size of a pointer, and of the data's length.
func (t MessageType) width() int {
	if t == LUDT || t == LUDTS {
		return 2
	}
	return 1
}

// returned is the type of the service message that returns a UDT, XUDT or LUDT.
func (t MessageType) returned() MessageType { return t + 1 }

// A ReturnCause says why a message could not be delivered. The errors of [Router.Send] wrap one.
type ReturnCause uint8

// The return causes.
const (
	NoTranslationForNature ReturnCause = iota
	NoTranslationForAddress
	SubsystemCongestion
	SubsystemFailure
	UnequippedUser
	MTPFailure
	NetworkCongestion
	Unqualified
	TransportError
	LocalError
	CannotReassemble
	SCCPFailure
	HopCounterViolation
	SegmentationNotSupported
	SegmentationFailure
)

var causeNames = [...]string{
	"no translation for an address of such nature", "no translation for this address",
	"subsystem congestion", "subsystem failure", "unequipped user", "MTP failure",
	"network congestion", "unqualified", "error in message transport", "error in local processing",
	"destination cannot reassemble", "SCCP failure", "hop counter violation",
	"segmentation not supported", "segmentation failure",
}

func (c ReturnCause) Error() string {
	if int(c) < len(causeNames) {
		return causeNames[c]
	}
	return fmt.Sprintf("return cause %d", uint8(c))
}
