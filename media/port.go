package media

import (
	"net/netip"
	"sync"
	"sync/atomic"
)

// A Port is the relay's end of one RTP stream. Its methods are safe from any goroutine, wait
// for no more than the packet in hand, and do nothing after Close.
type Port struct {
	relay     *Relay
	socket    socket
	allocated bool // its number goes back to the relay's range
	closing   sync.Once

	takesEvents atomic.Bool // of its stream, for its source to read

	// No goroutine holds the locks of two ports. So each end of a connection is set on its
	// own, and a packet crosses only if listener and source name each other.
	mu     sync.Mutex
	closed bool
	stream Stream

	// What comes in. Here and below, a pointer to state is nil until the call needs it.
	listener *Port // who hears it
	onKey    func(key byte)
	keypad   *keypad

	// What goes out: a key if there is one, or else what is played, or else the source.
	keyer   *keyer
	player  player
	source  *Port
	ticking bool   // the metronome knows the port
	beats   uint32 // packets that it has made up
	feed    origin // the sender of the last packet sent on
	out     outgoing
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
	p.takesEvents.Store(s.takesEvents())
	p.interrupt()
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
	p.play(player{})
	p.source = source
}

// Close frees the port's address, which can be opened again as soon as Close returns.
func (p *Port) Close() {
	p.closing.Do(func() {
		p.mu.Lock()
		p.listener, p.source, p.onKey, p.keypad, p.keyer = nil, nil, nil, nil, nil
		p.play(player{})
		p.closed, p.stream = true, Stream{}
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
