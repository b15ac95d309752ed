package media

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"testing"
	"time"
)

func init() {
	networks["ringless"] = func() (network, error) {
		return newEpollNetwork(func() (*ring, error) { return nil, errors.ErrUnsupported })
	}
}

// whilePollersWait makes all that is sent meanwhile ready at once.
func whilePollersWait(relay *Relay, send func()) {
	if n, ok := relay.network.(*epollNetwork); ok {
		for _, p := range n.pollers {
			p.mu.Lock()
			defer p.mu.Unlock()
		}
	}
	send()
}

// There are more calls than a ring has room for, and each packet leaves as two.
func testManyPacketsAtOnce(t *testing.T, relay *Relay) {
	type call struct {
		talker, listener *phone
		in, out          *Port
	}
	calls := make([]call, 2*ringSize+5)
	for i := range calls {
		c := &calls[i]
		c.talker, c.listener = newPhone(t, relay.options.Address), newPhone(t, relay.options.Address)
		c.in, c.out = join(relay, c.talker, c.listener)
		halved := c.listener.stream()
		halved.PacketTime = 10 * time.Millisecond
		c.out.SetStream(halved)
	}
	const packets = 3
	sound := func(i, n int) []byte { return bytes.Repeat([]byte{byte(i), byte(n)}, 80) }
	whilePollersWait(relay, func() {
		for i, c := range calls {
			c.talker.send(c.in.Local(), append(voice(8, 1, 0).bytes(), make([]byte, bufferSize)...)) // too long
			for n := range packets {
				c.talker.send(c.in.Local(), append(voice(8, 1, n).bytes()[:headerSize], sound(i, n)...))
			}
		}
	})
	for i, c := range calls {
		for half := range 2 * packets {
			if got, from := c.listener.receive(); from != c.out.Local() || !bytes.Equal(got.payload, sound(i, half/2)[:80]) {
				t.Fatalf("call %d, packet %d: got %x from %v", i, half, got.payload, from)
			}
		}
	}
}

func TestManyPacketsAtOnceOverIPv4(t *testing.T) {
	onEachNetwork(t, ownLoopback(), testManyPacketsAtOnce)
}
func TestManyPacketsAtOnceOverIPv6(t *testing.T) {
	onEachNetwork(t, ipv6Loopback(t), testManyPacketsAtOnce)
}

func newBatcher(t *testing.T) *batcher {
	ring, err := newRing()
	if err != nil {
		t.Skipf("this system gives no io_uring: %v", err)
	}
	t.Cleanup(ring.close)
	return &batcher{ring: ring}
}

func TestCatchingUpTakesSeveralFromEachSocketInOrder(t *testing.T) {
	b, relay := newBatcher(t), startRelay(t, "native", ownLoopback())
	far, waiting := newPhone(t, relay.options.Address), []int{2, 0, 5, 1}
	var sockets []*rawSocket
	heard := make([][]byte, len(waiting))
	for i := range waiting {
		s := must(relay.network.listen(netip.AddrPortFrom(relay.options.Address, 0), func(_ *workspace, datagram []byte, _ netip.AddrPort) {
			heard[i] = append(heard[i], datagram...)
		}))
		defer s.close()
		sockets = append(sockets, s.(*rawSocket))
	}
	whilePollersWait(relay, func() {
		for i, count := range waiting {
			for n := range count {
				far.send(sockets[i].address, []byte{byte(n)})
			}
		}
		b.deliver(new(workspace), sockets, 4)
		if want := [][]byte{{0, 1}, nil, {0, 1, 2, 3}, {0}}; !reflect.DeepEqual(heard, want) {
			t.Errorf("got %v, want %v", heard, want)
		}
	})
}

// A socket is closed between the queueing of its packet and the sending, and another gets its descriptor.
func TestABatchNeverUsesAClosedSocketsDescriptor(t *testing.T) {
	b, relay := newBatcher(t), startRelay(t, "native", ownLoopback())
	far := newPhone(t, relay.options.Address)
	closed := must(relay.Allocate())
	b.send(closed.socket, voice(8, 1, 1).bytes(), far.stream().Remote)
	closed.Close()
	next := must(relay.Allocate())
	b.send(next.socket, voice(8, 1, 2).bytes(), far.stream().Remote)
	b.flush()
	if got, from := far.receive(); got.payload[0] != 2 || from != next.Local() {
		t.Errorf("got packet %d from %v", got.payload[0], from)
	}
}

func TestAddressesAreFreeAtOnceWhileTheyAreReadTogether(t *testing.T) {
	relay := startRelay(t, "native", ownLoopback())
	gateway := newPhone(t, relay.options.Address)
	for n := range 300 {
		var ports [16]*Port
		for i := range ports {
			ports[i] = must(relay.Open(netip.AddrPortFrom(relay.options.Address, uint16(10000+2*i))))
		}
		whilePollersWait(relay, func() {
			for _, p := range ports {
				gateway.send(p.Local(), voice(8, 1, n).bytes())
			}
		})
		for _, p := range ports {
			p.Close()
		}
	}
}
