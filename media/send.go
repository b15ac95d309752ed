package media

import (
	"time"

	"github.com/pion/rtp"
)

// forward sends on what another port has received.
func (p *Port) forward(w *workspace, a *arrival) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.source != a.source || !p.stream.listening() || p.player.announcement != nil:
	case a.codec == T38 || p.stream.codec == T38:
		p.forwardFax(w.packet.Payload, a)
	default:
		p.forwardRTP(w, a)
	}
}

func (p *Port) forwardRTP(w *workspace, a *arrival) {
	if a.codec == 0 && p.repacker == nil {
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
	if a.keyTone && p.stream.codec.isG711() && !p.stream.takesTones() {
		fillSilence(w.packet.Payload, p.stream.codec)
	} else {
		convert(w.packet.Payload, a.codec, p.stream.codec)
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

func (p *Port) origin() origin {
	if p.stream.codec == T38 {
		return faxOrigin(p.Local())
	}
	return origin{p.out.ssrc, p.Local().Port()}
}

// interrupt makes the next packet the first of a new source.
func (p *Port) interrupt() {
	p.out.interrupt()
	if p.repacker != nil {
		p.repacker.reset()
	}
}

// send sends the payload of the workspace's packet to the far end, in packets of the size that
// it wants. The caller holds the lock.
func (p *Port) send(w *workspace, now time.Time) {
	if size := int(p.stream.packetSize); p.repacker == nil && size != 0 && size != len(w.packet.Payload) {
		p.repacker = newRepacker(size, p.stream.codec)
	}
	if p.repacker == nil {
		p.sendVoice(w, &w.packet, now)
		return
	}
	p.repacker.add(&w.packet, func(packet *rtp.Packet) { p.sendVoice(w, packet, now) })
}

// flush sends the end of a sound that does not fill a packet.
func (p *Port) flush(w *workspace, now time.Time) {
	if p.repacker != nil {
		p.repacker.flush(func(packet *rtp.Packet) { p.sendVoice(w, packet, now) })
	}
}

func (p *Port) sendVoice(w *workspace, packet *rtp.Packet, now time.Time) {
	header, ok := p.out.renumber(packet, now)
	if !ok {
		return
	}
	header.PayloadType = p.stream.payloadType
	if p.stream.codec == Clearmode {
		header.Marker = false // RFC 4040, section 3
	}
	p.transmit(w, header, packet.Payload)
}

func (p *Port) transmit(w *workspace, header rtp.Header, payload []byte) {
	packet := rtp.Packet{Header: header, Payload: payload}
	size, err := packet.MarshalTo(w.out[:])
	datagram, ok := w.out[:size], err == nil
	if ok && p.stream.secure {
		datagram, ok = p.protection.seal(datagram, header.SequenceNumber)
	}
	if ok {
		w.send(p.socket, datagram, p.remote())
		p.sent++
		p.out.packets++
		p.out.octets += uint32(len(payload))
	}
}
