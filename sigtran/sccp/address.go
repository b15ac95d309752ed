package sccp

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// An Address names a subsystem. One that was decoded is encoded again octet for octet, spare bits
// and all, and those bits take part in ==.
type Address struct {
	PointCode    mtp3.PointCode
	HasPointCode bool
	SSN          SSN
	Title        GlobalTitle
	RouteOnTitle bool // otherwise on the point code and SSN

	// The top bit of the indicator is not the variant's usual one. ITU leaves it to each nation. In
	// ANSI it is then clear, which makes the address an international one, laid out as ITU's.
	unusual bool
	zeroSSN bool   // the SSN is present, and says "not known"
	spare   uint8  // the bits above a 14-bit point code
	excess  string // octets after the last field
}

// String gives the parts that are present, the one to route on first: "PC 2 SSN 241", or
// "GT 441632960001 SSN 146".
func (a Address) String() string {
	var parts []string
	title := a.Title.Form != FormNone
	if title && a.RouteOnTitle {
		parts = append(parts, "GT "+a.Title.Digits)
	}
	if a.HasPointCode {
		parts = append(parts, fmt.Sprintf("PC %d", a.PointCode))
	}
	if a.SSN != 0 {
		parts = append(parts, fmt.Sprintf("SSN %d", a.SSN))
	}
	if title && !a.RouteOnTitle {
		parts = append(parts, "GT "+a.Title.Digits)
	}
	if parts == nil {
		return "no address"
	}
	return strings.Join(parts, " ")
}

// orAt gives a point code to an address that needs one and has none.
func (a Address) orAt(pc mtp3.PointCode) Address {
	if !a.RouteOnTitle && !a.HasPointCode {
		a.PointCode, a.HasPointCode = pc, true
	}
	return a
}

// An address starts with its indicator. The fields follow in the order of their bits.
//
//	       8          7         6 5 4 3        2            1
//	ITU    national   on SSN    title's form   SSN          point code
//	ANSI   national   on SSN    title's form   point code   SSN
const (
	nationalBit = 0x80
	onSSNBit    = 0x40
	formShift   = 2

	ansiFormPlan = 1
)

// layout returns the codec whose rules an address follows.
func (c Codec) layout(a Address) Codec {
	if c.Variant == ANSI && a.unusual {
		return Codec{ITU, mtp3.Bits14}
	}
	return c
}

func (v Variant) presenceBits() (pointCode, ssn uint8) {
	if v == ANSI {
		return 2, 1
	}
	return 1, 2
}

func (v Variant) form(indicator uint8) (Form, error) {
	switch code := Form(indicator >> formShift & 0x0f); {
	case v == ANSI && code == ansiFormPlan:
		return FormPlan, nil
	case v == ANSI && code > FormType, code > FormFull:
		return 0, fmt.Errorf("global title indicator %d is not defined", code)
	default:
		return code, nil
	}
}

func (c Codec) readAddress(b []byte) (Address, error) {
	in := cursor{rest: b}
	indicator := in.octet()
	a := Address{RouteOnTitle: indicator&onSSNBit == 0, unusual: (indicator&nationalBit != 0) != (c.Variant == ANSI)}
	c = c.layout(a)
	form, err := c.Variant.form(indicator)
	if err != nil {
		return Address{}, err
	}
	pointCodeBit, ssnBit := c.Variant.presenceBits()
	for _, bit := range [...]uint8{1, 2} {
		switch indicator & bit {
		case pointCodeBit:
			field := in.number(c.pointCodeSize())
			a.PointCode, a.HasPointCode = mtp3.PointCode(field)&c.format().Max(), true
			a.spare = uint8(field >> c.format())
		case ssnBit:
			a.SSN = SSN(in.octet())
			a.zeroSSN = a.SSN == 0
		}
	}
	if form != FormNone {
		a.Title = readTitle(&in, form)
	}
	if in.short {
		return Address{}, fmt.Errorf("%d octets are too few for indicator %#02x: check the variant and the point code format", len(b), indicator)
	}
	a.excess = string(in.rest)
	return a, nil
}

func (c Codec) appendAddress(b []byte, a Address) ([]byte, error) {
	indicator := flag(a.unusual != (c.Variant == ANSI), nationalBit) | flag(!a.RouteOnTitle, onSSNBit)
	c = c.layout(a)
	code := uint8(a.Title.Form)
	switch {
	case a.HasPointCode && a.PointCode > c.format().Max():
		return b, fmt.Errorf("point code %d is above %d, the highest in %d bits", a.PointCode, c.format().Max(), c.format())
	case c.Variant == ANSI && a.Title.Form == FormNature:
		return b, fmt.Errorf("global title %s has only a nature of address: ANSI needs a translation type", a.Title.Digits)
	case c.Variant == ANSI && (a.Title.Form == FormPlan || a.Title.Form == FormFull):
		a.Title.Form, code = FormPlan, ansiFormPlan
	}
	pointCodeBit, ssnBit := c.Variant.presenceBits()
	indicator |= code<<formShift | flag(a.HasPointCode, pointCodeBit) | flag(a.SSN != 0 || a.zeroSSN, ssnBit)
	b = append(b, indicator)
	for _, bit := range [...]uint8{1, 2} {
		switch indicator & bit {
		case pointCodeBit:
			b = appendNumber(b, uint32(a.PointCode)|uint32(a.spare)<<c.format(), c.pointCodeSize())
		case ssnBit:
			b = append(b, byte(a.SSN))
		}
	}
	if a.Title.Form == FormNone {
		return append(b, a.excess...), nil
	}
	return a.Title.append(b)
}
