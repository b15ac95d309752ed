package media

import (
	"time"

	"github.com/pion/rtp"
)

// Stats tell how a port's media has fared since it was opened. RTCP is not counted as packets.
type Stats struct {
	PacketsIn, PacketsOut uint64
	Lost                  uint64        // on the way in
	Jitter                time.Duration // of the latest packets in, as RFC 3550 defines it

	// The far end's view, from its latest RTCP report.
	Reported     bool // there has been one
	RemoteLost   uint64
	RemoteJitter time.Duration
	RoundTrip    time.Duration // 0 until it has answered a report of ours
}

// Stats returns the port's figures. They stay after Close.
func (p *Port) Stats() Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.in == nil {
		return Stats{PacketsOut: p.sent}
	}
	s := p.in.reports.remote
	s.PacketsIn, s.PacketsOut = p.in.packets, p.sent
	s.Lost, s.Jitter = p.in.lostEarlier+p.in.lost(), p.in.jitter
	return s
}

// LastHeard returns when the far end's latest packet came, or the zero time if none has. Comfort
// noise, events and negotiated RTCP count, and so do packets that no port hears.
func (p *Port) LastHeard() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.in == nil {
		return time.Time{}
	}
	return p.in.lastHeard
}

// An incoming is what a port knows from the datagrams that it has received.
type incoming struct {
	latch     latch
	lastHeard time.Time
	keypad    *keypad

	packets     uint64
	lostEarlier uint64 // by sources before this one

	ssrc           uint32
	received       uint32 // 0 before the first source
	first, highest uint32 // sequence numbers, with their cycles above them
	afterLeap      uint16 // the number that would show a leap to be a restart, and no stray

	jitter    time.Duration
	timestamp uint32 // of the last packet of voice
	arrived   time.Time

	reports reception
}

func (in *incoming) follows(ssrc uint32) bool { return in.received > 0 && in.ssrc == ssrc }

func (in *incoming) expected() uint32 { return in.highest - in.first + 1 }

// lost is lowered by duplicates, as in an RTCP report.
func (in *incoming) lost() uint64 {
	if in.received == 0 || in.received > in.expected() {
		return 0
	}
	return uint64(in.expected() - in.received)
}

func (in *incoming) count(h *rtp.Header) {
	in.packets++
	switch step := int(int16(h.SequenceNumber - uint16(in.highest))); {
	case !in.follows(h.SSRC), isRestart(step) && h.SequenceNumber == in.afterLeap:
		in.lostEarlier += in.lost()
		in.ssrc, in.received, in.arrived = h.SSRC, 1, time.Time{}
		in.first, in.highest = uint32(h.SequenceNumber), uint32(h.SequenceNumber)
	case isRestart(step):
		in.afterLeap = h.SequenceNumber + 1
	default:
		in.received++
		in.highest += uint32(max(0, step))
	}
}

// clock updates the jitter with a packet of voice. It leaves out a leap that no network would
// cause, and the first of a talkspurt, where many senders' timestamps are off.
func (in *incoming) clock(h *rtp.Header, now time.Time) {
	const leap = 3 * time.Second
	if !in.arrived.IsZero() && !h.Marker {
		if deviation := now.Sub(in.arrived) - durationOf(int(int32(h.Timestamp-in.timestamp))); deviation.Abs() < leap {
			in.jitter += (deviation.Abs() - in.jitter) / 16
		}
	}
	in.timestamp, in.arrived = h.Timestamp, now
}
