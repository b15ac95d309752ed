package call

import (
	"net/netip"
	"time"
)

// A Codec is how voice is coded.
type Codec uint8

// The codecs. The zero value is none.
const (
	PCMA Codec = iota + 1
	PCMU
	Clearmode
)

// A Stream is the far end of a leg's voice.
type Stream struct {
	Remote      netip.AddrPort
	Codec       Codec
	PayloadType uint8
	ReceiveType uint8 // if not 0, it may send with this one too
	// The payload types of keys as RFC 4733 events, likewise. With none, keys are tones.
	EventType, ReceiveEventType uint8
	Mute                        bool // it wants nothing sent
}

// A Voice is one leg's end of the speech path. Only that leg controls it; the others get it in
// events, to listen to.
type Voice interface {
	// Local is the address that the far end sends to.
	Local() netip.AddrPort
	// Codec is the one last set by SetStream. Any loop may ask.
	Codec() Codec
	SetStream(Stream)
	// Hear lets the far end hear another leg, or nothing if that is nil.
	Hear(Voice)
	// Ring plays the ringing tone, until the leg that is being heard sends something.
	Ring()
	// Announce plays sounds, as for the event Play.
	Announce(sounds []Sound, done func())
	// OnKey has each key that the far end presses reported, from any goroutine. Nil ends that.
	OnKey(report func(key byte))
	Close()
}

// A Sound is a recording that the relay has loaded, a Pause or a Beep.
type Sound interface{ Duration() time.Duration }

// A Pause is silence of that length.
type Pause time.Duration

// A Beep is a tone of that length.
type Beep time.Duration

// Duration implements Sound.
func (p Pause) Duration() time.Duration { return time.Duration(p) }

// Duration implements Sound.
func (b Beep) Duration() time.Duration { return time.Duration(b) }

// A Relay opens voices.
type Relay interface {
	// Open takes a circuit's fixed address.
	Open(local netip.AddrPort) (Voice, error)
	// Allocate takes any free port.
	Allocate() (Voice, error)
	// Ports counts the voices that are open.
	Ports() int
}
