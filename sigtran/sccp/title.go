package sccp

import (
	"fmt"
	"strings"
)

// A Form says which fields stand before a global title's digits.
type Form uint8

// The forms, numbered as ITU's global title indicator is. ANSI has FormType and FormPlan; a title
// of FormFull is written there as FormPlan, without its nature.
const (
	FormNone   Form = iota
	FormNature      // nature of address
	FormType        // translation type; an odd number of digits gains a final 0
	FormPlan        // translation type and numbering plan
	FormFull        // translation type, numbering plan and nature of address
)

// A Plan is a numbering plan.
type Plan uint8

// The common numbering plans.
const (
	PlanISDN       Plan = 1 // E.164
	PlanLandMobile Plan = 6 // E.212
	PlanISDNMobile Plan = 7 // E.214
)

// A Nature says how much of a number the digits are.
type Nature uint8

// The common natures of address.
const (
	NatureSubscriber    Nature = 1
	NatureNational      Nature = 3
	NatureInternational Nature = 4
)

// A GlobalTitle is a number that stands for a destination. The zero value is none.
type GlobalTitle struct {
	Form            Form
	TranslationType uint8
	Plan            Plan
	Nature          Nature
	Digits          string // 0 to 9 and A to F

	// What a peer wrote that means nothing to us, so that it gets its title back as it was.
	filler      uint8 // the half octet after an odd number of digits
	spare       uint8 // the bit above the nature
	scheme      uint8 // the encoding scheme, if otherScheme
	otherScheme bool  // the scheme is not the BCD that suits the number of digits
}

// E164 returns the usual title for an international number, given without its plus sign.
func E164(digits string) GlobalTitle {
	return GlobalTitle{Form: FormFull, Plan: PlanISDN, Nature: NatureInternational, Digits: digits}
}

const (
	signals = "0123456789ABCDEF"

	oddBit     = 0x80 // beside the nature, in FormNature
	schemeOdd  = 1
	schemeEven = 2
)

// is reports whether a received title names the same number as ours. Networks differ in the other
// fields, and change them on the way.
func (t GlobalTitle) is(ours GlobalTitle) bool {
	extra, ok := strings.CutPrefix(t.Digits, ours.Digits)
	padded := t.Form == FormType && extra == "0"
	return ours.Form != FormNone && ok && (extra == "" || padded)
}

func (t GlobalTitle) bcdScheme() uint8 {
	if len(t.Digits)%2 == 1 {
		return schemeOdd
	}
	return schemeEven
}

func readTitle(c *cursor, form Form) GlobalTitle {
	t := GlobalTitle{Form: form}
	if form == FormNature {
		octet := c.octet()
		t.Nature = Nature(octet &^ oddBit)
		t.readDigits(c, octet&oddBit != 0)
		if len(t.Digits) == 0 {
			t.spare = octet & oddBit
		}
		return t
	}
	t.TranslationType = c.octet()
	if form == FormType {
		t.readDigits(c, false)
		return t
	}
	octet := c.octet()
	t.Plan = Plan(octet >> 4)
	if form == FormFull {
		nature := c.octet()
		t.Nature, t.spare = Nature(nature&^oddBit), nature&oddBit
	}
	scheme := octet & 0x0f
	if t.readDigits(c, scheme == schemeOdd); scheme != t.bcdScheme() {
		t.scheme, t.otherScheme = scheme, true
	}
	return t
}

func (t *GlobalTitle) readDigits(c *cursor, odd bool) {
	digits := make([]byte, 0, 32)
	for _, octet := range c.take(len(c.rest)) {
		digits = append(digits, signals[octet&0x0f], signals[octet>>4])
	}
	if last := len(digits) - 1; odd && last > 0 {
		digits, t.filler = digits[:last], uint8(strings.IndexByte(signals, digits[last]))
	}
	t.Digits = string(digits)
}

func (t GlobalTitle) append(b []byte) ([]byte, error) {
	scheme := t.bcdScheme()
	if t.otherScheme {
		scheme = t.scheme
	}
	nature := uint8(t.Nature)&^oddBit | t.spare
	switch t.Form {
	case FormNone:
		return b, nil
	case FormNature:
		b = append(b, flag(scheme == schemeOdd, oddBit)|nature)
	case FormType:
		b = append(b, t.TranslationType)
	case FormPlan:
		b = append(b, t.TranslationType, uint8(t.Plan)<<4|scheme)
	case FormFull:
		b = append(b, t.TranslationType, uint8(t.Plan)<<4|scheme, nature)
	default:
		return b, fmt.Errorf("global title %s has form %d, and %d is the highest", t.Digits, t.Form, FormFull)
	}
	return t.appendDigits(b)
}

func (t GlobalTitle) appendDigits(b []byte) ([]byte, error) {
	for i, digit := range []byte(t.Digits) {
		value := strings.IndexByte(signals, digit)
		switch {
		case value < 0:
			return b, fmt.Errorf("global title %q holds %q: use only 0 to 9 and A to F", t.Digits, digit)
		case i%2 == 0:
			b = append(b, t.filler<<4|byte(value))
		default:
			b[len(b)-1] = byte(value)<<4 | b[len(b)-1]&0x0f
		}
	}
	return b, nil
}
