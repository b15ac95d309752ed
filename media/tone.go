package media

import (
	"math"
	"sync"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"
)

const (
	tonePacketTime = 20 * time.Millisecond
	tonePacketSize = int(sampleRate * tonePacketTime / time.Second)

	// tonePeak is the 16-bit amplitude of a lone sine wave at -13 dBm0.
	tonePeak = 5070
)

// A Tone is a sound that repeats until it is stopped. The zero value is silence.
type Tone struct{ sound *sound }

// A sound is rendered at its first use, and then shared by every port that plays it.
type sound struct {
	frequencies []float64 // in Hz, added together
	modulation  float64   // the frequency at which the loudness swells, if it does
	cadence     []int     // milliseconds on, off, on, off…; each a whole number of packets

	rendering  sync.Once
	alaw, ulaw []byte // one round of the cadence
}

var (
	ringingDefault      = &sound{frequencies: []float64{425}, cadence: []int{1000, 4000}}
	ringingNorthAmerica = &sound{frequencies: []float64{440, 480}, cadence: []int{2000, 4000}}
	ringingBritain      = &sound{frequencies: []float64{400, 450}, cadence: []int{400, 200, 400, 2000}}

	ringingByCountry = map[string]*sound{
		"1":   ringingNorthAmerica,
		"33":  {frequencies: []float64{440}, cadence: []int{1500, 3500}},                          // France
		"34":  {frequencies: []float64{425}, cadence: []int{1500, 3000}},                          // Spain
		"44":  ringingBritain,                                                                     // United Kingdom
		"61":  {frequencies: []float64{413, 438}, cadence: []int{400, 200, 400, 2000}},            // Australia
		"64":  ringingBritain,                                                                     // New Zealand
		"81":  {frequencies: []float64{400}, modulation: 15, cadence: []int{1000, 2000}},          // Japan
		"86":  {frequencies: []float64{450}, cadence: []int{1000, 4000}},                          // China
		"91":  {frequencies: []float64{400}, modulation: 25, cadence: []int{400, 200, 400, 2000}}, // India
		"353": ringingBritain,                                                                     // Ireland
	}
)

// Ringing returns the ringing tone that callers expect in the country with an E.164 code, such
// as "44". For one that it does not know, that is 425 Hz, on for 1 s and off for 4 s.
func Ringing(countryCode string) Tone {
	if sound, ok := ringingByCountry[countryCode]; ok {
		return Tone{sound}
	}
	return Tone{ringingDefault}
}

// samples returns one round of the cadence in a law of G.711. The caller must not change it.
func (s *sound) samples(law Codec) []byte {
	s.rendering.Do(s.render)
	if law == PCMU {
		return s.ulaw
	}
	return s.alaw
}

func (s *sound) render() {
	for part, milliseconds := range s.cadence {
		for i := range milliseconds * sampleRate / 1000 {
			var sample int16
			if part%2 == 0 {
				sample = s.at(float64(i) / sampleRate)
			}
			s.alaw = append(s.alaw, g711.EncodeAlawFrame(sample))
			s.ulaw = append(s.ulaw, g711.EncodeUlawFrame(sample))
		}
	}
}

// at returns the sample at a time into a burst. The frequencies share the power.
func (s *sound) at(seconds float64) int16 {
	wave := func(hz float64) float64 { return math.Sin(2 * math.Pi * hz * seconds) }
	var sum float64
	for _, hz := range s.frequencies {
		sum += wave(hz)
	}
	const depth = 0.9
	swell := 1 + depth*wave(s.modulation)
	return int16(tonePeak * swell * sum / math.Sqrt(float64(len(s.frequencies))))
}

// A player is one port's place in a tone. It makes packets as a far end would, so that they
// are renumbered like those of any other source.
type player struct {
	tone     Tone
	sent     int // packets
	position int // of the last one, in packet times
}

func (p *player) playing() bool { return p.tone.sound != nil }

// next fills in the packet that is due some packet times after the last. Any between are
// skipped, so that a stalled machine does not slow the stream's clock.
func (p *player) next(packet *rtp.Packet, law Codec, beats int) {
	if p.sent > 0 {
		p.position += beats
	}
	p.sent++
	samples := p.tone.sound.samples(law)
	start := p.position % (len(samples) / tonePacketSize) * tonePacketSize
	*packet = rtp.Packet{
		Header:  rtp.Header{SequenceNumber: uint16(p.sent), Timestamp: uint32(p.position * tonePacketSize)},
		Payload: samples[start : start+tonePacketSize],
	}
}
