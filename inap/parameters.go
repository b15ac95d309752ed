package inap

import (
	"encoding/binary"
	"fmt"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A Leg is a party to a call.
type Leg uint8

// The legs of a call with two parties.
const (
	CallingLeg Leg = 1
	CalledLeg  Leg = 2
)

// The SCF names a leg as sendingSideID and the SSF as receivingSideID. Either is read as the other.
var sendingSide, receivingSide = legForm(0), legForm(1)

func legForm(side uint32) *form[Leg] {
	write := func(b []byte, tag ber.Tag, leg Leg) []byte {
		return ber.Nest(b, tag, func(b []byte) []byte { return ber.Append(b, ber.Context(side), []byte{byte(leg)}) })
	}
	return &form[Leg]{read: readLeg, write: write, text: show[Leg], isSet: nonZero[Leg]}
}

func readLeg(e ber.Element) (leg Leg, err error) {
	if e.Tag.IsConstructed() {
		if e, _, err = ber.Read(e.Value); err != nil {
			return 0, err
		}
	}
	b, err := e.Bytes()
	if err != nil || len(b) != 1 {
		return 0, fmt.Errorf("%x is not a leg, which has one octet", e.Value)
	}
	return Leg(b[0]), nil
}

var (
	category = stringOf(isup.ParseCategory, isup.Category.Append, show, nonZero)
	cause    = stringOf(isup.ParseCause, isup.Cause.Append, causeText, func(c isup.Cause) bool { return c.Value != 0 })

	normalUnspecified = isup.Cause{Value: 31}
)

func causeText(c isup.Cause) string {
	if c.Standard != 0 { // the names are ITU's
		return fmt.Sprintf("%d, coding standard %d", c.Value, c.Standard)
	}
	return fmt.Sprintf("%d (%v)", c.Value, c.Value)
}

// A Redirection is ISUP's redirection information. The reasons are 0 unknown, 1 busy, 2 no reply,
// 3 unconditional, 4 and 5 deflected while and before ringing, and 6 not reachable.
//
//	8 7 6 5           4   3 2 1
//	original reason | 0 | indicator
//	reason          | 0 | counter
type Redirection struct {
	Indicator      uint8 // 3 diverted, 4 diverted and all of it withheld; 1 and 2 likewise for rerouted
	OriginalReason uint8
	Counter        uint8
	Reason         uint8
}

var redirection = stringOf(parseRedirection, Redirection.append, Redirection.text, nonZero)

func parseRedirection(b []byte) (Redirection, error) {
	if len(b) == 0 {
		return Redirection{}, errEmpty
	}
	r := Redirection{Indicator: b[0] & 7, OriginalReason: b[0] >> 4}
	if len(b) > 1 {
		r.Counter, r.Reason = b[1]&7, b[1]>>4
	}
	return r, nil
}

func (r Redirection) append(b []byte) []byte {
	return append(b, r.OriginalReason<<4|r.Indicator&7, r.Reason<<4|r.Counter&7)
}

func (r Redirection) text() string {
	return fmt.Sprintf("indicator %d, original reason %d, counter %d, reason %d", r.Indicator, r.OriginalReason, r.Counter, r.Reason)
}

// A Bearer is a bearer capability, in the octets of ISUP's user service information.
type Bearer []byte

// The information transfer capabilities, in the lower five bits of a Bearer's first octet.
const (
	transferSpeech  = 0x00
	transferDigital = 0x08
	transferAudio   = 0x10
)

// NewBearer returns the bearer of a 64 kbit/s circuit for the medium.
func NewBearer(m isup.Medium) Bearer {
	const lastOctet, circuit64k = 0x80, 0x90
	switch m {
	case isup.MediumSpeech:
		return Bearer{lastOctet | transferSpeech, circuit64k}
	case isup.MediumAudio:
		return Bearer{lastOctet | transferAudio, circuit64k}
	}
	return Bearer{lastOctet | transferDigital, circuit64k}
}

// Medium returns the medium that the bearer needs. An absent one is speech.
func (b Bearer) Medium() isup.Medium {
	switch {
	case len(b) == 0 || b[0]&0x1f == transferSpeech:
		return isup.MediumSpeech
	case b[0]&0x1f == transferAudio:
		return isup.MediumAudio
	}
	return isup.MediumUnrestricted64k
}

var (
	bearerCapability = octetsOf(func(b Bearer) string { return hexText(b) })
	// bearerAsMedium is ITU's other way to give it.
	bearerAsMedium = stringOf(
		func(b []byte) (Bearer, error) {
			m, err := isup.ParseMedium(b)
			return NewBearer(m), err
		},
		func(v Bearer, b []byte) []byte { return v.Medium().Append(b) },
		func(v Bearer) string { return show(v.Medium()) }, bearerCapability.isSet)
)

// A Location is where a mobile subscriber is.
type Location struct {
	VLR    isup.Number // of the visitor location register
	Number isup.Number // a location number
	Cell   Cell
}

func (l *Location) layout() group {
	return sequence(
		optional(1, "vlr-number", mobileNumber.at(&l.VLR)),
		optional(2, "locationNumber", number.at(&l.Number)),
		optional(3, "cellGlobalIdOrServiceAreaIdOrLAI", choice(
			optional(0, "cellGlobalId", cell.at(&l.Cell)).when(l.Cell.ID != 0),
			optional(1, "lai", cell.at(&l.Cell)),
		)),
	)
}

// A Cell is a cell global identity or, with no ID, a location area.
type Cell struct {
	MCC, MNC string // the mobile country code, and the network code of two or three digits
	Area, ID uint16
}

// String gives the four parts with hyphens between them, as in 234-15-4660-22136.
func (c Cell) String() string { return fmt.Sprintf("%s-%s-%d-%d", c.MCC, c.MNC, c.Area, c.ID) }

var cell = stringOf(parseCell, Cell.append, Cell.String, func(c Cell) bool { return c.MCC != "" })

// parseCell reads these half octets, the lower first, and then the area and the ID:
//
//	MCC 1, MCC 2, MCC 3, MNC 3 or a filler, MNC 1, MNC 2
func parseCell(b []byte) (Cell, error) {
	const areaSize, cellSize = 5, 7
	if len(b) != areaSize && len(b) != cellSize {
		return Cell{}, fmt.Errorf("%d octets are neither a location area's %d nor a cell's %d", len(b), areaSize, cellSize)
	}
	first, network := decimal.unpack(b, 4), decimal.unpack(b[2:], 2)
	if len(first) < 3 || len(network) < 2 {
		return Cell{}, fmt.Errorf("%x lacks digits of the country or the network", b[:3])
	}
	c := Cell{MCC: first[:3], MNC: network + first[3:], Area: binary.BigEndian.Uint16(b[3:])}
	if len(b) == cellSize {
		c.ID = binary.BigEndian.Uint16(b[areaSize:])
	}
	return c, nil
}

func (c Cell) append(b []byte) []byte {
	network := fmt.Sprintf("%02.3s", c.MNC)
	b = decimal.pack(b, fmt.Sprintf("%03.3s", c.MCC)+network[2:], filler)
	b = binary.BigEndian.AppendUint16(decimal.pack(b, network[:2], filler), c.Area)
	if c.ID != 0 {
		b = binary.BigEndian.AppendUint16(b, c.ID)
	}
	return b
}
