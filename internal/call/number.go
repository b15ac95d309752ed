package call

import "strings"

// A Nature says how a number's digits are to be read. The values are those of ISUP's nature of
// address, so that one which has no name here still crosses the gateway.
type Nature uint8

// The natures that the model tells apart.
const (
	Unknown       Nature = 2 // as dialled
	International Nature = 4
)

// A Number is a telephone number: E.164 where the numbering plan could make it so, and otherwise
// as it arrived. The zero value is no number.
type Number struct {
	Digits string // 0 to 9, and A to E
	Nature Nature
}

// ParseNumber is the reverse of String, for a number of the given nature unless it has a plus.
func ParseNumber(text string, nature Nature) Number {
	if digits, ok := strings.CutPrefix(text, "+"); ok {
		return Number{digits, International}
	}
	return Number{text, nature}
}

// String gives the digits, after a plus if the number is international.
func (n Number) String() string {
	if n.Nature == International && n.Digits != "" {
		return "+" + n.Digits
	}
	return n.Digits
}

// A Caller is who a call is from.
type Caller struct {
	Number
	Withheld bool // the called party must not see the number
	Verified bool // a network that we believe vouches for it
}

// A Redirection says that a call has been forwarded on its way to us.
type Redirection struct {
	Original, Last Diversion // the first party to forward it, and the latest
	Count          uint8
}

// A Diversion is one party's forwarding of a call. The number may be unknown.
type Diversion struct {
	Number
	Withheld bool
	Reason   DiversionReason
}

// A DiversionReason has ISUP's values.
type DiversionReason uint8

// The reasons.
const (
	DivertedUnknown DiversionReason = iota
	DivertedBusy
	DivertedNoReply
	DivertedAlways
	DeflectedRinging
	DeflectedAtOnce
	DivertedUnreachable
)

// Portability is the outcome of a look-up for a ported number.
type Portability struct {
	Checked bool   // a look-up has been made
	Routing Number // where the number has moved to, if it has
}
