package media

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"os"
	"slices"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A frame is an RTP packet with a plain header, coded without the relay's library.
type frame struct {
	marker          bool
	payloadType     uint8
	sequence        uint16
	timestamp, ssrc uint32
	payload         []byte
}

// voice returns the nth 20 ms packet of a stream, filled with the octet n.
func voice(payloadType uint8, ssrc uint32, n int) frame {
	return frame{false, payloadType, uint16(n), uint32(160 * n), ssrc, bytes.Repeat([]byte{byte(n)}, 160)}
}

func (f frame) bytes() []byte {
	b := []byte{0x80, f.payloadType}
	if f.marker {
		b[1] |= 0x80
	}
	b = binary.BigEndian.AppendUint16(b, f.sequence)
	b = binary.BigEndian.AppendUint32(b, f.timestamp)
	b = binary.BigEndian.AppendUint32(b, f.ssrc)
	return append(b, f.payload...)
}

func parseFrame(tb testing.TB, b []byte) frame {
	tb.Helper()
	if len(b) <= 12 || b[0] != 0x80 {
		tb.Fatalf("not plain RTP: % x", b)
	}
	be := binary.BigEndian
	return frame{b[1] > 0x7f, b[1] & 0x7f, be.Uint16(b[2:]), be.Uint32(b[4:]), be.Uint32(b[8:]), b[12:]}
}

type datagram struct {
	from, to netip.AddrPort
	data     []byte
	at       time.Time
}

// A memoryNetwork collects what is sent, until a test moves it.
type memoryNetwork struct {
	mu        sync.Mutex
	receivers map[netip.AddrPort]receiver
	refusal   error // of every listen
	binds     int
	sent      []datagram
}

func (n *memoryNetwork) listen(local netip.AddrPort, receive receiver) (socket, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.binds++
	if n.refusal != nil {
		return nil, n.refusal
	}
	if n.receivers[local] != nil {
		return nil, os.NewSyscallError("bind", syscall.EADDRINUSE)
	}
	n.receivers[local] = receive
	return memorySocket{n, local}, nil
}

func (n *memoryNetwork) close() {}

// take removes and returns the datagrams that were sent to an address.
func (n *memoryNetwork) take(to netip.AddrPort) (taken []datagram) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.sent = slices.DeleteFunc(n.sent, func(d datagram) bool {
		if d.to == to {
			taken = append(taken, d)
		}
		return d.to == to
	})
	return taken
}

// next removes the oldest datagram that is bound for an open socket.
func (n *memoryNetwork) next() (datagram, receiver) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for i, d := range n.sent {
		if receive := n.receivers[d.to]; receive != nil {
			n.sent = slices.Delete(n.sent, i, i+1)
			return d, receive
		}
	}
	return datagram{}, nil
}

type memorySocket struct {
	network *memoryNetwork
	address netip.AddrPort
}

func (s memorySocket) local() netip.AddrPort { return s.address }

func (s memorySocket) send(b []byte, to netip.AddrPort) {
	s.network.mu.Lock()
	defer s.network.mu.Unlock()
	s.network.sent = append(s.network.sent, datagram{s.address, to, bytes.Clone(b), time.Now()})
}

func (s memorySocket) handTo(receive receiver) {
	s.network.mu.Lock()
	defer s.network.mu.Unlock()
	s.network.receivers[s.address] = receive
}

func (s memorySocket) mark(uint8) error { return nil }

func (s memorySocket) close() {
	s.network.mu.Lock()
	defer s.network.mu.Unlock()
	delete(s.network.receivers, s.address)
}

// A lab is a relay on a network in memory.
type lab struct {
	*Relay
	t       *testing.T
	network *memoryNetwork
	peers   byte
}

