package media

import (
	"time"

	"github.com/pion/rtp"
)

// forward sends on what another port has received.
func (p *Port) forward(w *workspace, a *arrival) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.source != a.source || !p.stream.listening() || p.player.announcement != nil {
		return
	}
	if a.codec == 0 {
		p.out.skip(&w.packet)
	}
	if a.codec == 0 && len(a.strokes) == 0 {
		return
	}
	if p.player.playing() {
		p.play(player{})
	}
	if !p.feedFrom(a.sender) {
		return
	}
	p.forwardKeys(a.strokes)
	if a.codec != 0 && !p.keyer.busy() {
		p.forwardVoice(w, a)
	}
}

// forwardKeys queues the keys that the far end will not get in the voice or by signalling.
func (p *Port) forwardKeys(strokes []stroke) {
	for _, s := range strokes {
		if p.stream.takesEvents() || p.stream.takesTones() && !s.inBand {
			p.queueKey(s)
		}
	}
}

func (p *Port) forwardVoice(w *workspace, a *arrival) {
	if a.keyTone && p.stream.Codec.isG711() && !p.stream.takesTones() {
		fillSilence(w.packet.Payload, p.stream.Codec)
	} else {
		convert(w.packet.Payload, a.codec, p.stream.Codec)
	}
	p.send(w, a.at)
}

// feedFrom notes whose packets the port sends on, unless they would then go round in a circle.
func (p *Port) feedFrom(sender origin) bool {
	if sender != p.feed && !p.relay.feeds.connect(p.origin(), sender) {
		return false
	}
	p.feed = sender
	return true
}

func (p *Port) forgetFeed() {
	if p.feed != (origin{}) {
		p.relay.feeds.disconnect(p.origin())
		p.feed = origin{}
	}
}

func (p *Port) origin() origin { return origin{p.out.ssrc, p.Local().Port()} }

// interrupt makes the next packet the first of a new source.
func (p *Port) interrupt() { p.out.interrupt() }

// send sends the payload of the workspace's packet to the far end. The caller holds the lock.
func (p *Port) send(w *workspace, now time.Time) {
	header, ok := p.out.renumber(&w.packet, now)
	if !ok {
		return
	}
	header.PayloadType = p.stream.PayloadType
	if p.stream.Codec == Clearmode {
		header.Marker = false // RFC 4040, section 3
	}
	p.transmit(w, header, w.packet.Payload)
}

func (p *Port) transmit(w *workspace, header rtp.Header, payload []byte) {
	packet := rtp.Packet{Header: header, Payload: payload}
	if size, err := packet.MarshalTo(w.out[:]); err == nil {
		p.socket.send(w.out[:size], p.stream.Remote)
	}
}
