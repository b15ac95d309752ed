package inap

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

// An alphabet gives the character for each value of a half octet. 15 ends the digits.
type alphabet string

const (
	decimal alphabet = "0123456789ABCDE"
	keypad  alphabet = "0123456789A*#DE"
	// mobile has * as 10 and # as 11, which an isup.Number knows as B and C.
	mobile alphabet = "0123456789BCADE"

	filler = 0xf
)

// unpack reads two digits an octet, the first in the lower half.
func (a alphabet) unpack(b []byte, count int) string {
	text := make([]byte, 0, 32)
	for i := range count {
		digit := b[i/2] >> (i % 2 * 4) & 0xf
		if digit == filler {
			break
		}
		text = append(text, a[digit])
	}
	return string(text)
}

// pack leaves out the characters that the alphabet lacks.
func (a alphabet) pack(b []byte, digits string, fill byte) []byte {
	low := true
	for i := range len(digits) {
		digit := strings.IndexByte(string(a), digits[i])
		switch {
		case digit < 0:
			continue
		case low:
			b = append(b, fill<<4|byte(digit))
		default:
			b[len(b)-1] = b[len(b)-1]&0xf | byte(digit)<<4
		}
		low = !low
	}
	return b
}

var errEmpty = errors.New("it is empty")

func hasDigits(n isup.Number) bool { return n.Digits != "" }
func plain(s string) string        { return s }

// The forms that numbers and digits take.
var (
	number        = stringOf(isup.ParseNumber, isup.Number.Append, numberText, hasDigits).needingValue()
	mobileNumber  = stringOf(parseMobileNumber, appendMobileNumber, numberText, hasDigits)
	address       = stringOf(parseAddress, appendAddress, numberText, hasDigits).needingValue()
	looseAddress  = stringOf(parseLooseAddress, appendAddress, numberText, hasDigits).needingValue()
	genericDigits = stringOf(parseGenericDigits, appendGenericDigits, plain, nonZero)
	keys          = stringOf(parseKeys, appendKeys, plain, nonZero)
	genericNumber = stringOf(parseGenericNumber, GenericNumber.append, GenericNumber.text,
		func(g GenericNumber) bool { return hasDigits(g.Number) })
	imsi = stringOf(
		func(b []byte) (string, error) { return decimal.unpack(b, 2*len(b)), nil },
		func(digits string, b []byte) []byte { return decimal.pack(b, digits, filler) }, plain, nonZero)
)

var natureNames = map[isup.Nature]string{
	isup.NatureSubscriber: "subscriber", isup.NatureUnknown: "unknown nature",
	isup.NatureNational: "national", isup.NatureInternational: "international",
}

func numberText(n isup.Number) string {
	remarks, ok := natureNames[n.Nature]
	if !ok {
		remarks = fmt.Sprint("nature ", uint8(n.Nature))
	}
	if n.Presentation == isup.PresentationRestricted {
		remarks += ", restricted"
	}
	if n.Stop {
		remarks += ", complete"
	}
	return fmt.Sprintf("%s (%s)", pick(hasDigits(n), n.Digits, "no digits"), remarks)
}

// A mobile network's number has a type and a plan where ISUP has a nature and a plan.
//
//	8   7 6 5   4 3 2 1
//	1 | type  | plan
//	second    | first digit ...
var (
	naturesByType = []isup.Nature{isup.NatureUnknown, isup.NatureInternational, isup.NatureNational, 5, isup.NatureSubscriber}
	mobilePlans   = [8]byte{0, 1, 2, 3, 4, 9, 8, 7} // by ISUP's; 9 is private and 8 national
)

// parseMobileNumber disregards bit 8, which some switches clear though no second octet follows.
func parseMobileNumber(b []byte) (isup.Number, error) {
	if len(b) == 0 {
		return isup.Number{}, errEmpty
	}
	n := isup.Number{Digits: mobile.unpack(b[1:], 2*len(b[1:])), Nature: isup.NatureUnknown}
	n.Plan = uint8(max(slices.Index(mobilePlans[:], b[0]&0xf), 0))
	if kind := int(b[0] >> 4 & 7); kind < len(naturesByType) {
		n.Nature = naturesByType[kind]
	}
	return n, nil
}

