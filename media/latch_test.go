package media

import (
	"net/netip"
	"testing"
	"time"
)

const nat = "203.0.113.9"

// at returns the same far end as seen from another address.
func (p *peer) at(address string) *peer {
	moved := *p
	moved.far.Remote = netip.MustParseAddrPort(address)
	return &moved
}

func behindNAT(lab *lab) (phone, circuit *peer) {
	phone = lab.peer(PCMA, 8).with(func(s *Stream) { s.LatchFrom = netip.MustParseAddr("::ffff:" + nat) })
	circuit = lab.peer(PCMA, 8)
	phone.Hear(circuit.Port)
	circuit.Hear(phone.Port)
	return phone, circuit
}

func TestLatchHoldsAgainstOthers(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		phone, circuit := behindNAT(lab)
		public, neighbour, stranger := phone.at(nat+":1024"), phone.at(nat+":1025"), phone.at("203.0.113.66:1024")
		stranger.talks(1, 1)
		neighbour.says(voice(18, 1, 2))
		neighbour.sends([]byte("not RTP at all"))
		circuit.talks(2, 1)
		phone.expect(1)

		public.talks(1, 3)
		neighbour.talks(1, 4)
		phone.talks(1, 5)
		phone.with(func(s *Stream) { s.EventType = 101 })
		neighbour.talks(1, 6)
		for range 5 {
			lab.pass(time.Second)
			public.says(frame{payloadType: 13, payload: []byte{64}})
			neighbour.talks(1, 7)
		}
		lab.pass(time.Minute)
		stranger.talks(1, 8)
		circuit.expect(3)
		circuit.talks(2, 2)
		public.expect(2)
	})
}

func TestLatchMoves(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		phone, circuit := behindNAT(lab)
		first, rebound, transferred := phone.at(nat+":1024"), phone.at(nat+":2048"), phone.at(nat+":4096")
		first.talks(1, 1)
		lab.pass(2 * time.Second)
		rebound.talks(1, 2)
		circuit.talks(2, 1)
		rebound.expect(1)

		phone.with(func(s *Stream) { s.Remote = netip.MustParseAddrPort("198.51.100.77:7000") })
		circuit.talks(2, 2)
		phone.expect(2)
		transferred.talks(3, 3)
		circuit.talks(2, 3)
		transferred.expect(3)
		circuit.expect(1, 2, 3)

		phone.with(func(s *Stream) { s.LatchFrom = netip.Addr{} })
		transferred.talks(3, 4)
		circuit.talks(2, 4)
		phone.expect(4)
		circuit.expect()
	})
}

func TestLatchUnderSRTPNeedsAFreshAuthenticPacket(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone, circuit := behindNAT(lab)
		phone.withSRTP(AES128SHA1Tag80)
		public, neighbour := phone.at(nat+":1024"), phone.at(nat+":1025")
		neighbour.talks(1, 1)
		public.sends(protect(voice(8, 1, 2), 0, 10))
		lab.pass(time.Minute)
		neighbour.talks(1, 3)
		neighbour.sends(protect(voice(8, 1, 2), 0, 10))
		circuit.expect(2)
		circuit.talks(2, 1)
		if len(lab.network.take(public.far.Remote)) != 1 {
			t.Error("the latch moved")
		}
	})
}
