package media

import (
	"encoding/binary"
	"net/netip"
	"time"
)

const (
	rtpVersion     = 2
	maxPayloadType = 127

	// RTCP's packet types lie where RTP has its marker and payload type.
	firstRTCPType = 192
	lastRTCPType  = 223

	packetTimeStep = 10 * time.Millisecond
	maxPacketTime  = 200 * time.Millisecond
)

// A Stream is what was negotiated with a port's far end. Nothing is sent or accepted if Remote
// is 0.0.0.0, :: or a multicast group, if its port is 0, or if another field is invalid.
type Stream struct {
	// Remote is where packets are sent. They are accepted from any port at its IP address,
	// since some gateways do not send from the port on which they receive.
	Remote      netip.AddrPort
	Codec       Codec
	PayloadType uint8
	// ReceiveType, unless 0, is accepted for the codec too. The two ends of a call may give one
	// codec different dynamic payload types.
	ReceiveType uint8
	Mute        bool // send nothing to it: hold

	// EventType is the payload type of telephone events (RFC 4733). If it is 0, the far end
	// gets its keys as tones. ReceiveEventType, unless 0, is accepted for events too.
	EventType, ReceiveEventType uint8
	// KeysBySignalling says that the far end gets its keys some other way, such as SIP INFO. It
	// is sent no events and no tones for them, and a tone that its source's OnKey reports is muted.
	KeysBySignalling bool

	// PacketTime is the size of the packets that are sent: a multiple of 10 ms, up to 200. With
	// 0 or any other value, they are sent as they come.
	PacketTime time.Duration

	// LatchFrom, if set, is for a far end behind NAT, and names the source of its signalling.
	// The first valid packet from that IP address or from Remote's fixes the address and port
	// that are sent to and accepted. They change only with Remote, or for another packet from
	// one of those two IP addresses after 2 s of silence.
	LatchFrom netip.Addr

	RTCP RTCPMode
	SRTP SRTP // not with T38, which it cannot protect
}

func (s *Stream) valid() bool {
	return isUnicast(s.Remote.Addr()) && s.Remote.Port() != 0 && s.Codec.valid() &&
		max(s.PayloadType, s.EventType) <= maxPayloadType && s.SRTP.valid() && (s.Codec != T38 || !s.SRTP.on())
}

func (s *Stream) latches() bool { return s.LatchFrom.IsValid() }

func (s *Stream) allows(from netip.Addr) bool { return from == s.Remote.Addr() || from == s.LatchFrom }

func (s *Stream) hasRTCP() bool {
	return (s.RTCP == RTCPNextPort || s.RTCP == RTCPMux) && s.Codec != T38 && s.valid()
}

// packetSize returns the samples in a packet, or 0 for any number.
func (s *Stream) packetSize() int {
	if s.PacketTime < 0 || s.PacketTime > maxPacketTime || s.PacketTime%packetTimeStep != 0 {
		return 0
	}
	return samplesIn(s.PacketTime)
}

func (s *Stream) listening() bool { return s.valid() && !s.Mute }

// audible reports whether the far end can be sent sounds of our own.
func (s *Stream) audible() bool { return s.listening() && s.Codec.isG711() }

func (s *Stream) takesEvents() bool { return s.audible() && !s.KeysBySignalling && s.EventType != 0 }
func (s *Stream) takesTones() bool  { return s.audible() && !s.KeysBySignalling && s.EventType == 0 }

func (s *Stream) isEvent(payloadType uint8) bool {
	return s.Codec.isG711() && payloadType != 0 && (payloadType == s.EventType || payloadType == s.ReceiveEventType)
}

// codecOf also understands the law that was not chosen: a far end that offered both may use
// either.
func (s *Stream) codecOf(payloadType uint8) (Codec, bool) {
	switch {
	case payloadType == s.PayloadType, payloadType == s.ReceiveType && payloadType != 0:
		return s.Codec, true
	case payloadType == payloadTypePCMU && s.Codec == PCMA:
		return PCMU, true
	case payloadType == payloadTypePCMA && s.Codec == PCMU:
		return PCMA, true
	default:
		return 0, false
	}
}

func looksLikeRTP(b []byte) bool {
	return len(b) >= headerSize && b[0]>>6 == rtpVersion && !looksLikeRTCP(b)
}

func looksLikeRTCP(b []byte) bool {
	const emptyReportSize = 8
	return len(b) >= emptyReportSize && b[0]>>6 == rtpVersion && b[1] >= firstRTCPType && b[1] <= lastRTCPType
}

func ssrcOfRTP(b []byte) uint32 { return binary.BigEndian.Uint32(b[8:]) }
