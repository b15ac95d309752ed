// Package sipconv maps between ISUP and SIP, after RFC 3398: numbers, causes, the caller's
// identity, redirection, user-to-user information, and the bodies that carry ISUP in SIP (SIP-I and
// SIP-T). Its functions are pure; they take and give header values as text, and so suit any SIP stack.
package sipconv

import (
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

const maxE164Digits = 15

// A Plan says where in the world a gateway stands, and so how its numbers become E.164. The zero
// Plan converts nothing.
type Plan struct {
	CountryCode string
	AreaCode    string
	// What is dialled ahead of a national and of an international number.
	NationalPrefix, InternationalPrefix string
	// A dialled number with no prefix is local if its length is within these. The others are short
	// codes, such as emergency numbers, and never get the area code.
	MinSubscriberDigits, MaxSubscriberDigits int
}

// IsE164 reports whether a number is a complete international one.
func IsE164(n isup.Number) bool {
	return n.Nature == isup.NatureInternational && len(n.Digits) <= maxE164Digits && decimal(n.Digits) && n.Digits[0] != '0'
}

func decimal(digits string) bool {
	return digits != "" && !strings.ContainsFunc(digits, func(r rune) bool { return r < '0' || r > '9' })
}

// Globalize returns the number as E.164, or unchanged if it cannot be that.
func (p Plan) Globalize(n isup.Number) isup.Number {
	global := n
	global.Digits, global.Nature = p.internationalDigits(n), isup.NatureInternational
	if !IsE164(global) {
		return n
	}
	return global
}

func (p Plan) internationalDigits(n isup.Number) string {
	switch n.Nature {
	case isup.NatureInternational:
		return withoutZeroPrefix(n.Digits, p.InternationalPrefix)
	case isup.NatureNational:
		return joined(p.CountryCode, withoutZeroPrefix(n.Digits, p.NationalPrefix))
	case isup.NatureSubscriber:
		return joined(p.CountryCode, p.AreaCode, n.Digits)
	case isup.NatureUnknown, 0: // ANSI writes "unknown" as 0
		return p.dialled(n.Digits)
	default:
		return ""
	}
}

// dialled reads digits as a caller would dial them.
func (p Plan) dialled(digits string) string {
	// Short codes such as 112 or 000 can start like a prefix; no whole number is that short.
	const shortestAfterPrefix = 6
	after := func(prefix string) (string, bool) {
		rest, ok := strings.CutPrefix(digits, prefix)
		return rest, ok && prefix != "" && len(rest) >= shortestAfterPrefix
	}
	if rest, ok := after(p.InternationalPrefix); ok {
		return rest
	}
	if rest, ok := after(p.NationalPrefix); ok {
		return joined(p.CountryCode, rest)
	}
	if len(digits) >= p.MinSubscriberDigits && len(digits) <= p.MaxSubscriberDigits {
		return joined(p.CountryCode, p.AreaCode, digits)
	}
	return ""
}

// withoutZeroPrefix removes a dialling prefix that a switch has left on a number whose nature says
// that it has none. Only a prefix that starts with 0 cannot be part of the number.
func withoutZeroPrefix(digits, prefix string) string {
	if strings.HasPrefix(prefix, "0") {
		return strings.TrimPrefix(digits, prefix)
	}
	return digits
}

// joined is empty unless every part is known.
func joined(parts ...string) string {
	for _, part := range parts {
		if part == "" {
			return ""
		}
	}
	return strings.Join(parts, "")
}

// Localize returns an E.164 number of our own country as a national one, and any other unchanged.
func (p Plan) Localize(n isup.Number) isup.Number {
	if rest, ok := strings.CutPrefix(n.Digits, p.CountryCode); ok && p.CountryCode != "" && rest != "" && IsE164(n) {
		n.Digits, n.Nature = rest, isup.NatureNational
	}
	return n
}
