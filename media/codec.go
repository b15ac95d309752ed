package media

import (
	"fmt"
	"time"

	"github.com/zaf/g711"
)

// A Codec says what the octets of a stream mean. All but T38 carry 8,000 octets a second, one
// for each unit of the RTP timestamp. The zero value is invalid.
type Codec uint8

// The codecs that a 64 kbit/s circuit carries, and T.38.
const (
	PCMA      Codec = iota + 1 // G.711 A-law
	PCMU                       // G.711 µ-law
	Clearmode                  // unrestricted data, RFC 4040
	T38                        // fax in UDPTL datagrams, which cross unread between two ports that both have it
)

const (
	sampleRate = 8000
	sampleTime = time.Second / sampleRate
)

func samplesIn(d time.Duration) int        { return int(d / sampleTime) }
func durationOf(samples int) time.Duration { return time.Duration(samples) * sampleTime }

// The static payload types of G.711.
const (
	payloadTypePCMU = 0
	payloadTypePCMA = 8
)

// String returns the codec's encoding name, as SDP writes it.
func (c Codec) String() string {
	switch c {
	case PCMA:
		return "PCMA"
	case PCMU:
		return "PCMU"
	case Clearmode:
		return "CLEARMODE"
	case T38:
		return "t38"
	default:
		return fmt.Sprintf("codec %d", uint8(c))
	}
}

func (c Codec) valid() bool { return c >= PCMA && c <= T38 }

func (c Codec) isG711() bool { return c == PCMA || c == PCMU }

// fillSilence fills a payload with the octet of an idle circuit.
func fillSilence(payload []byte, c Codec) {
	idle := byte(0xff)
	if c == PCMA {
		idle = 0xd5
	}
	for i := range payload {
		payload[i] = idle
	}
}

// levels holds what each octet of a law stands for.
var levels = func() (l [PCMU + 1][256]float32) {
	for octet := range 256 {
		l[PCMA][octet], l[PCMU][octet] = float32(g711.DecodeAlawFrame(byte(octet))), float32(g711.DecodeUlawFrame(byte(octet)))
	}
	return l
}()

// expand decodes G.711 into the start of samples.
func expand(samples []float32, payload []byte, law Codec) {
	table, samples := &levels[law], samples[:len(payload)]
	for i, octet := range payload {
		samples[i] = table[octet]
	}
}

// convert changes a payload from one law to the other, in place. With Clearmode at either end
// the octets are data, and stay as they are.
func convert(payload []byte, from, to Codec) {
	switch {
	case from == PCMA && to == PCMU:
		for i, sample := range payload {
			payload[i] = g711.Alaw2UlawFrame(sample)
		}
	case from == PCMU && to == PCMA:
		for i, sample := range payload {
			payload[i] = g711.Ulaw2AlawFrame(sample)
		}
	}
}
