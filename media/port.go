package media

import (
	"net/netip"
	"sync"
	"sync/atomic"
)

// A Port is the relay's end of one RTP stream. Its methods are safe from any goroutine, wait
// for no more than the packet in hand, and do nothing after Close.
type Port struct {
	relay  *Relay
	socket socket

	takesEvents atomic.Bool // of its stream, for its source to read
	appointment int32       // its place in the relay's agenda, from 1; under the agenda's lock

	// No goroutine holds the locks of two ports. So each end of a connection is set on its
	// own, and a packet crosses only if listener and source name each other.
	mu        sync.Mutex
	beats     uint32 // packets that it has made up
	allocated bool   // its number goes back to the relay's range; never changed
	closed    bool
	ticking   bool // the metronome knows the port
	stream    terms

	// What comes in. Here and below, a pointer to state is nil until the call needs it.
	listener *Port // who hears it
	onKey    func(key byte)
	in       *incoming

	// What goes out: a key if there is one, or else what is played, or else the source.
	keyer    *keyer
	player   player
	source   *Port
	feed     origin // the sender of the last packet sent on
	repacker *repacker
	out      outgoing
	sent     uint64 // packets

	protection *protection
	reporter   *reporter
}

// Local returns the address at which the port receives, and from which it sends.
func (p *Port) Local() netip.AddrPort { return p.socket.local() }

// SetStream sets the negotiated far end, which may change during a call. Until it is set, the
// port sends and accepts nothing. A new SRTP key takes effect at once, and a new local one starts
// a new SSRC.
func (p *Port) SetStream(s Stream) {
	next := s.terms()
	p.mu.Lock()
	defer p.mu.Unlock()
	secure := next.valid && next.secure
	if p.closed || next == p.stream && (!secure || s.SRTP == p.protection.keys) {
		return
	}
	if p.setStream(next); secure {
		p.rekey(s.SRTP)
	}
}

func (p *Port) setStream(s terms) {
	p.forgetFeed()
	if s.remote != p.stream.remote || !s.latches() || !s.allows(p.remote().Addr()) {
		p.unlatch()
	}
	hadRTCP := p.stream.hasRTCP()
	p.stream, p.repacker = s, nil
	p.takesEvents.Store(s.takesEvents())
	p.interrupt()
	p.scheduleReports(hadRTCP)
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
func (p *Port) Close() { p.close(false) }

// Release is Close for those who open many ports. If the port has received nothing, the relay may
// keep its address bound for up to 10 s, so that [Relay.Open] or [Relay.Allocate] can give it out
// again without a system call. A datagram that comes meanwhile is dropped, and frees the address.
func (p *Port) Release() { p.close(true) }

func (p *Port) close(keep bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return
	}
	p.listener, p.source, p.onKey, p.keyer = nil, nil, nil, nil
	p.play(player{})
	p.sayGoodbye()
	p.setStream(terms{})
	p.closed, p.protection = true, nil
	if p.in != nil {
		p.in.keypad = nil
	}
	p.relay.release(p, keep && p.in == nil)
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
