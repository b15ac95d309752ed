package media

import (
	"slices"
	"time"

	"github.com/pion/rtp"
)

const (
	// What a port makes up itself, it makes one beat at a time.
	beatTime = 20 * time.Millisecond
	beatSize = int(sampleRate * beatTime / time.Second)

	// maxCatchUp is the most beats that are sent at once after a stall. Beyond it they would
	// come too late for any jitter buffer, and the far end hears a pause.
	maxCatchUp = 5
)

// Play makes the port's far end hear a tone, until Hear, Announce or Close, or until the port
// that it hears has something to say. A tone that is already playing keeps its cadence. A stream
// that is not G.711 gets nothing.
func (p *Port) Play(tone Tone) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed && (tone == Tone{} || p.player.tone != tone) {
		p.play(player{tone: tone})
	}
}

// Announce makes the port's far end hear sounds, one after another, in place of its tone or its
// source. The source cannot interrupt them, and is heard again afterwards. They take their time
// even while the stream is unset, muted or not G.711, and nothing is sent.
//
// At their end done is called, unless it is nil, or Hear, Play, Announce or Close came first. It
// runs on one of the relay's goroutines with no lock held, and must not block.
func (p *Port) Announce(parts []*Sound, done func()) {
	parts = slices.DeleteFunc(slices.Clone(parts), func(s *Sound) bool { return s == nil || s.samples == 0 })
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.play(player{announcement: &announcement{parts, done}})
	}
}

// A player is one port's place in a tone or an announcement.
type player struct {
	tone         Tone
	announcement *announcement
	check        *check
	position     int // in the tone, or in the first part
}

type announcement struct {
	parts []*Sound // that are still to end
	done  func()
}

func (p *player) playing() bool { return p.tone != Tone{} || p.announcement != nil }

// read fills payload with what comes next.
func (p *player) read(payload []byte, law Codec) {
	a := p.announcement
	if a == nil {
		loop := p.tone.waveform()
		loop.read(payload, law, p.position)
		p.position = (p.position + len(payload)) % len(loop.alaw)
		return
	}
	for len(payload) > 0 && len(a.parts) > 0 {
		part := a.parts[0]
		count := min(len(payload), part.samples-p.position)
		part.loop.read(payload[:count], law, p.position)
		payload = payload[count:]
		if p.position += count; p.position == part.samples {
			a.parts, p.position = a.parts[1:], 0
		}
	}
	fillSilence(payload, law)
}

// play replaces the tone, announcement or stream that is going out. The caller holds the lock.
func (p *Port) play(next player) {
	p.player = next
	p.forgetFeed()
	p.interrupt()
	p.keepTime()
}

// keepTime has the port ticked for just as long as it has something of its own to send. The
// caller holds the lock.
func (p *Port) keepTime() {
	needed := p.player.playing() || p.keyer.busy()
	switch {
	case needed && !p.ticking:
		p.relay.tones.add(p)
	case !needed && p.ticking:
		p.relay.tones.remove(p)
	}
	p.ticking = needed
}

// tick sends what is due, some beats after the last tick.
func (p *Port) tick(w *workspace, beats int, now time.Time) {
	var done func()
	p.mu.Lock()
	if beats > maxCatchUp && p.ticking {
		beats = 1
		p.interrupt()
	}
	for ; beats > 0 && done == nil; beats-- {
		done = p.beat(w, now)
	}
	p.keepTime()
	p.mu.Unlock()
	if done != nil {
		done()
	}
}

// beat sends one packet, or returns what to call because an announcement is over.
func (p *Port) beat(w *workspace, now time.Time) (done func()) {
	switch a := p.player.announcement; {
	case p.keyer.busy():
		p.sendKey(w, now)
	case a != nil && len(a.parts) == 0:
		p.flush(w, now)
		p.play(player{})
		return a.done
	case p.player.playing() && p.stream.audible():
		p.player.read(p.compose(w), p.stream.codec)
		p.send(w, now)
	case a != nil:
		p.player.read(p.compose(w), PCMA)
	}
	return nil
}

// compose readies the workspace's packet for the next beat, and returns its payload to be filled.
// It is made as a far end would make it, to be renumbered like that of any other source.
func (p *Port) compose(w *workspace) []byte {
	p.beats++
	w.packet = rtp.Packet{
		Header:  rtp.Header{SSRC: ^p.out.ssrc, SequenceNumber: uint16(p.beats), Timestamp: p.beats * uint32(beatSize)},
		Payload: w.in[:beatSize],
	}
	return w.packet.Payload
}