func appendMobileNumber(n isup.Number, b []byte) []byte {
	kind := byte(max(slices.Index(naturesByType, n.Nature), 0))
	return mobile.pack(append(b, 0x80|kind<<4|mobilePlans[n.Plan&7]), n.Digits, filler)
}

// A GenericNumber is a number with a qualifier that says what it is.
type GenericNumber struct {
	Qualifier uint8
	Number    isup.Number
}

// QualifierAdditionalCalling marks the number to present as the caller's.
const QualifierAdditionalCalling = 6

func parseGenericNumber(b []byte) (GenericNumber, error) {
	if len(b) == 0 {
		return GenericNumber{}, errEmpty
	}
	n, err := isup.ParseNumber(b[1:])
	return GenericNumber{b[0], n}, err
}

func (g GenericNumber) append(b []byte) []byte { return g.Number.Append(append(b, g.Qualifier)) }

func (g GenericNumber) text() string {
	return fmt.Sprintf("%s, qualifier %d", numberText(g.Number), g.Qualifier)
}

// parseAddress reads a generic number whose qualifier says nothing that the field's tag does not.
func parseAddress(b []byte) (isup.Number, error) {
	g, err := parseGenericNumber(b)
	return g.Number, err
}

func appendAddress(n isup.Number, b []byte) []byte { return GenericNumber{Number: n}.append(b) }

// parseLooseAddress also takes generic digits, which some SCPs send where a generic number is due.
// Nothing marks the format, so whatever makes sense as a generic number is one.
func parseLooseAddress(b []byte) (isup.Number, error) {
	const highestPlan, lastStandardNature, firstNationalNature = 6, 8, 112
	n, err := parseAddress(b)
	_, isCommon := natureNames[n.Nature]
	isDefined := n.Nature <= lastStandardNature || n.Nature >= firstNationalNature
	if err == nil && hasDigits(n) && b[0]>>5 != schemeOdd && b[0]>>5 != schemeIA5 &&
		(isCommon && n.Plan <= highestPlan || isDefined && n.Plan == isup.PlanISDN) {
		return n, nil
	}
	digits, digitsErr := parseGenericDigits(b)
	if digitsErr != nil {
		return n, err
	}
	return isup.Number{Digits: keysAsSignals.Replace(digits), Nature: isup.NatureUnknown, Plan: isup.PlanISDN}, nil
}

var keysAsSignals = strings.NewReplacer("*", "B", "#", "C")

// Generic digits have their encoding scheme in the top three bits of a first octet.
const (
	schemeEven = iota
	schemeOdd
	schemeIA5
)

func parseGenericDigits(b []byte) (string, error) {
	if len(b) == 0 {
		return "", errEmpty
	}
	switch scheme, digits := int(b[0]>>5), b[1:]; scheme {
	case schemeEven, schemeOdd:
		return keypad.unpack(digits, 2*len(digits)-scheme), nil
	case schemeIA5:
		return parseIA5Digits(digits)
	default:
		return "", fmt.Errorf("digits in encoding scheme %d are neither BCD nor IA5", scheme)
	}
}

func parseIA5Digits(b []byte) (string, error) {
	if digits := strings.ToUpper(string(b)); strings.Trim(digits, "0123456789*#ABCDE") == "" {
		return digits, nil
	}
	return "", fmt.Errorf("%q has more than digits", b)
}

// appendGenericDigits writes BCD, unless there is a key that it has no value for.
func appendGenericDigits(digits string, b []byte) []byte {
	if strings.Trim(digits, string(keypad)) != "" {
		return append(append(b, schemeIA5<<5), digits...)
	}
	return keypad.pack(append(b, byte(len(digits)%2)<<5), digits, 0)
}

// parseKeys reads the one or two keys that start, end or cancel an input, each in an octet.
func parseKeys(b []byte) (keys string, err error) {
	for i := range b {
		keys += keypad.unpack(b[i:], 1)
	}
	return keys, nil
}

func appendKeys(keys string, b []byte) []byte {
	for i := range len(keys) {
		b = keypad.pack(b, keys[i:i+1], 0)
	}
	return b
}
