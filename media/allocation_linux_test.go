//go:build !race

package media

import (
	"testing"
	"time"
)

// The SRTP library keeps its buffers in a sync.Pool, which the race detector empties at random.
func TestFeaturesAllocateNothingForEachPacket(t *testing.T) {
	relay := startRelay(t, "native", ownLoopback())
	a, b := newPhone(t, relay.options.Address), newPhone(t, relay.options.Address)
	forA, forB := join(relay, a, b)
	from, to := a.stream(), b.stream()
	from.SRTP, from.LatchFrom = SRTP{AES128SHA1Tag80, otherKey, vectorKey}, from.Remote.Addr()
	to.SRTP, to.EventType, to.PacketTime = from.SRTP, 101, 10*time.Millisecond
	forA.SetStream(from)
	forB.SetStream(to)
	var packets [][]byte
	for n := range 101 {
		packets = append(packets, protect(voice(8, 1, n), 0, 10))
	}
	_ = b.conn.SetReadDeadline(time.Now().Add(time.Minute))
	if allocations := testing.AllocsPerRun(100, func() {
		a.send(forA.Local(), packets[0])
		packets = packets[1:]
		must(b.conn.Read(b.buffer[:]))
		must(b.conn.Read(b.buffer[:]))
	}); allocations > 0 {
		t.Errorf("%v allocations a packet", allocations)
	}
}
