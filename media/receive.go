package media

import (
	"net/netip"
	"time"
)

// An arrival is what a port has made of a datagram, which stays in the workspace.
type arrival struct {
	source  *Port
	sender  origin
	at      time.Time
	codec   Codec    // 0 if it holds nothing to hear
	strokes []stroke // the keys that it tells of
	keyTone bool     // its voice is the tone of a key
}

// receive hands a datagram from the port's socket to its listener.
func (p *Port) receive(w *workspace, datagram []byte, from netip.AddrPort) {
	a := arrival{source: p, at: time.Now(), strokes: w.strokes[:0]}
	p.mu.Lock()
	accepted := p.acceptRTP(w, &a, datagram, from)
	listener, onKey := p.listener, p.onKey
	p.mu.Unlock()

	if accepted && listener != nil {
		listener.forward(w, &a)
	}
	for _, s := range a.strokes {
		if s.first && onKey != nil {
			onKey(s.key.symbol())
		}
	}
}

// acceptRTP parses a datagram into the workspace's packet, if it is RTP from the far end.
func (p *Port) acceptRTP(w *workspace, a *arrival, datagram []byte, from netip.AddrPort) bool {
	packet := &w.packet
	if !p.stream.valid() || from.Addr() != p.stream.Remote.Addr() || !looksLikeRTP(datagram) {
		return false
	}
	if packet.Unmarshal(datagram) != nil || len(packet.Payload) == 0 {
		return false
	}
	a.sender = origin{packet.SSRC, from.Port()}
	a.codec, _ = p.stream.codecOf(packet.PayloadType)
	switch {
	case a.codec == 0 && p.stream.isEvent(packet.PayloadType):
		a.strokes = p.keys().readEvents(a.strokes, packet, a.at)
	case a.codec.isG711() && p.needsDetector():
		a.strokes, a.keyTone = p.keys().readVoice(a.strokes, packet, a.codec)
	}
	return true
}

// needsDetector reports whether anyone would learn something from the keys in the port's voice.
// A far end that can send events is trusted to, as far as its listener is concerned.
func (p *Port) needsDetector() bool {
	return p.onKey != nil || p.stream.EventType == 0 && p.listener != nil && p.listener.takesEvents.Load()
}

func (p *Port) keys() *keypad {
	if p.keypad == nil {
		p.keypad = new(keypad)
	}
	return p.keypad
}
