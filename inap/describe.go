package inap

import (
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A Field is one part of an argument, for people to read.
type Field struct{ Name, Value string }

// Describe lists an argument's fields in the order they came: those that it knows under the
// standard's names, and the rest as tags and hexadecimal. It stops at what makes Decode fail.
func (p Protocol) Describe(code Code, argument []byte) []Field {
	if create := operations[code].argument; create != nil {
		g, _ := create().layout(p)
		return g.describe(argument)
	}
	return numbersIn(code).describe(argument)
}

// DescribeResult is Describe for a result.
func (p Protocol) DescribeResult(code Code, result []byte) []Field {
	var g group
	if create := operations[code].result; create != nil {
		g, _ = create().layout(p)
	}
	return g.describe(result)
}

// numbersIn has the numbers of two common operations that have no struct, and nothing of the rest.
func numbersIn(code Code) group {
	const assistRequestInstructions, initiateCallAttempt = 16, 32
	switch code {
	case assistRequestInstructions:
		return sequence(shown(0, "correlationID", address))
	case initiateCallAttempt:
		return sequence(
			optional(0, "destinationRoutingAddress", listOf(new([]isup.Number), ber.OctetString, number.at)),
			shown(30, "callingPartyNumber", number),
			shown(52, "gsmSCFAddress", mobileNumber),
		)
	}
	return group{}
}

func (g group) describe(b []byte) []Field {
	r := reader{describing: true}
	if _, err := g.readArgument(&r, b); err != nil && len(r.notes) == 0 {
		if e, _, err := ber.Read(b); err == nil {
			r.noteUntyped("", e)
		}
	}
	return r.notes
}
