package talk

import (
	"encoding/binary"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"
)

// echoing returns a party whose relay sends back the packets that it picks by sequence number, as if it had
// held each for an hour.
func echoing(t *testing.T, picks func(sequence byte) bool) Party {
	host := netip.AddrFrom4([4]byte{127, 78, rand.N[byte](255), 1 + rand.N[byte](254)})
	relay, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(host, 0)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { relay.Close() })
	go func() {
		packet := make([]byte, packetSize)
		for {
			_, from, err := relay.ReadFromUDPAddrPort(packet)
			if err != nil {
				return
			}
			if sent := packet[headerSize+1:]; picks(packet[3]) {
				binary.BigEndian.PutUint64(sent, binary.BigEndian.Uint64(sent)-uint64(time.Hour))
				_, _ = relay.WriteToUDPAddrPort(packet, from)
			}
		}
	}()
	return Party{netip.AddrPortFrom(host, 0), relay.LocalAddr().(*net.UDPAddr).AddrPort()}
}

func TestLossAndDelayAreSeen(t *testing.T) {
	t.Parallel()
	party := echoing(t, func(sequence byte) bool { return sequence%2 == 0 })
	r, err := Run(t.Context(), []Party{party}, os.Getpid(), time.Second)
	if err != nil || r.Due < 50 || r.Heard > 25 || r.CPU <= 0 || r.Median.Round(time.Hour) != time.Hour || r.P99.Round(time.Hour) != time.Hour {
		t.Errorf("got %+v, %v; want half of 50 packets, an hour late", r, err)
	}
}

func TestDeafRelayHasNoFigure(t *testing.T) {
	t.Parallel()
	party := echoing(t, func(byte) bool { return false })
	if _, err := Run(t.Context(), []Party{party}, os.Getpid(), packetTime); err == nil || !strings.HasPrefix(err.Error(), "0 of ") {
		t.Errorf("got %v", err)
	}
}
