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
	p.expectInput()
	accepted := p.accept(w, &a, datagram, from)
	listener, onKey := p.listener, p.onKey
	var passed func()
	if accepted {
		passed = p.player.check.listen(w.packet.Payload, a.codec)
	}
	p.mu.Unlock()

	if passed != nil {
		passed()
	}
	if accepted && listener != nil {
		listener.forward(w, &a)
	}
	for _, s := range a.strokes {
		if s.first && onKey != nil {
			onKey(s.key.symbol())
		}
	}
}

// expectInput comes before anything looks at a datagram. The caller holds the lock.
func (p *Port) expectInput() {
	if p.in == nil {
		p.in = new(incoming)
	}
}

// accept reports whether a datagram is for the port's listener. The caller holds the lock.
func (p *Port) accept(w *workspace, a *arrival, datagram []byte, from netip.AddrPort) bool {
	switch {
	case !p.admits(from, a.at):
	case p.stream.codec == T38:
		return p.acceptFax(w, a, datagram, from)
	case looksLikeRTP(datagram):
		return p.acceptRTP(w, a, datagram, from)
	case p.stream.rtcp == RTCPMux:
		p.readReports(datagram, a.at)
	}
	return false
}

// acceptRTP parses a datagram into the workspace's packet, and takes note of it.
func (p *Port) acceptRTP(w *workspace, a *arrival, datagram []byte, from netip.AddrPort) bool {
	packet, ok := &w.packet, true
	if p.stream.secure {
		datagram, ok = p.protection.open(datagram)
	}
	if !ok || packet.Unmarshal(datagram) != nil {
		return false
	}
	if len(packet.Payload) > 0 {
		a.codec, _ = p.stream.codecOf(packet.PayloadType)
	}
	isEvent := a.codec == 0 && p.stream.isEvent(packet.PayloadType)
	if !p.heardFrom(from, a.at, a.codec != 0 || isEvent) {
		return false
	}
	a.sender = origin{packet.SSRC, from.Port()}
	p.in.count(&packet.Header)
	if a.codec != 0 {
		p.in.clock(&packet.Header, a.at)
	}
	switch {
	case isEvent:
		a.strokes = p.keys().readEvents(a.strokes, packet, a.at)
	case a.codec.isG711() && p.needsDetector():
		a.strokes, a.keyTone = p.keys().readVoice(a.strokes, packet, a.codec)
	}
	return true
}

// needsDetector reports whether anyone would learn something from the keys in the port's voice.
// A far end that can send events is trusted to, as far as its listener is concerned.
func (p *Port) needsDetector() bool {
	return p.onKey != nil || p.stream.eventType == 0 && p.listener != nil && p.listener.takesEvents.Load()
}

func (p *Port) keys() *keypad {
	if p.in.keypad == nil {
		p.in.keypad = new(keypad)
	}
	return p.in.keypad
}