func newLab(t *testing.T, first, last uint16) *lab {
	network := &memoryNetwork{receivers: map[netip.AddrPort]receiver{}}
	relay, err := newRelay(Options{netip.MustParseAddr("192.0.2.1"), first, last, 0}, network)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = relay.Close()
		if sockets, tones, feeds := len(network.receivers), len(relay.tones.ports)+len(relay.reports.queue), len(relay.feeds.upstream); sockets+tones+feeds > 0 {
			t.Errorf("left after Close: %d sockets, %d ticking ports, %d feeds", sockets, tones, feeds)
		}
	})
	return &lab{Relay: relay, t: t, network: network}
}

// inLab runs a test in virtual time.
func inLab(t *testing.T, test func(*testing.T, *lab)) {
	synctest.Test(t, func(t *testing.T) { test(t, newLab(t, 20000, 20099)) })
}

func (l *lab) allocate() *Port {
	l.t.Helper()
	port, err := l.Allocate()
	if err != nil {
		l.t.Fatal(err)
	}
	return port
}

// inject delivers a datagram, and all that it causes to be sent to the relay's own ports.
func (l *lab) inject(from, to netip.AddrPort, data []byte) {
	l.t.Helper()
	memorySocket{l.network, from}.send(data, to)
	var w workspace
	for range 100 {
		d, receive := l.network.next()
		if receive == nil {
			return
		}
		receive(&w, d.data, d.from)
	}
	l.t.Fatal("a packet is going round and round")
}

// pass lets virtual time go by.
func (l *lab) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// A peer is a port and its far end.
type peer struct {
	*Port
	lab *lab
	far Stream

	// Where the far end's own stream has got to.
	sequence uint16
	clock    uint32
}

func (l *lab) peer(codec Codec, payloadType uint8) *peer {
	l.peers++
	remote := netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, 100, l.peers}), 6000)
	p := &peer{Port: l.allocate(), lab: l, far: Stream{Remote: remote, Codec: codec, PayloadType: payloadType}}
	p.SetStream(p.far)
	return p
}

// with negotiates a change to the stream.
func (p *peer) with(change func(*Stream)) *peer {
	change(&p.far)
	p.SetStream(p.far)
	return p
}

func (p *peer) sends(data []byte) { p.lab.inject(p.far.Remote, p.Local(), data) }
func (p *peer) says(f frame)      { p.sends(f.bytes()) }

// talks sends the numbered packets, 20 ms apart.
func (p *peer) talks(ssrc uint32, numbers ...int) {
	for _, n := range numbers {
		p.lab.pass(20 * time.Millisecond)
		p.says(voice(p.far.PayloadType, ssrc, n))
	}
}

// heard returns what the far end has received since the last call.
func (p *peer) heard() (frames []frame) {
	for _, d := range p.lab.network.take(p.far.Remote) {
		frames = append(frames, parseFrame(p.lab.t, d.data))
	}
	return frames
}

// expect checks that the far end has received these packets of voice and no others.
func (p *peer) expect(numbers ...byte) []frame {
	p.lab.t.Helper()
	frames := p.heard()
	var got []byte
	for _, f := range frames {
		got = append(got, f.payload[0])
	}
	if !bytes.Equal(got, numbers) {
		p.lab.t.Fatalf("%s heard packets %v, want %v", p.far.Remote, got, numbers)
	}
	return frames
}

// assertOneStream checks for an unbroken run of 20 ms packets, with markers at the given places.
func assertOneStream(t *testing.T, frames []frame, markers ...int) {
	t.Helper()
	first := frames[0]
	for i, f := range frames {
		if f.ssrc != first.ssrc || f.sequence-first.sequence != uint16(i) || f.timestamp-first.timestamp != uint32(160*i) ||
			f.marker != slices.Contains(markers, i) {
			t.Fatalf("packet %d: SSRC %x after %x, sequence +%d, timestamp +%d, marker %v",
				i, f.ssrc, first.ssrc, f.sequence-first.sequence, f.timestamp-first.timestamp, f.marker)
		}
	}
}
