package config

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

const (
	// minDigits is the length of the shortest numbers, such as 112.
	minDigits = 3
	// maxDigits is longer than any number with its routing prefixes.
	maxDigits = 32
)

func (t *Trunk) readDialling(s section) {
	least, lengths := s.key("min_digits"), s.key("lengths")
	t.Overlap = read(s.key("dialling"), "en-bloc", oneOf("en-bloc", "overlap")) == "overlap"
	t.MaxDigits = read(s.key("max_digits"), maxE164Digits, between(1, maxDigits))
	t.MinDigits = read(least, min(minDigits, t.MaxDigits), between(1, maxDigits))
	t.Lengths = readTable(lengths, "1632: 10", parseDialledPrefix, rangeWithin(1, maxDigits))
	if !t.Overlap && s.key("dialling").sound() {
		least.onlyWith("dialling: overlap")
		lengths.onlyWith("dialling: overlap")
	}
	if t.MinDigits > t.MaxDigits && least.sound() && s.key("max_digits").sound() {
		least.fail("%d is above max_digits, which is %d: change one of them", t.MinDigits, t.MaxDigits)
	}
}

func parseDialledPrefix(text string) (string, error) {
	if text == "" || !consistsOf(strings.TrimPrefix(text, "+"), decimal+"ABCDE") {
		return "", fmt.Errorf("%q is not the start of a number: write it like 1632, or +33 if it is international", text)
	}
	return text, nil
}

// Portability says how an ITU trunk carries the routing number of a ported number.
type Portability struct {
	Method        PortabilityMethod // empty if it does not
	RoutingDigits int               // with Concatenated
}

// A PortabilityMethod is a place for the routing number in an IAM.
type PortabilityMethod string

// The methods.
const (
	SeparateDirectoryNumber PortabilityMethod = "directory-number"
	SeparateRoutingNumber   PortabilityMethod = "routing-number"
	Concatenated            PortabilityMethod = "concatenated"
)

func (t *Trunk) readProcedures(s section, variant isup.Variant) {
	const rarestCheck = 1_000_000
	causes := s.key("causes").section("to_isup", "to_sip")
	t.StatusToCause = readTable(causes.key("to_isup"), "486: 17", parseStatus, parseCause)
	t.CauseToStatus = readTable(causes.key("to_sip"), "17: 486", parseCause, parseStatus)
	t.ContinuityCheck = read(s.key("continuity_check"), 0, between(0, rarestCheck))
	t.RequestCaller = read(s.key("request_caller"), false, parseBool)
	t.Portability = readPortability(s.key("portability"))
	t.Jurisdiction = read(s.key("jurisdiction"), "", parseJurisdiction)
	if variant == isup.ANSI {
		s.key("portability").onlyWith("ss7: variant: itu")
	} else {
		s.key("jurisdiction").onlyWith("ss7: variant: ansi")
	}
}

func readPortability(f *field) (p Portability) {
	if !f.present() {
		return p
	}
	s := f.section("method", "routing_digits")
	method, digits := s.key("method"), s.key("routing_digits")
	p.Method = need(method, "directory-number, routing-number or concatenated", oneOf(SeparateDirectoryNumber, SeparateRoutingNumber, Concatenated))
	if p.Method == Concatenated {
		p.RoutingDigits = need(digits, "the length of a routing number, like 4", between(1, maxE164Digits))
	} else if method.sound() {
		digits.onlyWith("method: concatenated")
	}
	return p
}

func parseJurisdiction(text string) (string, error) {
	if len(text) != len("NPANXX") || !consistsOf(text, decimal) {
		return "", fmt.Errorf("%q is not an area code and an office code: give six digits, like 202555", text)
	}
	return text, nil
}
