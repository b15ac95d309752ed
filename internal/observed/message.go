// Package observed has SS7 messages as an onlooker gets them, from a capture file or from the tap,
// and takes apart the layers that carry them. Unlike the stack, it reads what it can of a faulty one.
package observed

import (
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Carrier is the layer in which a message was found.
type Carrier string

// The carriers. MTP3 is a capture with nothing below that layer.
const (
	M3UA Carrier = "M3UA"
	M2UA Carrier = "M2UA"
	M2PA Carrier = "M2PA"
	MTP2 Carrier = "MTP2"
	MTP3 Carrier = "MTP3"
)

// A Kind says how much of a Message is filled in.
type Kind uint8

// The kinds. Only Routed has point codes and a service; in the others, Data is the carrier's
// whole message.
const (
	Routed     Kind = iota // an MTP3 message
	Management             // the carrier's own, such as ASPUP or a link status
	Malformed              // unreadable, for the reason in Fault
)

// A Message is one message, with when and where it was seen.
type Message struct {
	mtp3.Message
	Time     time.Time // in UTC
	Frame    int       // as Wireshark numbers it; of a fragmented message, the one that completed it
	Via      Carrier
	From, To netip.AddrPort // unset where there is no IP
	Kind     Kind
	Fault    error
}
