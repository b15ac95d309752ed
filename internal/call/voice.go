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
	T38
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
	Quiet                       bool // it will send nothing
	// KeysBySignalling says that it gets neither events nor tones for keys.
	KeysBySignalling bool
	PacketTime       time.Duration // of what we send; 0 leaves packets as they come
	// LatchFrom, if set, is the address that a far end behind NAT signals from.
	LatchFrom netip.Addr
	RTCP      RTCP
	SRTP      *SRTP
}

// RTCP says where a stream's reports go. The zero value is nowhere.
type RTCP uint8

// The places of RTCP.
const (
	RTCPNextPort RTCP = iota + 1
	RTCPMux
)

// SRTP is a stream's protection: AES-128 in counter mode, with HMAC-SHA1.
type SRTP struct {
	ShortTag      bool     // 32 bits, and not 80
	Local, Remote [30]byte // master key and salt
}

// Quality is how the voice from one party has fared.
type Quality struct {
	Packets, Lost uint64
	Jitter        time.Duration
	RoundTrip     time.Duration // 0 unless RTCP has measured it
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
	// CheckContinuity plays the check tone until Hear, and calls passed from any goroutine if it comes back.
	CheckContinuity(passed func())
	// OnKey has each key that the far end presses reported, from any goroutine. Nil ends that.
	OnKey(report func(key byte))
	// Press sends the far end a key.
	Press(key byte, length time.Duration)
	// Quality may be asked from any loop, and after Close.
	Quality() Quality
	// Silence is how long the far end has sent nothing, while it was expected to. Any loop may ask.
	Silence() time.Duration
	Close()
}

// A Wrapper is a Voice that adds to one of the relay's.
type Wrapper interface{ Unwrap() Voice }

// Bare returns the relay's own voice, which is the one that Hear must join.
func Bare(v Voice) Voice {
	if w, ok := v.(Wrapper); ok {
		return w.Unwrap()
	}
	return v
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
