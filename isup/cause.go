package isup

import "fmt"

// A Location says where a cause arose.
type Location uint8

// The locations. Local and remote are as the user who gets the cause sees them.
const (
	LocationUser               Location = 0
	LocationLocalPrivate       Location = 1
	LocationLocalPublic        Location = 2
	LocationTransit            Location = 3
	LocationRemotePublic       Location = 4
	LocationRemotePrivate      Location = 5
	LocationInternational      Location = 7
	LocationBeyondInterworking Location = 10
)

// A CauseValue is a reason from Q.850.
type CauseValue uint8

// A Cause is the cause indicators: why a call ended, or a message was refused.
//
//	  8     7   6      5     4 3 2 1
//	last | standard | spare | location
//	  1  | recommendation                only if "last" is 0
//	  1  | value
//	diagnostic ...
type Cause struct {
	Value      CauseValue
	Location   Location
	Standard   uint8 // whose list Value is from: 0 is ITU's, 2 a national one such as ANSI's
	Diagnostic []byte
}

// lastOctet is the extension bit: set, it ends a group of octets.
const lastOctet = 0x80

// ParseCause reads the cause indicators, and passes over a recommendation octet. Diagnostic
// points into b.
func ParseCause(b []byte) (Cause, error) {
	if len(b) < 2 {
		return Cause{}, errShort("cause indicators", b, 2)
	}
	rest := b[1:]
	// Two octets leave no room for a recommendation, whatever the extension bit says.
	if b[0]&lastOctet == 0 && len(rest) > 1 {
		rest = rest[1:]
	}
	c := Cause{Value: CauseValue(rest[0] &^ lastOctet), Location: Location(b[0] & 0xf), Standard: b[0] >> 5 & 3}
	if len(rest) > 1 {
		c.Diagnostic = rest[1:]
	}
	return c, nil
}

// Append adds the cause indicators to b.
func (c Cause) Append(b []byte) []byte {
	b = append(b, lastOctet|c.Standard&3<<5|byte(c.Location)&0xf, lastOctet|byte(c.Value))
	return append(b, c.Diagnostic...)
}

// String returns the name that Q.850 gives the value.
func (v CauseValue) String() string {
	if name, ok := causeNames[uint8(v)]; ok {
		return name
	}
	return fmt.Sprintf("cause %d", uint8(v))
}

var causeNames = names{
	1:   "unallocated number",
	2:   "no route to specified transit network",
	3:   "no route to destination",
	4:   "send special information tone",
	5:   "misdialled trunk prefix",
	6:   "channel unacceptable",
	7:   "call awarded and being delivered in an established channel",
	8:   "preemption",
	9:   "preemption, circuit reserved for reuse",
	14:  "query on release: ported number",
	16:  "normal call clearing",
	17:  "user busy",
	18:  "no user responding",
	19:  "no answer from user",
	20:  "subscriber absent",
	21:  "call rejected",
	22:  "number changed",
	23:  "redirection to new destination",
	24:  "call rejected due to feature at the destination",
	25:  "exchange routing error",
	26:  "non-selected user clearing",
	27:  "destination out of order",
	28:  "invalid number format (address incomplete)",
	29:  "facility rejected",
	30:  "response to STATUS ENQUIRY",
	31:  "normal, unspecified",
	34:  "no circuit/channel available",
	38:  "network out of order",
	39:  "permanent frame mode connection out of service",
	40:  "permanent frame mode connection operational",
	41:  "temporary failure",
	42:  "switching equipment congestion",
	43:  "access information discarded",
	44:  "requested circuit/channel not available",
	46:  "precedence call blocked",
	47:  "resource unavailable, unspecified",
	49:  "quality of service not available",
	50:  "requested facility not subscribed",
	53:  "outgoing calls barred within CUG",
	55:  "incoming calls barred within CUG",
	57:  "bearer capability not authorized",
	58:  "bearer capability not presently available",
	62:  "inconsistency in designated outgoing access information and subscriber class",
	63:  "service or option not available, unspecified",
	65:  "bearer capability not implemented",
	66:  "channel type not implemented",
	69:  "requested facility not implemented",
	70:  "only restricted digital information bearer capability is available",
	79:  "service or option not implemented, unspecified",
	81:  "invalid call reference value",
	82:  "identified channel does not exist",
	83:  "a suspended call exists, but this call identity does not",
	84:  "call identity in use",
	85:  "no call suspended",
	86:  "call having the requested call identity has been cleared",
	87:  "user not member of CUG",
	88:  "incompatible destination",
	90:  "non-existent CUG",
	91:  "invalid transit network selection",
	95:  "invalid message, unspecified",
	96:  "mandatory information element is missing",
	97:  "message type non-existent or not implemented",
	98:  "message not compatible with call state or message type non-existent or not implemented",
	99:  "information element/parameter non-existent or not implemented",
	100: "invalid information element contents",
	101: "message not compatible with call state",
	102: "recovery on timer expiry",
	103: "parameter non-existent or not implemented, passed on",
	110: "message with unrecognized parameter, discarded",
	111: "protocol error, unspecified",
	127: "interworking, unspecified",
}
