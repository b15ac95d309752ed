package gateway

import (
	"cmp"
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/media"
)

func (g *Gateway) buildRelay() error {
	if g.opts.Relay != nil {
		return nil
	}
	m := g.cfg.Media
	r, err := media.NewRelay(media.Options{Address: m.Address, FirstPort: uint16(m.Ports.First), LastPort: uint16(m.Ports.Last), DSCP: m.DSCP})
	if err != nil {
		return fmt.Errorf("media: %w", err)
	}
	g.closers = append(g.closers, func() { r.Close() })
	g.opts.Relay = &relay{Relay: r, ringing: media.Ringing(cmp.Or(m.Tones, g.cfg.Numbering.CountryCode))}
	return nil
}

// checkVoiceAddress is there because a wrong one should refuse the configuration, and not each call.
func (g *Gateway) checkVoiceAddress(addr netip.Addr) error {
	if r, onSockets := g.opts.Relay.(*relay); onSockets {
		port, err := r.Relay.Open(netip.AddrPortFrom(addr, 0))
		if err != nil {
			return fmt.Errorf("bearer: our address for RTP must be one of this machine: %w", err)
		}
		port.Close()
	}
	return nil
}

// relay is the RTP relay as the call model sees it.
type relay struct {
	*media.Relay
	ringing media.Tone
}

func (r *relay) Open(local netip.AddrPort) (call.Voice, error) { return r.voice(r.Relay.Open(local)) }
func (r *relay) Allocate() (call.Voice, error)                 { return r.voice(r.Relay.Allocate()) }

func (r *relay) voice(port *media.Port, err error) (call.Voice, error) {
	if err != nil {
		return nil, err
	}
	return &voice{Port: port, relay: r}, nil
}

type voice struct {
	*media.Port
	relay    *relay
	codec    atomic.Uint32
	expected atomic.Int64 // since when the far end should be sending, in Unix nanoseconds; or 0
}

var mediaCodecs = map[call.Codec]media.Codec{call.PCMA: media.PCMA, call.PCMU: media.PCMU, call.Clearmode: media.Clearmode, call.T38: media.T38}

var rtcpModes = map[call.RTCP]media.RTCPMode{call.RTCPNextPort: media.RTCPNextPort, call.RTCPMux: media.RTCPMux}

func (v *voice) Codec() call.Codec { return call.Codec(v.codec.Load()) }
func (v *voice) Close()            { v.Release() }
func (v *voice) Ring()             { v.Play(v.relay.ringing) }

func (v *voice) SetStream(s call.Stream) {
	v.codec.Store(uint32(s.Codec))
	v.expected.Store(0)
	if !s.Quiet && s.Codec != call.T38 && s.Remote.Port() != 0 && !s.Remote.Addr().IsUnspecified() {
		v.expected.Store(time.Now().UnixNano())
	}
	stream := media.Stream{
		Remote: s.Remote, Codec: mediaCodecs[s.Codec], PayloadType: s.PayloadType, ReceiveType: s.ReceiveType, Mute: s.Mute,
		EventType: s.EventType, ReceiveEventType: s.ReceiveEventType, KeysBySignalling: s.KeysBySignalling,
		PacketTime: s.PacketTime, LatchFrom: s.LatchFrom, RTCP: rtcpModes[s.RTCP],
	}
	if s.SRTP != nil {
		stream.SRTP = media.SRTP{Suite: media.AES128SHA1Tag80, Local: s.SRTP.Local, Remote: s.SRTP.Remote}
		if s.SRTP.ShortTag {
			stream.SRTP.Suite = media.AES128SHA1Tag32
		}
	}
	v.Port.SetStream(stream)
}

func (v *voice) Quality() call.Quality {
	s := v.Stats()
	return call.Quality{Packets: s.PacketsIn, Lost: s.Lost, Jitter: s.Jitter, RoundTrip: s.RoundTrip}
}

func (v *voice) Silence() time.Duration {
	since := v.expected.Load()
	if since == 0 {
		return 0
	}
	return min(time.Since(time.Unix(0, since)), time.Since(v.LastHeard()))
}

func (v *voice) Hear(source call.Voice) {
	var port *media.Port
	if source, ok := call.Bare(source).(*voice); ok {
		port = source.Port
	}
	v.Port.Hear(port)
}

func (v *voice) Announce(sounds []call.Sound, done func()) {
	parts := make([]*media.Sound, len(sounds))
	for i, sound := range sounds {
		switch sound := sound.(type) {
		case *media.Sound:
			parts[i] = sound
		case call.Beep:
			parts[i] = media.Beep().For(sound.Duration())
		default:
			parts[i] = media.Silence(sound.Duration())
		}
	}
	v.Port.Announce(parts, done)
}
