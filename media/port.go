package media

import (
	"net/netip"
	"sync"
	"time"

	"github.com/pion/rtp"
)

// A Port is the relay's end of one RTP stream. Its methods are safe from any goroutine, wait
// for no more than the packet in hand, and do nothing after Close.
type Port struct {
	relay     *Relay
	socket    socket
	allocated bool // its number goes back to the relay's range
	closing   sync.Once

	// No goroutine holds the locks of two ports. So each end of a connection is set on its
	// own, and a packet crosses only if listener and source name each other.
	mu       sync.Mutex
	closed   bool
	stream   Stream
	listener *Port  // who hears what this port receives
	source   *Port  // whom this port's far end hears, or else
	player   player // the tone that it hears
	feed     origin // the sender of the last packet sent on
	out      outgoing
}

// Local returns the address at which the port receives, and from which it sends.
func (p *Port) Local() netip.AddrPort { return p.socket.local() }

// SetStream sets the negotiated far end, which may change during a call. Until it is set, the
// port sends and accepts nothing.
func (p *Port) SetStream(s Stream) {
	s.Remote = unmap(s.Remote)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || s == p.stream {
		return
	}
	p.stream = s
	p.out.interrupt()
}

// Hear makes the port's far end hear what source receives, in place of whatever it heard; nil
// is silence. It joins one direction only. A source has one listener, the latest.
func (p *Port) Hear(source *Port) {
	if p.isClosed() {
		return
	}
	wasListener := source != nil && source.swapListener(p) == p
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || wasListener && p.source == source && !p.player.playing() {
		return
	}
	p.silence()
	p.source = source
}

// Play makes the port's far end hear a tone, until Hear or Close, or until the port that it hears
// has something to say. A tone that is already playing keeps its cadence. A Clearmode stream gets
// nothing.
func (p *Port) Play(tone Tone) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || p.player.playing() && p.player.tone == tone {
		return
	}
	p.hush()
	p.player = player{tone: tone}
	if p.player.playing() {
		p.relay.tones.add(p)
	}
}

// Close frees the port's address, which can be opened again as soon as Close returns.
func (p *Port) Close() {
	p.closing.Do(func() {
		p.mu.Lock()
		p.silence()
		p.closed, p.stream, p.listener = true, Stream{}, nil
		p.mu.Unlock()

		p.socket.close()
		p.relay.release(p)
	})
}

func (p *Port) isClosed() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.closed
}

func (p *Port) swapListener(listener *Port) (previous *Port) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		previous, p.listener = p.listener, listener
	}
	return previous
}

// silence ends whatever the far end hears. The caller holds the lock.
func (p *Port) silence() {
	p.hush()
	p.source = nil
}

// hush ends the tone or the stream that is going out. The caller holds the lock.
func (p *Port) hush() {
	if p.player.playing() {
		p.relay.tones.remove(p)
	}
	if p.feed != (origin{}) {
		p.relay.feeds.disconnect(p.origin())
	}
	p.player, p.feed = player{}, origin{}
	p.out.interrupt()
}

func (p *Port) origin() origin { return origin{p.out.ssrc, p.Local().Port()} }

// receive hands a datagram from the port's socket to its listener.
func (p *Port) receive(w *workspace, datagram []byte, from netip.AddrPort) {
	p.mu.Lock()
	stream, listener := p.stream, p.listener
	p.mu.Unlock()
	if listener == nil {
		return
	}
	if codec, ok := stream.accept(&w.packet, datagram, from.Addr()); ok {
		listener.forward(w, codec, p, origin{w.packet.SSRC, from.Port()})
	}
}

// forward sends on the workspace's packet, which source received from sender.
func (p *Port) forward(w *workspace, codec Codec, source *Port, sender origin) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.source != source || !p.stream.listening() {
		return
	}
	if p.player.playing() {
		p.hush()
	}
	if sender != p.feed && !p.relay.feeds.connect(p.origin(), sender) {
		return
	}
	p.feed = sender
	convert(w.packet.Payload, codec, p.stream.Codec)
	p.send(w, time.Now())
}

// tick sends the next packet of the tone, the given number of packet times after the last.
func (p *Port) tick(w *workspace, beats int, now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.player.playing() && p.stream.listening() && p.stream.Codec != Clearmode {
		p.player.next(&w.packet, p.stream.Codec, beats)
		p.send(w, now)
	}
}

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
	packet := rtp.Packet{Header: header, Payload: w.packet.Payload}
	if size, err := packet.MarshalTo(w.out[:]); err == nil {
		p.socket.send(w.out[:size], p.stream.Remote)
	}
}
