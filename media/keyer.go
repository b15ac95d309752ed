package media

import (
	"slices"
	"time"
)

const (
	maxQueuedKeys = 64

	shortestKey = 3 * beatSize
	longestKey  = 8 * sampleRate // an event's duration field holds little more

	// keyGrace is how long a key stays down with no word from its source, whose last packets
	// may have been lost.
	keyGrace = 8 * beatSize

	// pauseBeats part one key from the next. In each, the end of an event is sent again.
	pauseBeats = 3
)

// A keyer sends one far end its keys, in turn and by our own clock. So each is long enough,
// ends, and is followed by a pause, however it arrived.
type keyer struct {
	queue  []stroke // the first is being sent
	latest strokeID // so that late news of a stroke does not send it again

	played int    // samples of the first
	paused int    // beats since it ended
	start  uint32 // the timestamp of its event
}

func (k *keyer) busy() bool { return k != nil && len(k.queue) > 0 }

// add queues a stroke, or updates it if it is known. A full queue drops it.
func (k *keyer) add(s stroke) {
	if s.id != (strokeID{}) {
		if s.id == k.latest {
			if i := slices.IndexFunc(k.queue, func(queued stroke) bool { return queued.id == s.id }); i >= 0 {
				k.queue[i] = s
			}
			return
		}
		k.latest = s.id
		for i := range k.queue {
			k.queue[i].ended = true // a far end holds one key at a time
		}
	}
	if len(k.queue) < maxQueuedKeys {
		k.queue = append(k.queue, s)
	}
}

// beat moves on by one packet, and returns the state of the key at its end.
func (k *keyer) beat() event {
	s := k.queue[0]
	length := s.samples
	if !s.ended {
		length += keyGrace
	}
	if length = min(max(length, shortestKey), longestKey); k.paused == 0 && k.played < length {
		k.played = min(k.played+beatSize, length)
	} else {
		k.paused++
	}
	return event{key: s.key, ended: k.paused > 0, samples: uint16(k.played)}
}

func (k *keyer) next() {
	k.queue, k.played, k.paused = slices.Delete(k.queue, 0, 1), 0, 0
}

// queueKey has a stroke sent to the far end. The caller holds the lock.
func (p *Port) queueKey(s stroke) {
	if p.keyer == nil {
		p.keyer = new(keyer)
	}
	p.keyer.add(s)
	p.keepTime()
}

// sendKey sends the next packet of the key whose turn it is. The caller holds the lock.
func (p *Port) sendKey(w *workspace, now time.Time) {
	k := p.keyer
	position := k.played
	if position == 0 {
		p.interrupt()
	}
	switch e := k.beat(); {
	case !p.stream.audible() || p.stream.keysBySignalling:
	case p.stream.eventType != 0:
		p.sendEvent(w, e, position == 0, now)
	case e.ended:
		fillSilence(p.compose(w), p.stream.codec)
		p.send(w, now)
	default:
		keyTones[e.key].waveform().read(p.compose(w), p.stream.codec, position)
		p.send(w, now)
	}
	if k.paused == pauseBeats {
		k.next()
		p.flush(w, now)
		p.interrupt()
	}
}

// sendEvent takes the number and the time of a packet of voice, but keeps the event's first
// timestamp.
func (p *Port) sendEvent(w *workspace, e event, first bool, now time.Time) {
	payload := p.compose(w)
	header, _ := p.out.renumber(&w.packet, now)
	if first {
		p.keyer.start = header.Timestamp
	}
	header.PayloadType, header.Marker, header.Timestamp = p.stream.eventType, first, p.keyer.start
	p.transmit(w, header, e.append(payload[:0]))
}
