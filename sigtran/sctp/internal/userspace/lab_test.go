package userspace_test

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
	"github.com/tandem-gw/tandem/sigtran/sctp/internal/userspace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	serverAddr = netip.MustParseAddrPort("192.0.2.1:2905")
	clientAddr = netip.MustParseAddrPort("192.0.2.2:3000")
	otherAddr  = netip.MustParseAddrPort("192.0.2.3:3000")

	config = userspace.Config{
		Streams: 17, PPID: 3, MaxMessage: 1 << 16,
		Heartbeat: 5 * time.Second, MaxUnanswered: 5, MaxInitSends: 8,
		MinRTO: 300 * time.Millisecond, MaxRTO: 2 * time.Second, CloseTimeout: time.Second,
	}
)

// A lab is a network in memory and in virtual time, with a listener at serverAddr.
type lab struct {
	*testing.T
	server   *userspace.Endpoint
	listener *userspace.Listener

	mu    sync.Mutex
	hosts map[netip.Addr]*host
	sent  [][]byte
	fate  func(packet.Packet) []time.Duration // the delay of each copy that arrives
}

func inLab(t *testing.T, test func(*lab)) {
	synctest.Test(t, func(t *testing.T) {
		l := &lab{T: t, hosts: map[netip.Addr]*host{}}
		l.server = l.endpoint(serverAddr)
		var err error
		l.listener, err = l.server.Listen(serverAddr, config, func(a netip.Addr) bool { return a != otherAddr.Addr() })
		l.check(err)
		t.Cleanup(l.listener.Close)
		test(l)
	})
}

func (l *lab) check(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l *lab) setFate(fate func(packet.Packet) []time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fate = fate
}

func lost(packet.Packet) []time.Duration { return nil }

// host takes an address over from any host that had it.
func (l *lab) host(at netip.AddrPort) *host {
	h := &host{lab: l, inbox: make(chan datagram, 4096), closed: make(chan struct{})}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.hosts[at.Addr()] = h
	return h
}

func (l *lab) endpoint(at netip.AddrPort) *userspace.Endpoint {
	e := userspace.NewEndpoint(l.host(at))
	l.Cleanup(func() { e.Close() })
	return e
}

func (l *lab) dial() *userspace.Association {
	l.Helper()
	a, err := l.endpoint(clientAddr).Dial(l.Context(), clientAddr, serverAddr, 0, config)
	l.check(err)
	l.Cleanup(a.Abort)
	return a
}

func (l *lab) accept() *userspace.Association {
	l.Helper()
	a, err := l.listener.Accept()
	l.check(err)
	l.Cleanup(a.Abort)
	return a
}

func (l *lab) wantMessage(a *userspace.Association, stream uint16, text string) {
	l.Helper()
	if gotStream, got, err := a.Receive(); err != nil || gotStream != stream || string(got) != text {
		l.Fatalf("got %.40q on stream %d, %v; want %.40q on %d", got, gotStream, err, text, stream)
	}
}

func (l *lab) wantEnd(a *userspace.Association, want error) {
	l.Helper()
	for range 2 { // the error is final
		if _, data, err := a.Receive(); !errors.Is(err, want) {
			l.Fatalf("got %.40q, %v; want %v", data, err, want)
		}
	}
}

type datagram struct {
	octets []byte
	path   userspace.Path
}

// A host is a link into the lab.
type host struct {
	lab     *lab
	udpPort uint16
	inbox   chan datagram
	closed  chan struct{}
}

func (h *host) ReadPacket(b []byte) (int, userspace.Path, error) {
	select {
	case d := <-h.inbox:
		return copy(b, d.octets), d.path, nil
	case <-h.closed:
		return 0, userspace.Path{}, net.ErrClosed
	}
}

