package voip

import (
	"time"

	"github.com/tandem-gw/tandem/isup"
)

// A Profile is how calls are mapped for a peer. The zero value suits a host that we know nothing of.
type Profile struct {
	// SIPI says that its messages carry ISUP, of this variant.
	SIPI    bool
	Variant isup.Variant
	// HistoryInfo says that it is told of redirection in that header, and not in Diversion.
	HistoryInfo bool
	Keys        Keys
	PacketTime  time.Duration // that we ask for, and send unless it asks for another; may be zero
	SRTP        Protection
	NAT         bool // the addresses that it gives for itself cannot be relied on
}

// Keys says how a peer is sent the keys that the other party presses.
type Keys uint8

// The forms of keys.
const (
	KeysAsEvents Keys = iota // RFC 4733, or tones if it does not take that
	KeysInINFO
	KeysAsTones
)

// Protection says whether a peer's voice is SRTP.
type Protection uint8

// The levels of protection.
const (
	SRTPOff Protection = iota
	SRTPOptional
	SRTPRequired
)
