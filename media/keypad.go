package media

import (
	"math"
	"slices"
	"time"

	"github.com/pion/rtp"
)

const (
	// maxStrokes bounds the keys that one packet can press. The rest are ignored.
	maxStrokes = 8

	// An event that starts again after this long is a new one, even under its old timestamp,
	// as it is from a tester that plays one recording for each press.
	eventRepeatTime = 200 * time.Millisecond

	sameKeyGap = 30 * sampleRate / 1000 // between a tone and an event that are one press
	maxKeyLoss = 60 * sampleRate / 1000 // that a tone outlasts
)

// A keypad follows the keys that one far end presses, as events or tones, and makes one stroke
// of each however many packets tell of it.
type keypad struct {
	stroke stroke // the latest
	start  uint32 // its timestamp

	events    [4]eventID // the latest first: copies of an event's end may come after the next event
	lastEvent time.Time

	detector *detector // nil until tones are looked for
	voice    position  // of what the detector has heard
}

type eventID struct {
	ssrc, start uint32
	key         key
	valid       bool
}

// readEvents appends what a packet of telephone events tells. It may hold several, each of which
// starts as the last one ends.
func (k *keypad) readEvents(strokes []stroke, packet *rtp.Packet, now time.Time) []stroke {
	if packet.Marker && now.Sub(k.lastEvent) > eventRepeatTime && k.stroke.ended {
		clear(k.events[:])
	}
	k.lastEvent = now
	start := packet.Timestamp
	for rest := packet.Payload; len(rest) >= eventSize; rest = rest[eventSize:] {
		e := parseEvent([eventSize]byte(rest))
		if e.key.valid() && k.readEvent(e, eventID{packet.SSRC, start, e.key, true}, packet.Marker) {
			strokes = k.report(strokes)
		}
		start += uint32(e.samples)
	}
	return strokes
}

// readEvent reports whether the event is news.
func (k *keypad) readEvent(e event, id eventID, marked bool) bool {
	switch age := slices.Index(k.events[:], id); {
	case age > 0, age == 0 && (k.stroke.ended || k.stroke.inBand):
		return false
	case age < 0:
		if !k.continues(id, marked) {
			k.begin(e.key, id.start)
		}
		copy(k.events[1:], k.events[:])
		k.events[0] = id
	}
	k.stroke.samples = max(k.stroke.samples, int(e.samples))
	k.stroke.ended, k.stroke.inBand = e.ended, false
	return true
}

// continues reports whether an event under a new timestamp is the press in hand: the event for a
// tone that was let through, or the next segment of a long one.
func (k *keypad) continues(id eventID, marked bool) bool {
	if k.stroke.inBand {
		return k.overlaps(id.key, id.start)
	}
	last := k.events[0]
	step := id.start - last.start
	return last.valid && last.key == id.key && !k.stroke.ended && !marked &&
		(step <= uint32(k.stroke.samples) || step == math.MaxUint16)
}

// overlaps reports whether a key that starts at a timestamp is the one in hand.
func (k *keypad) overlaps(pressed key, start uint32) bool {
	after := int(int32(start - k.start))
	return k.stroke.id.keypad != nil && k.stroke.key == pressed && after > -2*maxKeyLoss && after < k.stroke.samples+sameKeyGap
}

// readVoice appends what a packet of G.711 tells, and reports whether it holds a key's tone.
func (k *keypad) readVoice(strokes []stroke, packet *rtp.Packet, law Codec) (_ []stroke, sounding bool) {
	if k.detector == nil {
		k.detector = new(detector)
	}
	d := k.detector
	switch order, missing := k.voice.place(packet); {
	case order == late:
		return strokes, d.sounding()
	case order == afresh, order == afterPause && missing > hopSize, missing > maxKeyLoss:
		d.down = false
		strokes = k.followTone(strokes)
		*d = detector{}
	}
	k.voice.advance(packet)
	for rest := packet.Payload; len(rest) > 0; {
		wasDown := d.down
		rest = d.listen(rest, law)
		start := k.voice.timestamp - uint32(len(rest)+d.samples)
		if d.down && !wasDown && (k.stroke.inBand || !k.overlaps(d.key, start)) {
			k.begin(d.key, start)
			k.stroke.inBand = true
		}
		strokes = k.followTone(strokes)
	}
	return strokes, d.sounding()
}

// followTone brings a stroke that came in band up to date with the detector.
func (k *keypad) followTone(strokes []stroke) []stroke {
	if !k.stroke.inBand || k.stroke.ended {
		return strokes
	}
	k.stroke.samples, k.stroke.ended = k.detector.samples, !k.detector.down
	return k.report(strokes)
}

func (k *keypad) begin(pressed key, start uint32) {
	k.stroke = stroke{id: strokeID{k, k.stroke.id.serial + 1}, key: pressed, first: true}
	k.start = start
}

func (k *keypad) report(strokes []stroke) []stroke {
	if len(strokes) < maxStrokes {
		strokes = append(strokes, k.stroke)
	}
	k.stroke.first = false
	return strokes
}