func (h *host) WritePacket(b []byte, path userspace.Path) error {
	l := h.lab
	l.mu.Lock()
	defer l.mu.Unlock()
	d := datagram{slices.Clone(b), userspace.Path{Local: path.Remote, Remote: path.Local, UDPPort: h.udpPort}}
	l.sent = append(l.sent, d.octets)
	to := l.hosts[path.Remote]
	switch {
	case to == nil || to.udpPort != path.UDPPort:
	case l.fate == nil:
		to.deliver(d)
	default:
		p, _ := packet.Parse(d.octets)
		for _, delay := range l.fate(p) {
			time.AfterFunc(delay, func() { to.deliver(d) })
		}
	}
	return nil
}

func (h *host) deliver(d datagram) {
	select {
	case h.inbox <- d:
	default:
	}
}

func (h *host) Close() error {
	close(h.closed)
	return nil
}

// A peer is played by the test, packet by packet.
type peer struct {
	*host
	at, to netip.AddrPort
	offer  packet.Offer
	answer packet.Offer // the server's INIT ACK
}

// peer returns one whose TSNs wrap at once.
func (l *lab) peer(at netip.AddrPort) *peer {
	terms := packet.Terms{Tag: 77, Window: 1 << 16, Outbound: 17, Inbound: 17, TSN: 1<<32 - 2}
	return &peer{host: l.host(at), at: at, to: serverAddr, offer: packet.Offer{Terms: terms}}
}

func (p *peer) packet(tag packet.Tag, chunks ...packet.Chunk) []byte {
	return packet.Append(nil, packet.Header{Source: p.at.Port(), Destination: p.to.Port(), Tag: tag}, chunks...)
}

func (p *peer) write(b []byte) {
	_ = p.WritePacket(b, userspace.Path{Local: p.at.Addr(), Remote: p.to.Addr()})
	synctest.Wait()
}

func (p *peer) send(chunks ...packet.Chunk) { p.write(p.packet(p.answer.Tag, chunks...)) }

// data makes the peer's nth DATA chunk, counting from 0.
func (p *peer) data(n int, stream uint16, flags packet.Flags, text string) packet.Chunk {
	header := packet.DataHeader{TSN: p.offer.TSN + uint32(n), Stream: stream, PPID: 3}
	return packet.Chunk{Type: packet.Data, Flags: flags, Value: append(header.Append(nil), text...)}
}

const whole = packet.FirstFragment | packet.LastFragment

// expect returns the next packet other than a SACK, and checks how it starts.
func (p *peer) expect(want packet.Type) packet.Packet {
	p.lab.Helper()
	for synctest.Wait(); len(p.inbox) > 0; {
		got, err := packet.Parse((<-p.inbox).octets)
		p.lab.check(err)
		if got.First().Type == packet.Sack && want != packet.Sack {
			continue
		}
		if got.First().Type != want || got.Source != p.to.Port() || got.Destination != p.at.Port() {
			p.lab.Fatalf("got %+v, want chunk type %d", got, want)
		}
		return got
	}
	p.lab.Fatalf("got nothing, want chunk type %d", want)
	return packet.Packet{}
}

func (p *peer) expectNothing() {
	p.lab.Helper()
	if synctest.Wait(); len(p.inbox) > 0 {
		p.lab.Fatalf("got %x, want nothing", (<-p.inbox).octets)
	}
}

// init does the first half of the handshake, and returns the COOKIE ECHO that would finish it.
func (p *peer) init() []byte {
	p.lab.Helper()
	p.write(p.packet(0, p.offer.In(packet.Init)))
	var err error
	p.answer, err = packet.ParseOffer(p.expect(packet.InitAck).First().Value)
	p.lab.check(err)
	return p.packet(p.answer.Tag, packet.Chunk{Type: packet.CookieEcho, Value: p.answer.Cookie})
}

func (p *peer) connect() *userspace.Association {
	p.lab.Helper()
	p.write(p.init())
	p.expect(packet.CookieAck)
	return p.lab.accept()
}

// pass lets virtual time go by.
func pass(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}
