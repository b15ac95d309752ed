package media

import (
	"math"
	"sync"
	"time"
)

// toneLevel is the power of a call's progress tones, in dBm0.
const toneLevel = -13

// A Tone is a sound that repeats until it is stopped. The zero value is silence.
type Tone struct{ pattern *pattern }

// Ringing returns the ringing tone that callers expect in the country with an E.164 code, such
// as "44". For one that it does not know, that is 425 Hz, on for 1 s and off for 4 s.
func Ringing(countryCode string) Tone { return ringingTones.in(countryCode) }

// Busy returns a country's busy tone. For one that it does not know, that is 425 Hz, on and off
// for 500 ms.
func Busy(countryCode string) Tone { return busyTones.in(countryCode) }

// Congestion returns a country's congestion tone. For one that it does not know, that is 425 Hz,
// on and off for 250 ms.
func Congestion(countryCode string) Tone { return congestionTones.in(countryCode) }

// Beep returns 200 ms of 1,000 Hz, which comes again every 5 s.
func Beep() Tone { return Tone{beep} }

var beep = hertz(1000).timed(200, 4800)

// For returns the first part of the tone.
func (t Tone) For(d time.Duration) *Sound {
	return &Sound{loop: t.waveform(), samples: max(0, samplesIn(d))}
}

// waveform returns one round of the cadence.
func (t Tone) waveform() *waveform {
	if t.pattern == nil {
		return nil
	}
	t.pattern.rendering.Do(t.pattern.render)
	return &t.pattern.rendered
}

// A chord is what a tone sounds like while it is on.
type chord struct {
	frequencies []float64 // in Hz; they share the power
	modulation  float64   // the frequency at which the loudness swells, if it does
	level       float64   // in dBm0
}

func hertz(frequencies ...float64) chord { return chord{frequencies: frequencies, level: toneLevel} }

func (c chord) swelling(hz float64) chord {
	c.modulation = hz
	return c
}

func (c chord) timed(cadence ...int) *pattern { return &pattern{chord: c, cadence: cadence} }

// at returns the sample at a time into a burst.
func (c chord) at(seconds float64) int16 {
	wave := func(hz float64) float64 { return math.Sin(2 * math.Pi * hz * seconds) }
	var sum float64
	for _, hz := range c.frequencies {
		sum += wave(hz)
	}
	const depth = 0.9
	swell := 1 + depth*wave(c.modulation)
	peak := math.Sqrt(2 * meanSquare(c.level) / float64(len(c.frequencies)))
	return int16(peak * swell * sum)
}

// A pattern is rendered at its first use, and then shared by every port that plays it.
type pattern struct {
	chord
	cadence []int // milliseconds on, off, on, off…

	rendering sync.Once
	rendered  waveform
}

func (p *pattern) render() {
	for part, milliseconds := range p.cadence {
		for i := range milliseconds * sampleRate / 1000 {
			var sample int16
			if part%2 == 0 {
				sample = p.at(float64(i) / sampleRate)
			}
			p.rendered.add(sample)
		}
	}
}

// meanSquare returns the power, in 16-bit samples, of a level in dBm0.
func meanSquare(level float64) float64 {
	const fullScaleSine, itsLevel = 32768 * 32768 / 2, 3.14
	return fullScaleSine * math.Pow(10, (level-itsLevel)/10)
}
