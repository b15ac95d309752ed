package media

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/zaf/g711"
)

func decode(law Codec, payload []byte) (samples []float64) {
	expand := map[Codec]func(uint8) int16{PCMA: g711.DecodeAlawFrame, PCMU: g711.DecodeUlawFrame}[law]
	for _, octet := range payload {
		samples = append(samples, float64(expand(octet)))
	}
	return samples
}

func power(samples []float64) (mean float64) {
	for _, s := range samples {
		mean += s * s / float64(len(samples))
	}
	return mean
}

// powerAt returns the part of the power that lies at one frequency.
func powerAt(samples []float64, hz float64) float64 {
	var sum complex128
	for i, s := range samples {
		sum += cmplx.Rect(s, 2*math.Pi*hz*float64(i)/8000)
	}
	amplitude := 2 * cmplx.Abs(sum) / float64(len(samples))
	return amplitude * amplitude / 2
}

// cadenceOf measures the runs of sound and silence, in milliseconds.
func cadenceOf(samples []float64) []int {
	runs := []int{0}
	for packet := range slices.Chunk(samples, 160) {
		if loud := power(packet) > 100*100; loud != (len(runs)%2 == 1) {
			runs = append(runs, 0)
		}
		runs[len(runs)-1] += 20
	}
	return runs
}

func TestRingingTones(t *testing.T) {
	for _, c := range []struct {
		country     string
		law         Codec
		frequencies []float64
		cadence     []int
	}{
		{"1", PCMU, []float64{440, 480}, []int{2000, 4000, 2000}},
		{"44", PCMA, []float64{400, 450}, []int{400, 200, 400, 2000, 400}},
		{"33", PCMA, []float64{440}, []int{1500, 3500, 1500}},
		{"81", PCMU, []float64{385, 400, 415}, []int{1000, 2000, 1000}},
		{"49", PCMA, []float64{425}, []int{1000, 4000, 1000}},
		{"", PCMU, []float64{425}, []int{1000, 4000, 1000}},
	} {
		inLab(t, func(t *testing.T, lab *lab) {
			caller := lab.peer(c.law, 96)
			for range 100 {
				caller.Play(Ringing(c.country)) // as a repeated 180 does
				lab.pass(100 * time.Millisecond)
			}
			frames := caller.heard()
			assertOneStream(t, frames, 0)
			var samples []float64
			for _, f := range frames {
				samples = append(samples, decode(c.law, f.payload)...)
			}
			if len(frames) != 500 || len(samples) != 80000 {
				t.Fatalf("+%s: %d samples in %d packets in 10 s", c.country, len(samples), len(frames))
			}
			if got := cadenceOf(samples); !slices.Equal(got[:len(c.cadence)], c.cadence) {
				t.Errorf("+%s: cadence %v, want %v", c.country, got, c.cadence)
			}
			burst, share := samples[:c.cadence[0]*8], 0.0
			for _, hz := range c.frequencies {
				share += powerAt(burst, hz) / power(burst)
			}
			const fullScale = 32768 * 32768 / 2 // a sine wave at +3.14 dBm0
			if level := 3.14 + 10*math.Log10(power(burst)/fullScale); share < 0.99 || level < -14 || level > -11 {
				t.Errorf("+%s: %.1f dBm0, of which %.3f at %v Hz", c.country, level, share, c.frequencies)
			}
		})
	}
}

func TestToneEnds(t *testing.T) {
	for name, end := range map[string]func(*Port){
		"Hear":      func(p *Port) { p.Hear(nil) },
		"Close":     (*Port).Close,
		"zero tone": func(p *Port) { p.Play(Tone{}) },
	} {
		inLab(t, func(t *testing.T, lab *lab) {
			caller := lab.peer(PCMA, 8)
			caller.Play(Ringing("1"))
			lab.pass(61 * time.Millisecond)
			end(caller.Port)
			lab.pass(60 * time.Millisecond)
			if heard := caller.heard(); len(heard) != 3 || len(lab.tones.appendPorts(nil)) > 0 {
				t.Errorf("%s: heard %d packets, want the tone's 3", name, len(heard))
			}
		})
	}
}

func TestToneWaitsForTheStream(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		caller := lab.peer(PCMU, 0)
		caller.SetStream(Stream{})
		caller.Play(Ringing("49"))
		lab.pass(2 * time.Second)
		caller.SetStream(caller.far)
		lab.pass(20 * time.Millisecond)
		if heard := caller.heard(); len(heard) != 1 || power(decode(PCMU, heard[0].payload)) < 100*100 {
			t.Errorf("want the start of the first burst, heard %v", heard)
		}
	})
}
