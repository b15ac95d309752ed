// Package userspace is SCTP for a machine whose kernel has none. It touches no socket.
//
// The hard part, reliable transfer with congestion control, is pion's. But pion implements what
// WebRTC needs inside one authenticated tunnel, so it is shown only DATA, SACK and the shutdown
// chunks. Everything that an open network calls for is done here: ports, checksums, verification
// tags, the handshake, stream limits, heartbeats, aborts and restarts.
package userspace

import (
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

// A Path is the way that a packet came or is to go, below SCTP.
type Path struct {
	Local, Remote netip.Addr
	UDPPort       uint16 // the peer's, if packets are wrapped in UDP
}

// A Link carries SCTP packets, and may lose them.
type Link interface {
	// ReadPacket waits for a packet. After Close it returns net.ErrClosed.
	ReadPacket(b []byte) (int, Path, error)
	WritePacket(b []byte, path Path) error
	Close() error
}

// Config holds the settings of an association. All must be given.
type Config struct {
	Streams        uint16 // to ask for each way
	PPID           uint32
	MaxMessage     int // octets
	Heartbeat      time.Duration
	MaxUnanswered  int // heartbeats in a row
	MaxInitSends   int // a second apart
	MinRTO, MaxRTO time.Duration
	CloseTimeout   time.Duration
}

// ends are the two addresses that name an association.
type ends struct{ local, remote netip.AddrPort }

// A route is all that is needed to address a packet.
type route struct {
	ends
	udpPort uint16
}

// An Endpoint shares a link among associations and listeners.
type Endpoint struct {
	link    Link
	secret  cookieKey
	stopped chan struct{}

	mu           sync.Mutex
	listeners    map[netip.AddrPort]*Listener
	attempts     map[ends]*attempt
	associations map[ends]*Association
}

// NewEndpoint starts to read from a link.
func NewEndpoint(link Link) *Endpoint {
	e := &Endpoint{
		link:         link,
		stopped:      make(chan struct{}),
		listeners:    map[netip.AddrPort]*Listener{},
		attempts:     map[ends]*attempt{},
		associations: map[ends]*Association{},
	}
	rand.Read(e.secret[:])
	go e.read()
	return e
}

// Close closes the link. Associations and listeners should be closed first.
func (e *Endpoint) Close() error {
	err := e.link.Close()
	<-e.stopped
	return err
}

func (e *Endpoint) read() {
	defer close(e.stopped)
	buffer := make([]byte, 1<<16)
	for {
		n, path, err := e.link.ReadPacket(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || !isUnicast(path.Remote) || path.Local.IsMulticast() {
			continue
		}
		p, err := packet.Parse(buffer[:n])
		if err != nil || p.Source == 0 {
			continue
		}
		from := route{ends{netip.AddrPortFrom(path.Local, p.Destination), netip.AddrPortFrom(path.Remote, p.Source)}, path.UDPPort}
		if a := e.dispatch(p, from); a != nil {
			a.handle(p, from)
		}
	}
}

func isUnicast(a netip.Addr) bool {
	return a.IsGlobalUnicast() || a.IsLoopback() || a.IsLinkLocalUnicast()
}

// dispatch does a packet's part in a handshake, and returns the association that gets the rest.
func (e *Endpoint) dispatch(p packet.Packet, from route) *Association {
	e.mu.Lock()
	defer e.mu.Unlock()
	a, dialling := e.association(from.ends, p.Tag), e.attempts[from.ends]
	switch first := p.First().Type; {
	case a == nil && !e.owns(from.local):
		// A raw socket sees every SCTP packet of the host, and this one is somebody else's.
		return nil
	case first == packet.Init:
		e.answerInit(p, from)
		return nil
	case first == packet.CookieEcho:
		return e.answerCookie(p, from)
	case dialling != nil:
		return e.advance(dialling, p)
	case a == nil:
		e.answerStray(p, from)
	}
	return a
}

// association finds the owner of a packet, which a multi-homed peer may send from any address
// that it listed.
func (e *Endpoint) association(at ends, tag packet.Tag) *Association {
	if a := e.associations[at]; a != nil {
		return a
	}
	for key, a := range e.associations {
		if key.local == at.local && key.remote.Port() == at.remote.Port() &&
			(tag == a.ours.Tag || tag == a.theirs.Tag) && slices.Contains(a.theirs.Addresses, at.remote.Addr()) {
			return a
		}
	}
	return nil
}

// answerStray tells the sender of a packet that its association does not exist here, unless the
// packet is itself the end of something.
func (e *Endpoint) answerStray(p packet.Packet, from route) {
	answer := packet.Chunk{Type: packet.Abort, Flags: packet.Reflected}
	for c := range p.Chunks() {
		switch c.Type {
		case packet.Abort, packet.ShutdownComplete, packet.CookieAck, packet.Error:
			return
		case packet.ShutdownAck:
			answer.Type = packet.ShutdownComplete
		}
	}
	e.send(from, p.Tag, answer)
}

// send ignores a failure, which to SCTP is one more lost packet.
func (e *Endpoint) send(to route, tag packet.Tag, chunk packet.Chunk) {
	_ = e.write(to, packet.Append(nil, to.header(tag), chunk))
}

func (e *Endpoint) write(to route, b []byte) error {
	return e.link.WritePacket(b, Path{to.local.Addr(), to.remote.Addr(), to.udpPort})
}

func (at ends) header(tag packet.Tag) packet.Header {
	return packet.Header{Source: at.local.Port(), Destination: at.remote.Port(), Tag: tag}
}

// owns says whether anything here uses a local address and port.
func (e *Endpoint) owns(local netip.AddrPort) bool {
	for at := range e.associations {
		if at.local == local {
			return true
		}
	}
	for at := range e.attempts {
		if at.local == local {
			return true
		}
	}
	return e.listener(local) != nil
}

// withPort gives an address that has no port a free one from the dynamic range.
func (e *Endpoint) withPort(local netip.AddrPort) (netip.AddrPort, error) {
	if local.Port() != 0 {
		return local, nil
	}
	const first, count = 49152, 16384
	start := mathrand.IntN(count)
	for i := range count {
		if candidate := netip.AddrPortFrom(local.Addr(), uint16(first+(start+i)%count)); !e.owns(candidate) {
			return candidate, nil
		}
	}
	return local, syscall.EADDRINUSE
}
