package sim

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"
)

// Events is the format of RFC 4733's keys, for SDP, and EventType its payload type.
const (
	Events          = "101 telephone-event/8000"
	EventType uint8 = 101
)

// Press sends a key's two tones in A-law, with silence around them, in real time.
func (h *Handset) Press(to netip.AddrPort, key byte) error {
	const packets = 6 // of each of the three parts
	place := strings.IndexByte("123A456B789C*0#D", key)
	row, column := [...]float64{697, 770, 852, 941}[place/4], [...]float64{1209, 1336, 1477, 1633}[place%4]
	packet := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: ALaw, SSRC: rand.Uint32()}, Payload: make([]byte, packetSamples)}
	tick := time.NewTicker(packetTime)
	defer tick.Stop()
	for n := range 3 * packets {
		for i := range packet.Payload {
			var sample float64
			if phase := 2 * math.Pi * float64(packet.Timestamp+uint32(i)) / sampleRate; n/packets == 1 {
				sample = 7000 * (math.Sin(row*phase) + math.Sin(column*phase))
			}
			packet.Payload[i] = g711.EncodeAlawFrame(int16(sample))
		}
		data, err := packet.Marshal()
		if err == nil {
			_, err = h.conn.WriteToUDPAddrPort(data, to)
		}
		if err != nil {
			return err
		}
		packet.SequenceNumber++
		packet.Timestamp += packetSamples
		<-tick.C
	}
	return nil
}

// AwaitKey returns the key of the next RFC 4733 event to end, or 0 if none does in time.
func (h *Handset) AwaitKey(limit time.Duration) byte {
	const keys, size, end = "0123456789*#ABCD", 4, 0x80
	if h.conn.SetReadDeadline(time.Now().Add(limit)) != nil {
		return 0
	}
	for buffer := make([]byte, 1500); ; {
		n, err := h.conn.Read(buffer)
		var packet rtp.Packet
		if err != nil || packet.Unmarshal(buffer[:n]) != nil {
			return 0
		}
		if event := packet.Payload; packet.PayloadType == EventType && len(event) == size && event[1]&end != 0 && int(event[0]) < len(keys) {
			return keys[event[0]]
		}
	}
}
