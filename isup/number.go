package isup

import "strings"

// A Nature says what a number's digits are relative to.
type Nature uint8

// The natures of address.
const (
	NatureSubscriber Nature = iota + 1
	NatureUnknown
	NatureNational
	NatureInternational
)

// A Presentation says whether the other party may see a number.
type Presentation uint8

// The presentations.
const (
	PresentationAllowed Presentation = iota
	PresentationRestricted
	PresentationUnavailable
)

// A Screening says who vouches for a number.
type Screening uint8

// The screenings. In the first three the user provided the number.
const (
	ScreeningUnverified Screening = iota
	ScreeningPassed
	ScreeningFailed
	ScreeningNetwork
)

// PlanISDN is the numbering plan of E.164.
const PlanISDN = 1

// A Number is a called, calling, connected, redirecting, redirection, original called, location
// or similar number. Those that lack a field have spare bits in its place, which are zero.
//
//	  8     7   6   5     4     3       2    1
//	odd   | nature of address
//	INN/NI| plan      | presentation | screening
//	second digit      | first digit                ...
type Number struct {
	Digits       string // 0 to 9 and A to E, without the stop digit
	Stop         bool   // the stop digit (ST) follows: the number is complete
	Nature       Nature
	Plan         uint8
	Presentation Presentation
	Screening    Screening
	// INNOrIncomplete is one bit with two meanings. In a called, redirection or location number,
	// routing to an internal network number (INN) is not allowed. A calling number is incomplete.
	INNOrIncomplete bool
}

const (
	oddDigits = 0x80
	stopDigit = 0xf
	digitSet  = "0123456789ABCDE"
)

// ParseNumber reads a number. Whatever follows a stop digit is ignored.
func ParseNumber(b []byte) (Number, error) {
	if len(b) < 2 {
		return Number{}, errShort("number", b, 2)
	}
	n := Number{
		Nature:          Nature(b[0] &^ oddDigits),
		INNOrIncomplete: b[1]&0x80 != 0,
		Plan:            b[1] >> 4 & 7,
		Presentation:    Presentation(b[1] >> 2 & 3),
		Screening:       Screening(b[1] & 3),
	}
	n.Digits, n.Stop = parseDigits(b[2:], b[0]&oddDigits != 0)
	return n, nil
}

// ParseSubsequentNumber reads the further digits of a SAM, and fills in only Digits and Stop.
func ParseSubsequentNumber(b []byte) (Number, error) {
	if len(b) < 1 {
		return Number{}, errShort("subsequent number", b, 1)
	}
	digits, stop := parseDigits(b[1:], b[0]&oddDigits != 0)
	return Number{Digits: digits, Stop: stop}, nil
}

func parseDigits(b []byte, odd bool) (digits string, stop bool) {
	count := 2 * len(b)
	if odd {
		count--
	}
	text := make([]byte, 0, 32)
	for i := range count {
		digit := b[i/2] >> (i % 2 * 4) & 0xf
		if digit == stopDigit {
			return string(text), true
		}
		text = append(text, digitSet[digit])
	}
	return string(text), false
}

// Append adds the number to b. Characters other than 0 to 9 and A to E are left out.
func (n Number) Append(b []byte) []byte {
	indicators := bit(n.INNOrIncomplete, 0x80) | n.Plan&7<<4 | byte(n.Presentation)&3<<2 | byte(n.Screening)&3
	return n.appendDigits(append(b, byte(n.Nature)&^oddDigits, indicators), len(b))
}

// AppendSubsequent adds Digits and Stop to b, as the subsequent number of a SAM.
func (n Number) AppendSubsequent(b []byte) []byte {
	return n.appendDigits(append(b, 0), len(b))
}

// appendDigits keeps the odd indicator, in b[first], true to the digits added so far.
func (n Number) appendDigits(b []byte, first int) []byte {
	add := func(digit byte) {
		if b[first]&oddDigits == 0 {
			b = append(b, digit)
		} else {
			b[len(b)-1] |= digit << 4
		}
		b[first] ^= oddDigits
	}
	for i := range len(n.Digits) {
		if digit := strings.IndexByte(digitSet, n.Digits[i]); digit >= 0 {
			add(byte(digit))
		}
	}
	if n.Stop {
		add(stopDigit)
	}
	return b
}
