// Package tap is the one point that every signalling message passes, and writes those messages
// as a capture file that Wireshark decodes with no settings.
package tap

import (
	"fmt"
	"net/netip"
	"time"
)

// A Protocol says what a tapped message is, whatever transport carried it.
type Protocol uint8

// The protocols that pass the tap.
const (
	M3UA Protocol = iota
	SIP
	DNS
	M2PA
	MGCP
)

func (p Protocol) String() string {
	switch p {
	case M3UA:
		return "M3UA"
	case M2PA:
		return "M2PA"
	case SIP:
		return "SIP"
	case DNS:
		return "DNS"
	case MGCP:
		return "MGCP"
	}
	return fmt.Sprintf("protocol %d", uint8(p))
}

// A Message is one whole signalling message, as it was on the wire.
type Message struct {
	Time          time.Time
	Protocol      Protocol
	Sent          bool // by the gateway, from Local to Remote
	Local, Remote netip.AddrPort
	Stream        uint16 // SCTP's, for M3UA and M2PA
	Data          []byte // valid only during the call
}

// A Tap is called with every message, from any goroutine. A nil Tap is off: check for it before
// building the Message, and the tap costs nothing.
type Tap func(Message)
