// Package talk sends calls' voice through a relay, and measures what the relay spends on a packet and
// how long it holds one.
//
// Packets leave evenly spread, since bursts would spare a relay its wake-ups. Each carries the time
// of its sending, and the kernel notes that of its arrival. So the sockets need no reader of their own,
// and a relay pays for waking none.
package talk

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/zaf/g711"
)

const (
	packetTime = 20 * time.Millisecond
	samples    = 160 // in a packet
	headerSize = 12
	packetSize = headerSize + samples
)

// A Party sends µ-law from one address to another, and listens at the first.
type Party struct{ Own, Far netip.AddrPort }

// A Result covers the time after the warm-up.
type Result struct {
	// Due is how many packets belong in the time that the run took, so a sender that fell behind shows as loss.
	Due, Heard int
	CPU        time.Duration // of the relay, for each packet heard
	// The delays are less those of packets that the same run sent straight from party to party.
	Median, P99 time.Duration
}

// delays are those of the packets that took one kind of path.
type delays []time.Duration

func (d delays) quantile(q float64) time.Duration {
	slices.Sort(d)
	return d[int(math.Ceil(q*float64(len(d))))-1]
}

// speech returns a second of something like a vowel, whose pitch wanders. Silence would spare a relay
// its search for keys.
func speech() []byte {
	const rate, harmonics = 8000, 20
	random, sound, phase := rand.New(rand.NewPCG(1, 1)), make([]byte, rate), 0.0
	for i := range sound {
		phase += 2 * math.Pi * (140 + 30*math.Sin(2*math.Pi*float64(i)/rate)) / rate
		level := 200 * random.NormFloat64()
		for n := 1.0; n <= harmonics; n++ {
			level += 2000 * math.Sin(n*phase) / max(1, math.Abs(n-4))
		}
		sound[i] = g711.EncodeUlawFrame(int16(level))
	}
	return sound
}
