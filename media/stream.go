package media

import (
	"net/netip"

	"github.com/pion/rtp"
)

const (
	rtpVersion     = 2
	maxPayloadType = 127

	// RTCP's packet types lie where RTP has its marker and payload type.
	firstRTCPType = 192
	lastRTCPType  = 223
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
}

func (s Stream) valid() bool {
	return isUnicast(s.Remote.Addr()) && s.Remote.Port() != 0 && s.Codec.valid() && s.PayloadType <= maxPayloadType
}

func (s Stream) listening() bool { return s.valid() && !s.Mute }

// accept parses a datagram into packet and returns the codec of its payload, if it is voice or
// data from the far end.
func (s Stream) accept(packet *rtp.Packet, datagram []byte, from netip.Addr) (Codec, bool) {
	if !s.valid() || from != s.Remote.Addr() || !looksLikeRTP(datagram) {
		return 0, false
	}
	if packet.Unmarshal(datagram) != nil || len(packet.Payload) == 0 {
		return 0, false
	}
	return s.codecOf(packet.PayloadType)
}

func looksLikeRTP(b []byte) bool {
	return len(b) > headerSize && b[0]>>6 == rtpVersion && (b[1] < firstRTCPType || b[1] > lastRTCPType)
}

// codecOf also understands the law that was not chosen: a far end that offered both may use
// either.
func (s Stream) codecOf(payloadType uint8) (Codec, bool) {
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
