package media

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// ownLoopback returns an address at which no other test takes ports, where the system has many.
func ownLoopback() netip.Addr {
	if runtime.GOOS == "darwin" {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.AddrFrom4([4]byte{127, 77, byte(rand.IntN(256)), byte(1 + rand.IntN(254))})
}

var networks = map[string]func() (network, error){
	"native":   newNetwork,
	"portable": func() (network, error) { return new(portableNetwork), nil },
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func startRelay(tb testing.TB, kind string, address netip.Addr) *Relay {
	relay := must(newRelay(Options{address, 20000, 29999, 0}, must(networks[kind]())))
	tb.Cleanup(func() { _ = relay.Close() })
	return relay
}

func onEachNetwork(t *testing.T, address netip.Addr, test func(*testing.T, *Relay)) {
	for kind := range networks {
		t.Run(kind, func(t *testing.T) { test(t, startRelay(t, kind, address)) })
	}
}

// A phone is a far end with a real socket.
type phone struct {
	tb     testing.TB
	conn   *net.UDPConn
	buffer [4096]byte
}

func newPhone(tb testing.TB, address netip.Addr) *phone {
	conn := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, 0))))
	tb.Cleanup(func() { _ = conn.Close() })
	return &phone{tb: tb, conn: conn}
}

func (p *phone) stream() Stream {
	return Stream{Remote: p.conn.LocalAddr().(*net.UDPAddr).AddrPort(), Codec: PCMA, PayloadType: 8}
}

func (p *phone) send(to netip.AddrPort, data []byte) { must(p.conn.WriteToUDPAddrPort(data, to)) }

func (p *phone) receive() (frame, netip.AddrPort) {
	_ = p.conn.SetReadDeadline(time.Now().Add(30 * time.Second))
	size, from, err := p.conn.ReadFromUDPAddrPort(p.buffer[:])
	if err != nil {
		p.tb.Fatal(err)
	}
	return parseFrame(p.tb, p.buffer[:size]), from
}

// join opens a port for each phone, and lets them hear each other.
func join(relay *Relay, a, b *phone) (forA, forB *Port) {
	forA, forB = must(relay.Open(netip.AddrPortFrom(relay.options.Address, 0))), must(relay.Allocate())
	forA.SetStream(a.stream())
	forB.SetStream(b.stream())
	forA.Hear(forB)
	forB.Hear(forA)
	return forA, forB
}

func testVoiceCrosses(t *testing.T, relay *Relay) {
	a, b := newPhone(t, relay.options.Address), newPhone(t, relay.options.Address)
	forA, forB := join(relay, a, b)
	a.send(forA.Local(), nil)
	a.send(forA.Local(), frame{payloadType: 8, payload: make([]byte, 3000)}.bytes()) // not to be sent on cut
	for n := 1; n <= 20; n++ {
		a.send(forA.Local(), voice(8, 1, n).bytes())
		b.send(forB.Local(), voice(8, 2, 100+n).bytes())
	}
	for n := 1; n <= 20; n++ {
		if got, from := b.receive(); !bytes.Equal(got.payload, voice(8, 1, n).payload) || from != forB.Local() {
			t.Fatalf("packet %d: %v from %s", n, got, from)
		}
		if got, from := a.receive(); !bytes.Equal(got.payload, voice(8, 2, 100+n).payload) || from != forA.Local() {
			t.Fatalf("packet %d back: %v from %s", n, got, from)
		}
	}
	forA.Play(Ringing("1"))
	if got, _ := a.receive(); !got.marker || powerAt(decode(PCMA, got.payload), 440) < 1000*1000 {
		t.Errorf("not the start of a tone: %v", got)
	}
}

func TestVoiceCrossesOverIPv4(t *testing.T) { onEachNetwork(t, ownLoopback(), testVoiceCrosses) }

func TestVoiceCrossesOverIPv6(t *testing.T) { onEachNetwork(t, ipv6Loopback(t), testVoiceCrosses) }

func ipv6Loopback(t *testing.T) netip.Addr {
	probe, err := net.ListenUDP("udp6", &net.UDPAddr{IP: net.IPv6loopback})
	if err != nil {
		testenv.Missing(t, "the IPv6 loopback address")
	}
	_ = probe.Close()
	return netip.IPv6Loopback()
}

func TestAllocateSkipsAnotherProgramsPort(t *testing.T) {
	other := newPhone(t, ownLoopback())
	held := other.stream().Remote
	for held.Port()%2 == 1 || held.Port() > 65500 {
		held = newPhone(t, held.Addr()).stream().Remote
	}
	for kind, network := range networks {
		relay := must(newRelay(Options{held.Addr(), held.Port(), held.Port() + 20, 0}, must(network())))
		if _, err := relay.Open(held); err == nil {
			t.Errorf("%s: opened a port that is held", kind)
		}
		if port, err := relay.Allocate(); err != nil || port.Local() == held {
			t.Errorf("%s: %v", kind, err)
		}
		_ = relay.Close()
	}
}

