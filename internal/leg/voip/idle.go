package voip

import (
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

// An idleVoice stands in for a port while a call's voice stays in a switch. No other leg is given it.
type idleVoice struct{ stream call.Stream }

// discard is the port for a stream that carries nothing.
const discard = 9

func (v *idleVoice) Local() netip.AddrPort                { return netip.AddrPortFrom(netip.Addr{}, discard) }
func (v *idleVoice) Codec() call.Codec                    { return v.stream.Codec }
func (v *idleVoice) SetStream(s call.Stream)              { v.stream = s }
func (v *idleVoice) Hear(call.Voice)                      {}
func (v *idleVoice) Ring()                                {}
func (v *idleVoice) Announce(_ []call.Sound, done func()) { done() }
func (v *idleVoice) CheckContinuity(func())               {}
func (v *idleVoice) OnKey(func(byte))                     {}
func (v *idleVoice) Press(byte, time.Duration)            {}
func (v *idleVoice) Quality() call.Quality                { return call.Quality{} }
func (v *idleVoice) Silence() time.Duration               { return 0 }
func (v *idleVoice) Close()                               {}
