package sim

import (
	"context"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"
)

const (
	sampleRate    = 8000
	packetTime    = 20 * time.Millisecond
	packetSamples = 160
)

// The payload types of G.711.
const (
	MuLaw uint8 = 0
	ALaw  uint8 = 8
)

// A Handset is one end of a voice stream: it hums a note, and says which it hears.
type Handset struct {
	conn *net.UDPConn
}

// NewHandset binds a handset. Port 0 takes any.
func NewHandset(at netip.AddrPort) (*Handset, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
	return &Handset{conn}, err
}

// Address is where the handset listens.
func (h *Handset) Address() netip.AddrPort { return h.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Close frees the port.
func (h *Handset) Close() { h.conn.Close() }

// Hum sends a note in real time, until ctx ends.
func (h *Handset) Hum(ctx context.Context, to netip.AddrPort, payloadType uint8, hertz float64) {
	encode := g711.EncodeAlawFrame
	if payloadType == MuLaw {
		encode = g711.EncodeUlawFrame
	}
	packet := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: payloadType, SSRC: rand.Uint32()}, Payload: make([]byte, packetSamples)}
	tick := time.NewTicker(packetTime)
	defer tick.Stop()
	for {
		for i := range packet.Payload {
			phase := 2 * math.Pi * hertz * float64(packet.Timestamp+uint32(i)) / sampleRate
			packet.Payload[i] = encode(int16(8000 * math.Sin(phase)))
		}
		if data, err := packet.Marshal(); err == nil {
			_, _ = h.conn.WriteToUDPAddrPort(data, to) // the listener will notice
		}
		packet.SequenceNumber++
		packet.Timestamp += packetSamples
		select {
		case <-tick.C:
		case <-ctx.Done():
			return
		}
	}
}

// Echo sends back what arrives from now on, as the loop of a continuity check does, until ctx ends.
func (h *Handset) Echo(ctx context.Context) {
	h.Forget()
	for buffer := make([]byte, 1500); ctx.Err() == nil && h.conn.SetReadDeadline(time.Now().Add(packetTime)) == nil; {
		if n, from, err := h.conn.ReadFromUDPAddrPort(buffer); err == nil {
			_, _ = h.conn.WriteToUDPAddrPort(buffer[:n], from) // the check will fail
		}
	}
}

// A Sound is what a handset heard.
type Sound struct {
	Packets     int
	PayloadType uint8
	Hertz       int // the strongest note, to the nearest 5; 0 for silence
}

// Listen takes the next packets. It returns what it has if they stop coming.
func (h *Handset) Listen(packets int) Sound {
	var sound Sound
	var samples []float64
	buffer := make([]byte, 1500)
	for sound.Packets < packets && h.conn.SetReadDeadline(time.Now().Add(3*time.Second)) == nil {
		n, err := h.conn.Read(buffer)
		var packet rtp.Packet
		if err != nil || packet.Unmarshal(buffer[:n]) != nil {
			break
		}
		sound.Packets, sound.PayloadType = sound.Packets+1, packet.PayloadType
		decode := g711.DecodeAlawFrame
		if packet.PayloadType == MuLaw {
			decode = g711.DecodeUlawFrame
		}
		for _, octet := range packet.Payload {
			samples = append(samples, float64(decode(octet)))
		}
	}
	sound.Hertz = strongestNote(samples)
	return sound
}

// Forget drops what has arrived so far.
func (h *Handset) Forget() {
	for buffer := make([]byte, 1500); h.conn.SetReadDeadline(time.Now().Add(time.Millisecond)) == nil; {
		if _, err := h.conn.Read(buffer); err != nil {
			return
		}
	}
}

// strongestNote runs Goertzel's filter over the telephone band, up to the check tone.
func strongestNote(samples []float64) (hertz int) {
	const faintest = 100 // amplitude
	strongest := math.Pow(faintest*float64(len(samples))/2, 2)
	for f := 300; f <= 2100; f += 5 {
		coefficient := 2 * math.Cos(2*math.Pi*float64(f)/sampleRate)
		var last, before float64
		for _, sample := range samples {
			last, before = sample+coefficient*last-before, last
		}
		if power := last*last + before*before - coefficient*last*before; power > strongest {
			strongest, hertz = power, f
		}
	}
	return hertz
}
