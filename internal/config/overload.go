package config

import (
	"fmt"
	"strings"
)

// Overload has the ceilings that an operator may add to what the gateway finds out for itself.
type Overload struct {
	MaxCalls, MaxCallRate int // 0 is none
	EmergencyNumbers      []string
}

const mostCalls, highestRate = 10_000_000, 100_000

func readOverload(f *field) Overload {
	s := f.section("max_calls", "max_call_rate", "emergency_numbers")
	o := Overload{
		MaxCalls:         read(s.key("max_calls"), 0, between(1, mostCalls)),
		MaxCallRate:      read(s.key("max_call_rate"), 0, between(1, highestRate)),
		EmergencyNumbers: []string{"112", "911"},
	}
	if numbers := s.key("emergency_numbers"); !numbers.absent() {
		o.EmergencyNumbers = readList(numbers, parseEmergencyNumber)
	}
	return o
}

func parseEmergencyNumber(text string) (string, error) {
	if digits := strings.TrimPrefix(text, "+"); digits == "" || len(digits) > maxE164Digits || !consistsOf(digits, decimal) {
		return "", fmt.Errorf("%q is not a number: give up to %d digits, like 999 or +441632960999", text, maxE164Digits)
	}
	return text, nil
}
