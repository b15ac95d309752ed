package media

import (
	"bytes"
	"net/netip"
	"testing"
)

// udptl returns a datagram that holds the CNG indicator.
func udptl(sequence uint16) []byte { return []byte{byte(sequence >> 8), byte(sequence), 1, 2, 0, 0} }

func TestT38CrossesOnlyBetweenPortsThatHaveIt(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		a, b := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		a.Hear(b.Port)
		b.Hear(a.Port)
		a.talks(1, 1)
		b.expect(1)

		a.with(func(s *Stream) { s.Codec = T38 })
		a.sends(udptl(0))
		b.talks(2, 2)
		a.expect()
		b.expect()

		b.with(func(s *Stream) { s.Codec = T38 })
		a.talks(1, 3) // still on its way
		lab.inject(netip.MustParseAddrPort("203.0.113.9:6000"), a.Local(), udptl(9))
		for _, data := range [][]byte{udptl(1), append(udptl(0x8008), make([]byte, 40)...), append(udptl(0x80c8), 0, 0)} {
			for from, to := range map[*peer]*peer{a: b, b: a} {
				from.sends(data)
				if got := lab.network.take(to.far.Remote); len(got) != 1 || !bytes.Equal(got[0].data, data) {
					t.Errorf("sent % x, got %v", data, got)
				}
			}
		}

		a.with(func(s *Stream) { s.Codec = PCMA })
		b.with(func(s *Stream) { s.Codec = PCMA })
		a.talks(1, 4)
		b.expect(4)
	})
}

func TestT38DoesNotCircle(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		in, out := lab.allocate(), lab.allocate()
		in.SetStream(Stream{Remote: out.Local(), Codec: T38})
		out.SetStream(Stream{Remote: in.Local(), Codec: T38})
		out.Hear(in)
		lab.inject(netip.AddrPortFrom(in.Local().Addr(), 6000), in.Local(), udptl(1))
		if sent := out.Stats().PacketsOut; sent != 1 {
			t.Errorf("sent on %d times", sent)
		}
	})
}
