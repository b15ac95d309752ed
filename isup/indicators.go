package isup

import "fmt"

// A CalledStatus is what is known of the called party's line.
type CalledStatus uint8

// The called party's statuses.
const (
	StatusNoIndication CalledStatus = iota
	StatusSubscriberFree
	StatusConnectWhenFree
	StatusExcessiveDelay // ANSI
)

// A BackwardCall is the backward call indicators of an ACM or a CON.
//
//	   8    7            6     5         4       3        2          1
//	end-to-end method | category      | status        | charge
//	SCCP method       | echo | access | holding | ISUP | end-to-end | interworking
type BackwardCall struct {
	Charge              uint8 // 0 no indication, 1 no charge, 2 charge
	Status              CalledStatus
	Category            uint8 // 0 no indication, 1 ordinary subscriber, 2 payphone
	EndToEndMethod      uint8
	Interworking        bool // some part of the path does not use SS7
	EndToEndInformation bool
	ISUPAllTheWay       bool
	Holding             bool
	ISDNAccess          bool
	EchoControl         bool // an incoming echo control device is included
	SCCPMethod          uint8
}

// ParseBackwardCall reads the backward call indicators.
func ParseBackwardCall(b []byte) (BackwardCall, error) {
	if len(b) < 2 {
		return BackwardCall{}, errShort("backward call indicators", b, 2)
	}
	return BackwardCall{
		Charge:              b[0] & 3,
		Status:              CalledStatus(b[0] >> 2 & 3),
		Category:            b[0] >> 4 & 3,
		EndToEndMethod:      b[0] >> 6,
		Interworking:        b[1]&0x01 != 0,
		EndToEndInformation: b[1]&0x02 != 0,
		ISUPAllTheWay:       b[1]&0x04 != 0,
		Holding:             b[1]&0x08 != 0,
		ISDNAccess:          b[1]&0x10 != 0,
		EchoControl:         b[1]&0x20 != 0,
		SCCPMethod:          b[1] >> 6,
	}, nil
}

// Append adds the backward call indicators to b.
func (c BackwardCall) Append(b []byte) []byte {
	return append(b,
		c.Charge&3|byte(c.Status)&3<<2|c.Category&3<<4|c.EndToEndMethod<<6,
		bit(c.Interworking, 0x01)|bit(c.EndToEndInformation, 0x02)|bit(c.ISUPAllTheWay, 0x04)|
			bit(c.Holding, 0x08)|bit(c.ISDNAccess, 0x10)|bit(c.EchoControl, 0x20)|c.SCCPMethod<<6)
}

// An Event is what a CPG reports.
type Event uint8

// The events.
const (
	EventAlerting Event = iota + 1
	EventProgress
	EventInBand // a tone or an announcement can be heard
	EventForwardedBusy
	EventForwardedNoReply
	EventForwardedUnconditional
)

const eventRestricted = 0x80

// ParseEvent reads the event information, without the bit that restricts its presentation.
func ParseEvent(b []byte) (Event, error) {
	octet, err := firstOctet(ParamEventInformation, b)
	return Event(octet &^ eventRestricted), err
}

// Append adds the event information to b.
func (e Event) Append(b []byte) []byte { return append(b, byte(e)) }

// A Medium is the transmission medium that a call requires.
type Medium uint8

// The media of a single circuit.
const (
	MediumSpeech          Medium = 0
	MediumUnrestricted64k Medium = 2
	MediumAudio           Medium = 3 // 3.1 kHz
)

// ParseMedium reads the transmission medium requirement.
func ParseMedium(b []byte) (Medium, error) {
	octet, err := firstOctet(ParamTransmissionMedium, b)
	return Medium(octet), err
}

// Append adds the transmission medium requirement to b.
func (m Medium) Append(b []byte) []byte { return append(b, byte(m)) }

// A Category is the kind of party that calls.
type Category uint8

// The categories in common use.
const (
	CategoryUnknown  Category = 0
	CategoryOrdinary Category = 10
	CategoryPriority Category = 11
	CategoryData     Category = 12
	CategoryTest     Category = 13
	CategoryPayphone Category = 15
)

// ParseCategory reads the calling party's category.
func ParseCategory(b []byte) (Category, error) {
	octet, err := firstOctet(ParamCallingPartyCategory, b)
	return Category(octet), err
}

// Append adds the calling party's category to b.
func (c Category) Append(b []byte) []byte { return append(b, byte(c)) }

func firstOctet(code Code, b []byte) (byte, error) {
	if len(b) < 1 {
		return 0, errShort(code.String(), b, 1)
	}
	return b[0], nil
}

func bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

func errShort(what string, b []byte, least int) error {
	return fmt.Errorf("%s: has %d octets, and needs at least %d", what, len(b), least)
}
