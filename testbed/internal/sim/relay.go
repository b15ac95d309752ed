package sim

import (
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Relay is a call.Relay that moves no packets. It only remembers who would hear whom.
type Relay struct {
	// Exclusive makes it refuse an address that is open already, as a kernel does.
	Exclusive bool

	mu     sync.Mutex
	voices map[*voice]struct{}
	next   uint16
	full   bool
}

// A Path is the state of one of a relay's voices.
type Path struct {
	Local   netip.AddrPort
	Stream  call.Stream
	Hears   netip.AddrPort // the far end of the voice that it hears
	Ringing bool
	Testing bool // it sends the tone of a continuity check
	Playing []call.Sound
	Pressed string // the keys that were sent to its far end
}

type voice struct {
	relay   *Relay
	local   netip.AddrPort
	stream  call.Stream
	source  *voice
	ringing bool
	passed  func() // during a continuity check
	playing []call.Sound
	ending  *time.Timer // of what is playing
	pressed string
	stopped time.Time // when its far end fell silent
	onKey   func(byte)
}

// Open implements call.Relay.
func (r *Relay) Open(local netip.AddrPort) (call.Voice, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.full {
		return nil, errors.New("no free port")
	}
	if r.Exclusive && !local.Addr().IsUnspecified() && r.isOpen(local) {
		return nil, errors.New("address already in use")
	}
	if r.voices == nil {
		r.voices = map[*voice]struct{}{}
	}
	v := &voice{relay: r, local: local}
	r.voices[v] = struct{}{}
	return v, nil
}

func (r *Relay) isOpen(local netip.AddrPort) bool {
	for v := range r.voices {
		if v.local == local {
			return true
		}
	}
	return false
}

// Allocate implements call.Relay.
func (r *Relay) Allocate() (call.Voice, error) {
	const first, count = 20000, 10000
	r.mu.Lock()
	r.next = (r.next + 2) % count
	port := first + r.next
	r.mu.Unlock()
	return r.Open(netip.AddrPortFrom(netip.IPv4Unspecified(), port))
}

// Ports implements call.Relay.
func (r *Relay) Ports() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.voices)
}

// Clear closes every voice, as the end of a process does.
func (r *Relay) Clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for v := range r.voices {
		v.hush()
	}
	clear(r.voices)
}

// SetFull makes the relay refuse new voices, or accept them again.
func (r *Relay) SetFull(full bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.full = full
}

// Path describes the voice whose far end has this address. It is zero if there is none.
func (r *Relay) Path(remote netip.AddrPort) Path {
	r.mu.Lock()
	defer r.mu.Unlock()
	for v := range r.voices {
		if v.stream.Remote == remote {
			path := Path{Local: v.local, Stream: v.stream, Ringing: v.ringing, Testing: v.passed != nil, Playing: v.playing, Pressed: v.pressed}
			if _, open := r.voices[v.source]; open {
				path.Hears = v.source.stream.Remote
			}
			return path
		}
	}
	return Path{}
}

func (v *voice) locked(f func()) {
	v.relay.mu.Lock()
	defer v.relay.mu.Unlock()
	f()
}

func (v *voice) Local() netip.AddrPort   { return v.local }
func (v *voice) SetStream(s call.Stream) { v.locked(func() { v.stream = s }) }
func (v *voice) OnKey(report func(byte)) { v.locked(func() { v.onKey = report }) }

func (v *voice) Codec() (codec call.Codec) {
	v.locked(func() { codec = v.stream.Codec })
	return codec
}

func (v *voice) Hear(source call.Voice) {
	v.locked(func() {
		v.hush()
		v.source, _ = call.Bare(source).(*voice)
	})
}

func (v *voice) Ring() {
	v.locked(func() {
		v.hush()
		v.ringing = true
	})
}

func (v *voice) Announce(sounds []call.Sound, done func()) {
	var length time.Duration
	for _, s := range sounds {
		length += s.Duration()
	}
	v.locked(func() {
		v.hush()
		v.playing, v.ending = sounds, time.AfterFunc(length, func() {
			v.locked(v.hush)
			done()
		})
	})
}

func (v *voice) CheckContinuity(passed func()) {
	v.locked(func() {
		v.hush()
		v.passed = passed
	})
}

// ReturnTone has the far end with this address send back the tone of a continuity check, if it gets one.
func (r *Relay) ReturnTone(remote netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for v := range r.voices {
		if v.stream.Remote == remote && v.passed != nil {
			v.passed()
		}
	}
}

func (v *voice) Close() {
	v.locked(func() {
		v.hush()
		delete(v.relay.voices, v)
	})
}

func (v *voice) hush() {
	if v.ending != nil {
		v.ending.Stop()
	}
	v.ringing, v.playing, v.ending, v.passed = false, nil, nil, nil
}

// Press has the far end with this address press a key. Nothing happens unless someone listens for it.
func (r *Relay) Press(remote netip.AddrPort, key byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for v := range r.voices {
		if v.stream.Remote == remote && v.onKey != nil {
			v.onKey(key)
		}
	}
}

// FallSilent has the far end with this address stop sending.
func (r *Relay) FallSilent(remote netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for v := range r.voices {
		if v.stream.Remote == remote {
			v.stopped = time.Now()
		}
	}
}

func (v *voice) Quality() call.Quality           { return call.Quality{} }
func (v *voice) Press(key byte, _ time.Duration) { v.locked(func() { v.pressed += string(key) }) }

func (v *voice) Silence() (silence time.Duration) {
	v.locked(func() {
		if !v.stopped.IsZero() && !v.stream.Quiet {
			silence = time.Since(v.stopped)
		}
	})
	return silence
}
