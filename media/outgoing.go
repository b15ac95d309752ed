package media

import (
	"math/rand/v2"
	"time"

	"github.com/pion/rtp"
)

// A source whose sequence number moves further than this has started afresh. The figures are
// those of RFC 3550, A.1.
const (
	maxDropout  = 3000
	maxMisorder = 100
)

func isRestart(step int) bool { return step > maxDropout || step < -maxMisorder }

// An outgoing numbers the packets that one port sends, so that its far end sees a single stream
// whatever it is hearing. Each source's numbers are shifted by a constant, which keeps its loss,
// reordering and silences visible to the far end's jitter buffer.
type outgoing struct {
	ssrc            uint32
	packets, octets uint32 // sent under it, for RTCP

	// The packet with the highest sequence number so far.
	timestamp uint32
	sentAt    time.Time
	sequence  uint16
	samples   uint16 // 0 before the first packet

	// The source that is being followed, if any.
	sourceSSRC     uint32
	timestampShift uint32
	sequenceShift  uint16
	following      bool
	span           uint8 // sequence numbers since its first packet, counted up to maxMisorder
}

// newOutgoing starts in the lower half of the sequence numbers. If they wrapped before the far
// end had heard any, it would miss a rollover of SRTP.
func newOutgoing() outgoing {
	return outgoing{ssrc: rand.Uint32(), sequence: rand.N[uint16](1 << 15), timestamp: rand.Uint32()}
}

// interrupt makes the next packet the first of a new source.
func (o *outgoing) interrupt() { o.following = false }

// renumber returns the header under which a source's packet goes out, without a payload type.
// It refuses one that was overtaken by the source's first, since its number is already spent.
func (o *outgoing) renumber(in *rtp.Packet, now time.Time) (rtp.Header, bool) {
	step := int(int16(in.SequenceNumber + o.sequenceShift - o.sequence))
	isNew := !o.following || in.SSRC != o.sourceSSRC || isRestart(step)
	switch {
	case isNew:
		o.follow(in, now)
	case step > 0:
		o.span = uint8(min(int(o.span)+step, maxMisorder))
	case -step > int(o.span):
		return rtp.Header{}, false
	}
	out := rtp.Header{
		Version:        rtpVersion,
		Marker:         in.Marker || isNew,
		SequenceNumber: in.SequenceNumber + o.sequenceShift,
		Timestamp:      in.Timestamp + o.timestampShift,
		SSRC:           o.ssrc,
	}
	if isNew || step > 0 {
		o.sequence, o.timestamp = out.SequenceNumber, out.Timestamp
		o.samples, o.sentAt = uint16(len(in.Payload)), now
	}
	return out, true
}

// skip closes the gap that a packet which is not sent on would leave, so that it is not taken
// for loss.
func (o *outgoing) skip(in *rtp.Packet) {
	if o.following && in.SSRC == o.sourceSSRC && in.SequenceNumber+o.sequenceShift == o.sequence+1 {
		o.sequenceShift--
		o.span = 0
	}
}

// follow sets the shifts so that first comes straight after the last packet sent.
func (o *outgoing) follow(first *rtp.Packet, now time.Time) {
	o.following, o.sourceSSRC, o.span = true, first.SSRC, 0
	o.sequenceShift = o.sequence + 1 - first.SequenceNumber
	o.timestampShift = o.nextTimestamp(now) - first.Timestamp
}

// nextTimestamp keeps step with the clock across a pause, in whole packets; otherwise the far
// end would take everything after the pause as late.
func (o *outgoing) nextTimestamp(now time.Time) uint32 {
	if o.samples == 0 {
		return o.timestamp
	}
	packets := periods(now.Sub(o.sentAt), durationOf(int(o.samples)))
	return o.timestamp + uint32(packets)*uint32(o.samples)
}

// periods returns the nearest whole number of periods in elapsed, and at least 1.
func periods(elapsed, period time.Duration) int {
	return max(1, int((elapsed+period/2)/period))
}
