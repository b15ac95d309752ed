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

// terms are a Stream as a port holds it: checked once, and without the room for keys.
type terms struct {
	remote    netip.AddrPort
	latchFrom netip.Addr
	valid     bool

	codec                       Codec
	payloadType, receiveType    uint8
	eventType, receiveEventType uint8
	packetSize                  uint16 // in samples, or 0 for any number
	mute, keysBySignalling      bool
	secure                      bool
	rtcp                        RTCPMode
}

func (s *Stream) terms() terms {
	t := terms{
		remote: unmap(s.Remote), latchFrom: s.LatchFrom.Unmap(), codec: s.Codec,
		payloadType: s.PayloadType, receiveType: s.ReceiveType, eventType: s.EventType, receiveEventType: s.ReceiveEventType,
		mute: s.Mute, keysBySignalling: s.KeysBySignalling, secure: s.SRTP.on(), rtcp: s.RTCP,
	}
	t.valid = isUnicast(t.remote.Addr()) && t.remote.Port() != 0 && s.Codec.valid() &&
		max(s.PayloadType, s.EventType) <= maxPayloadType && s.SRTP.valid() && (s.Codec != T38 || !t.secure)
	if s.PacketTime > 0 && s.PacketTime <= maxPacketTime && s.PacketTime%packetTimeStep == 0 {
		t.packetSize = uint16(samplesIn(s.PacketTime))
	}
	return t
}

func (s *terms) latches() bool { return s.latchFrom.IsValid() }

func (s *terms) allows(from netip.Addr) bool { return from == s.remote.Addr() || from == s.latchFrom }

func (s *terms) hasRTCP() bool {
	return (s.rtcp == RTCPNextPort || s.rtcp == RTCPMux) && s.codec != T38 && s.valid
}

func (s *terms) listening() bool { return s.valid && !s.mute }

// audible reports whether the far end can be sent sounds of our own.
func (s *terms) audible() bool { return s.listening() && s.codec.isG711() }

func (s *terms) takesEvents() bool { return s.audible() && !s.keysBySignalling && s.eventType != 0 }
func (s *terms) takesTones() bool  { return s.audible() && !s.keysBySignalling && s.eventType == 0 }

func (s *terms) isEvent(payloadType uint8) bool {
	return s.codec.isG711() && payloadType != 0 && (payloadType == s.eventType || payloadType == s.receiveEventType)
}

// codecOf also understands the law that was not chosen: a far end that offered both may use
// either.
func (s *terms) codecOf(payloadType uint8) (Codec, bool) {
	switch {
	case payloadType == s.payloadType, payloadType == s.receiveType && payloadType != 0:
		return s.codec, true
	case payloadType == payloadTypePCMU && s.codec == PCMA:
		return PCMU, true
	case payloadType == payloadTypePCMA && s.codec == PCMU:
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
