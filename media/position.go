package media

import "github.com/pion/rtp"

// A position is how far a source's voice has come, for those that need its samples in order.
type position struct {
	known     bool
	sequence  uint16 // of the last packet
	ssrc      uint32
	timestamp uint32 // of the next sample
}

// An order is how a packet stands to a position.
type order uint8

const (
	inOrder    order = iota
	late             // or a copy
	afterLoss        // or ahead of its turn
	afterPause       // in which the source sent no voice
	afresh           // from another source, or one that has started again
)

// place also returns the number of samples that are missing before the packet.
func (p *position) place(packet *rtp.Packet) (_ order, missing int) {
	step := int(int16(packet.SequenceNumber - p.sequence))
	missing = int(int32(packet.Timestamp - p.timestamp))
	switch {
	case !p.known || packet.SSRC != p.ssrc || isRestart(step):
		return afresh, 0
	case step <= 0:
		return late, 0
	case missing < 0:
		return afresh, 0
	case missing == 0:
		return inOrder, 0
	case missing > (step-1)*len(packet.Payload):
		return afterPause, missing
	default:
		return afterLoss, missing
	}
}

func (p *position) advance(packet *rtp.Packet) {
	*p = position{true, packet.SequenceNumber, packet.SSRC, packet.Timestamp + uint32(len(packet.Payload))}
}
