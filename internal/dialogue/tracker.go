package dialogue

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

const (
	// maxIDs is how many other transaction IDs may be seen while a silent dialogue is sure to be
	// remembered. After twice as many it is forgotten, and its next message starts one without a Begin.
	maxIDs = 100_000
	// maxSharing bounds the dialogues remembered under one ID, and the oldest gives way.
	maxSharing    = 32
	maxSubsystems = 10_000
	maxSegments   = 10_000
	maxSightings  = 12 // for each dialogue

	// repeatWindow is more than a message takes to cross a network and reach the probe again.
	repeatWindow = 2 * time.Second
	// afterEnd is how long a message may still be on its way to a dialogue that has ended.
	afterEnd = 10 * time.Second
)

// A Tracker follows the dialogues of one capture. Its memory is bounded.
type Tracker struct {
	codec       sccp.Codec
	reassembler sccp.Reassembler
	seed        maphash.Seed
	count       int

	byID     *table[tcap.TransactionID, []*Dialogue]
	spoken   *table[subsystem, inap.Protocol] // by the application context that each last used
	segments *table[segmentKey, time.Time]
}

// NewTracker returns a tracker for a capture with the format and variant that its Reader gives.
func NewTracker(format mtp3.Format, variant isup.Variant) *Tracker {
	t := &Tracker{
		codec: sccp.Codec{Format: format}, seed: maphash.MakeSeed(),
		byID:     newTable[tcap.TransactionID, []*Dialogue](maxIDs),
		spoken:   newTable[subsystem, inap.Protocol](maxSubsystems),
		segments: newTable[segmentKey, time.Time](maxSegments),
	}
	if variant == isup.ANSI {
		t.codec.Variant = sccp.ANSI
	}
	return t
}

// Add takes the capture's next message, of any kind.
func (t *Tracker) Add(captured observed.Message) Message {
	m := Message{Message: captured}
	if m.Kind != observed.Routed || m.Service != mtp3.SCCP {
		return m
	}
	if m.SCCP, m.SCCPFault = t.codec.Decode(m.Data); m.SCCPFault != nil {
		return m
	}
	if m.Repeat = t.repeatsSegment(&m); m.Repeat {
		return m
	}
	whole, ok := t.reassembler.Add(m.Time, m.OPC, m.SCCP)
	if !ok {
		return m
	}
	m.Payload = whole.Data
	decoded, err := tcap.Decode(m.Payload)
	if err == nil || decoded.Type != 0 && decoded.OTID.Size+decoded.DTID.Size > 0 {
		m.TCAP, m.TCAPFault = decoded, err
		t.follow(&m)
	}
	return m
}

type segmentKey struct {
	opc     mtp3.PointCode
	calling sccp.Address
	segment sccp.Segment
	sum     uint64
}

// repeatsSegment keeps from the reassembler a segment that an STP has passed on under the same
// point code, which would otherwise be out of sequence.
func (t *Tracker) repeatsSegment(m *Message) bool {
	segment := m.SCCP.Segment
	if !m.SCCP.Segmented || m.SCCP.Type.IsReturn() || segment.First && segment.Remaining == 0 {
		return false
	}
	key := segmentKey{m.OPC, m.SCCP.Calling, segment, maphash.Bytes(t.seed, m.SCCP.Data)}
	before, seen := t.segments.get(key)
	t.segments.put(key, m.Time)
	return seen && m.Time.Sub(before).Abs() <= repeatWindow
}

func (t *Tracker) follow(m *Message) {
	from, to := endsOf(m)
	d, sender := t.find(from, to, m.Time)
	now := sighting{maphash.Bytes(t.seed, m.Payload), maphash.Comparable(t.seed, hop{m.OPC, m.DPC, m.From, m.To}), m.Time, sender}
	m.Repeat = d != nil && d.hasSeen(now)
	if d == nil || m.TCAP.Type == tcap.Begin && !m.Repeat && !m.SCCP.Type.IsReturn() && !d.awaitsBegin(m.Time) {
		t.count++
		d, sender = &Dialogue{Number: t.count}, First
	}
	m.Dialogue, m.Sender, now.sender = d, sender, sender
	if len(d.sightings) == maxSightings {
		d.sightings = slices.Delete(d.sightings, 0, 1)
	}
	d.sightings, d.last = append(d.sightings, now), m.Time
	if m.Repeat {
		return
	}
	d.ends[sender].learnFromSent(from)
	d.ends[sender.Other()].learnFromReceived(to)
	d.Begun = d.Begun || m.TCAP.Type == tcap.Begin
	d.Ended = d.Ended || m.TCAP.Type != tcap.Begin && m.TCAP.Type != tcap.Continue
	t.remember(d)
	t.recognise(d, m)
}

// awaitsBegin reports a reply that a probe has put just ahead of its request.
func (d *Dialogue) awaitsBegin(now time.Time) bool {
	return !d.Begun && now.Sub(d.sightings[0].time).Abs() <= repeatWindow
}

// find returns the dialogue that fits best, and of equals the newest.
func (t *Tracker) find(from, to end, now time.Time) (best *Dialogue, sender Side) {
	bestScore := 0
	for _, id := range []tcap.TransactionID{from.id, to.id} {
		candidates, _ := t.byID.get(id)
		for _, d := range candidates {
			if d.Ended && now.Sub(d.last) > afterEnd {
				continue
			}
			for _, side := range []Side{First, Second} {
				score := fit(d.ends[side], from, d.ends[side.Other()], to)
				if score > bestScore || score > 0 && score == bestScore && d.Number > best.Number {
					best, sender, bestScore = d, side, score
				}
			}
		}
	}
	return best, sender
}

func (t *Tracker) remember(d *Dialogue) {
	for _, e := range d.ends {
		if e.id.Size == 0 {
			continue
		}
		sharing, _ := t.byID.get(e.id)
		if slices.Contains(sharing, d) {
			t.byID.refresh(e.id, sharing)
			continue
		}
		// One side has one dialogue under an ID, so an earlier one is over, if only by agreement.
		sharing = slices.DeleteFunc(sharing, func(old *Dialogue) bool { return old.ends[First].is(e) || old.ends[Second].is(e) })
		t.byID.put(e.id, append(sharing[max(len(sharing)+1-maxSharing, 0):], d))
	}
}

// A hop is where a message was seen.
type hop struct {
	opc, dpc mtp3.PointCode
	from, to netip.AddrPort
}

// A sighting has the hashes of a TCAP message and of its hop.
type sighting struct {
	content, hop uint64
	time         time.Time
	sender       Side
}

// hasSeen tells a repeat from a message that only has the same octets, as when a test system uses
// an ID again at once: that one comes over the same hop, after other messages.
func (d *Dialogue) hasSeen(now sighting) bool {
	seen, othersSince := false, false
	for _, s := range slices.Backward(d.sightings) {
		switch {
		case s.content != now.content || s.sender != now.sender:
			othersSince = true
		case now.time.Sub(s.time).Abs() > repeatWindow:
		case s.hop == now.hop && othersSince:
			return false
		default:
			seen = true
		}
	}
	return seen
}