// Each call leaves packets unread, and the next gets its descriptors. Two circuits take turns,
// so a packet that followed its descriptor would come out with the other circuit's number.
func TestReopenedPortsGetOnlyTheirOwnPackets(t *testing.T) {
	onEachNetwork(t, ownLoopback(), func(t *testing.T, relay *Relay) {
		address := relay.options.Address
		gateway, phones := newPhone(t, address), []*phone{newPhone(t, address), newPhone(t, address)}
		for call := range 400 {
			cic := call % 2
			circuit, sip := must(relay.Open(netip.AddrPortFrom(address, uint16(10000+2*cic)))), must(relay.Allocate())
			circuit.SetStream(gateway.stream())
			sip.SetStream(phones[cic].stream())
			sip.Hear(circuit)
			for range 4 {
				gateway.send(circuit.Local(), voice(8, 1, cic).bytes())
			}
			for {
				got, from := phones[cic].receive()
				if int(got.payload[0]) != cic {
					t.Fatalf("call %d heard the other circuit", call)
				}
				if from == sip.Local() {
					break
				}
			}
			circuit.Close()
			sip.Close()
		}
	})
}

func TestAddressIsFreeAtOnceUnderTraffic(t *testing.T) {
	onEachNetwork(t, ownLoopback(), func(t *testing.T, relay *Relay) {
		gateway, local := newPhone(t, relay.options.Address), netip.AddrPortFrom(relay.options.Address, 10000)
		for n := range 5000 {
			port, err := relay.Open(local)
			if err != nil {
				t.Fatalf("reopening %d: %v", n, err)
			}
			gateway.send(local, voice(8, 1, n).bytes())
			port.Close()
		}
	})
}

func TestEveryMethodAtOnce(t *testing.T) {
	onEachNetwork(t, ownLoopback(), func(t *testing.T, relay *Relay) {
		far := newPhone(t, relay.options.Address)
		var ports [64]*Port
		for i := range ports {
			ports[i] = must(relay.Allocate())
		}
		var callers sync.WaitGroup
		for seed := range uint64(4) {
			callers.Go(func() {
				random := rand.New(rand.NewPCG(seed, 0))
				for n := range 2000 {
					p, q := ports[random.IntN(len(ports))], ports[random.IntN(len(ports))]
					q.SetStream(far.stream())
					p.Hear(q)
					far.send(q.Local(), voice(8, 1, n).bytes())
					switch random.IntN(100) {
					case 0:
						p.Close()
					case 1, 2, 3:
						p.Play(Ringing("44"))
					case 7, 8:
						p.Announce([]*Sound{Silence(0)}, q.Close)
						q.OnKey(func(key byte) { p.Press(key, 0) })
					case 9, 10:
						s := far.stream()
						s.SRTP, s.RTCP, s.EventType = SRTP{AES128SHA1Tag80, vectorKey, otherKey}, RTCPNextPort, 101
						p.SetStream(s)
						p.Press('1', 0)
						p.reportNow(time.Now())
						p.Stats()
					case 4, 5, 6:
						_, _ = relay.Allocate()
					case 11, 12:
						if spare, err := relay.Open(netip.AddrPortFrom(relay.options.Address, 10000)); err == nil {
							spare.Release()
							far.send(spare.Local(), nil)
						}
					}
				}
				_ = relay.Close()
			})
		}
		callers.Wait()
		if relay.Ports() != 0 || len(relay.tones.ports) != 0 || len(relay.feeds.upstream) != 0 {
			t.Errorf("left: %d ports, %d tones, %d feeds", relay.Ports(), len(relay.tones.ports), len(relay.feeds.upstream))
		}
	})
}

func BenchmarkOpenAndClose(b *testing.B) {
	for kind := range networks {
		b.Run(kind, func(b *testing.B) {
			relay := startRelay(b, kind, ownLoopback())
			b.ReportAllocs()
			for b.Loop() {
				must(relay.Allocate()).Close()
			}
		})
	}
}

// BenchmarkSilentCall has a range so short that its ports are reused without waiting for their quarantine.
func BenchmarkSilentCall(b *testing.B) {
	address := ownLoopback()
	relay := must(NewRelay(Options{address, 20000, 20999, 0}))
	defer relay.Close()
	far := Stream{Remote: netip.AddrPortFrom(address, 9000), Codec: PCMA, PayloadType: 8}
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		circuit, sip := must(relay.Open(netip.AddrPortFrom(address, uint16(10000+n%500*2)))), must(relay.Allocate())
		far.RTCP = 0
		circuit.SetStream(far)
		far.RTCP = RTCPNextPort
		sip.SetStream(far)
		circuit.Hear(sip)
		sip.Hear(circuit)
		circuit.Release()
		sip.Release()
	}
}
