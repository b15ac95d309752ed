package media

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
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
	listener  *Port // who hears it
	onKey     func(key byte)
	keypad    *keypad
	latch     latch
	lastHeard time.Time
	in        incoming

	// What goes out: a key if there is one, or else what is played, or else the source.
	keyer    *keyer
	player   player
	source   *Port
	ticking  bool   // the metronome knows the port
	beats    uint32 // packets that it has made up
	feed     origin // the sender of the last packet sent on
	repacker *repacker
	out      outgoing
	sent     uint64 // packets

	protection *protection
	reporter   *reporter
	reportDue  time.Time // zero without RTCP
}

// Local returns the address at which the port receives, and from which it sends.
func (p *Port) Local() netip.AddrPort { return p.socket.local() }

// SetStream sets the negotiated far end, which may change during a call. Until it is set, the
// port sends and accepts nothing. A new SRTP key takes effect at once, and a new local one starts
// a new SSRC.
func (p *Port) SetStream(s Stream) {
	s.Remote, s.LatchFrom = unmap(s.Remote), s.LatchFrom.Unmap()
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed && s != p.stream {
		p.setStream(s)
	}
}

func (p *Port) setStream(s Stream) {
	p.forgetFeed()
	if s.Remote != p.stream.Remote || !s.latches() || !s.allows(p.remote().Addr()) {
		p.unlatch()
	}
	p.stream, p.repacker = s, nil
	p.takesEvents.Store(s.takesEvents())
	p.interrupt()
	if s.SRTP.on() && s.valid() {
		p.rekey()
	}
	p.scheduleReports()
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
		p.sayGoodbye()
		p.setStream(Stream{})
		p.closed, p.protection = true, nil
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
