package media

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"
	"github.com/zaf/g711"
)

// A signal is audio for a test to send, on the scale of 16-bit samples.
type signal []float64

func quiet(milliseconds float64) signal { return make(signal, int(8*milliseconds)) }

func peakAt(dBm0 float64) float64 { return 22826 * math.Pow(10, dBm0/20) }

func (s signal) plusSine(hz, dBm0, phase float64) signal {
	for i := range s {
		s[i] += peakAt(dBm0) * math.Sin(phase+2*math.Pi*hz*float64(i)/8000)
	}
	return s
}

func (s signal) encode(law Codec) []byte {
	compress := map[Codec]func(int16) uint8{PCMA: g711.EncodeAlawFrame, PCMU: g711.EncodeUlawFrame}[law]
	octets := make([]byte, len(s))
	for i, sample := range s {
		octets[i] = compress(int16(max(-32767, min(32767, sample))))
	}
	return octets
}

var keyHertz = map[byte][2]float64{
	'1': {697, 1209}, '2': {697, 1336}, '3': {697, 1477}, 'A': {697, 1633},
	'4': {770, 1209}, '5': {770, 1336}, '6': {770, 1477}, 'B': {770, 1633},
	'7': {852, 1209}, '8': {852, 1336}, '9': {852, 1477}, 'C': {852, 1633},
	'*': {941, 1209}, '0': {941, 1336}, '#': {941, 1477}, 'D': {941, 1633},
}

// dial returns keys with their pauses.
func dial(keys string, on, off float64) (s signal) {
	for _, k := range []byte(keys) {
		s = slices.Concat(s, quiet(on).plusSine(keyHertz[k][0], -10, 0).plusSine(keyHertz[k][1], -9, 1), quiet(off))
	}
	return s
}

// detect returns the keys in some A-law, and the number of packets that would be muted.
func detect(octets []byte) (keys string, muted int) {
	var (
		k      keypad
		packet rtp.Packet
	)
	for packet.Payload = range slices.Chunk(octets, 160) {
		strokes, sounding := k.readVoice(nil, &packet, PCMA)
		for _, s := range strokes {
			if s.first {
				keys += string(s.key.symbol())
			}
		}
		if sounding {
			muted++
		}
		packet.SequenceNumber++
		packet.Timestamp += 160
	}
	return keys, muted
}

func TestDetectorLimits(t *testing.T) {
	const none = math.MaxInt8
	for _, c := range []struct {
		name                string
		on, off             float64 // ms; the key sounds twice
		low, high           float64 // dBm0
		lowShift, highShift float64 // per cent
		signalToNoise       float64
		want                int
	}{
		{"40 ms on and off", 40, 40, -10, -10, 0, 0, none, 2},
		{"23 ms", 23, 60, -10, -10, 0, 0, none, 0},
		{"a break of 10 ms", 60, 10, -10, -10, 0, 0, none, 1},
		{"loud", 40, 40, -3, -3, 0, 0, none, 2},
		{"faint", 40, 40, -30, -30, 0, 0, none, 2},
		{"crosstalk", 100, 40, -45, -45, 0, 0, none, 0},
		{"1.5% sharp", 40, 40, -10, -10, 1.5, 1.5, none, 2},
		{"1.5% flat", 40, 40, -10, -10, -1.5, -1.5, none, 2},
		{"0.75% apart", 40, 40, -10, -10, -0.75, 0.75, none, 2},
		{"row 3.5% sharp", 100, 40, -10, -10, 3.5, 0, none, 0},
		{"row 3.5% flat", 100, 40, -10, -10, -3.5, 0, none, 0},
		{"column 3.5% sharp", 100, 40, -10, -10, 0, 3.5, none, 0},
		{"column 3.5% flat", 100, 40, -10, -10, 0, -3.5, none, 0},
		{"row 8 dB stronger", 40, 40, -10, -18, 0, 0, none, 2},
		{"column 4 dB stronger", 40, 40, -14, -10, 0, 0, none, 2},
		{"column 6 dB stronger", 50, 40, -16, -10, 0, 0, none, 2},
		{"row 12 dB stronger", 100, 40, -10, -22, 0, 0, none, 0},
		{"column 10 dB stronger", 100, 40, -20, -10, 0, 0, none, 0},
		{"noise 15 dB down", 40, 40, -10, -10, 0, 0, 15, 2},
		{"twisted, off tune and noisy", 50, 50, -14, -20, 1.5, -1.5, 20, 2},
	} {
		random, wrong := rand.New(rand.NewPCG(1, 2)), 0
		for trial := range 16 * 8 {
			symbol := keysByCode[trial%16]
			s := quiet(20 + 20*random.Float64())
			for range 2 {
				s = slices.Concat(s, quiet(c.on).
					plusSine(keyHertz[symbol][0]*(1+c.lowShift/100), c.low, 7*random.Float64()).
					plusSine(keyHertz[symbol][1]*(1+c.highShift/100), c.high, 7*random.Float64()), quiet(c.off))
			}
			for i := range s {
				s[i] += random.NormFloat64() * peakAt(c.low-c.signalToNoise)
			}
			if got, _ := detect(s.encode(PCMA)); got != string([]byte{symbol, symbol}[:c.want]) {
				wrong++
			}
		}
		if wrong > 0 {
			t.Errorf("%s: %d of 128 trials did not give %d keys", c.name, wrong, c.want)
		}
	}
}

func TestSpeechPressesNoKey(t *testing.T) {
	var speech signal
	for _, d := range capturedVoice(t) {
		f := parseFrame(t, d.data)
		speech = append(speech, decode(map[uint8]Codec{0: PCMU, 8: PCMA}[f.payloadType], f.payload)...)
	}
	for shift := 0; shift < hopSize; shift += 10 {
		if keys, muted := detect(speech[shift:].encode(PCMA)); keys != "" || muted > 0 {
			t.Fatalf("found %q, and muted %d packets", keys, muted)
		}
	}
}

// modem returns two seconds of a carrier whose frequency, phase and amplitude change each symbol.
func modem(baud float64, symbol func(n int) (hz, turn, amplitude float64)) signal {
	s, n := quiet(2000), -1
	var hz, phase, amplitude float64
	for i := range s {
		if due := int(float64(i) * baud / 8000); due > n {
			var turn float64
			n = due
			hz, turn, amplitude = symbol(n)
			phase += 2 * math.Pi * turn
		}
		phase += 2 * math.Pi * hz / 8000
		s[i] = amplitude * peakAt(-10) * math.Sin(phase)
	}
	return s
}

func modemSignals() map[string]signal {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(of ...float64) float64 { return of[random.IntN(len(of))] }
	keyed := func(baud, mark, space float64) signal {
		return modem(baud, func(int) (_, _, _ float64) { return pick(mark, space), 0, 1 })
	}
	phased := func(baud, carrier float64) signal {
		return modem(baud, func(int) (_, _, _ float64) { return carrier, pick(0, 0.25, 0.5, 0.75), pick(0.6, 1) })
	}
	return map[string]signal{
		"CNG":           quiet(500).plusSine(1100, -10, 0),
		"ANS, reversed": modem(1/0.45, func(int) (_, _, _ float64) { return 2100, 0.5, 1 }),
		"V.21 low":      keyed(300, 980, 1180),
		"V.21 high":     keyed(300, 1650, 1850),
		"Bell 103":      keyed(300, 1270, 1070),
		"V.23":          keyed(1200, 1300, 2100),
		"V.22":          phased(600, 1200),
		"V.27ter":       phased(1600, 1800),
		"V.29":          phased(2400, 1700),
	}
}

func TestFaxAndModemsCrossUnharmed(t *testing.T) {
	for name, s := range modemSignals() {
		inLab(t, func(t *testing.T, lab *lab) {
			circuit, phone := lab.peer(PCMA, 8), lab.peer(PCMA, 8).withEvents(101)
			phone.Hear(circuit.Port)
			pressed := circuit.pressed()
			circuit.sounds(s)
			if got := payloads(phone.heard()); !slices.Equal(got, s.encode(PCMA)) || pressed() != "" {
				t.Errorf("%s was changed, or pressed %q", name, pressed())
			}
		})
	}
}

func BenchmarkDetector(b *testing.B) {
	for name, s := range map[string]signal{"silence": quiet(2000), "modem": modemSignals()["V.29"], "key": dial("5", 2000, 0)} {
		b.Run(name, func(b *testing.B) {
			var d detector
			octets := s.encode(PCMA)
			for n := 0; b.Loop(); n++ {
				d.listen(octets[n%100*160:][:160], PCMA)
			}
		})
	}
}

// Octet by octet, a detector can skim nothing.
func TestSkimmingChangesNoFinding(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var sound signal
	for range 300 {
		sound = append(sound, dial(string(keysByCode[random.IntN(16)]), 70*random.Float64(), 70*random.Float64())...)
	}
	for _, size := range []int{80, 100, 160, 240} {
		var (
			skimming, stepping detector
			presses            int
		)
		for payload := range slices.Chunk(sound.encode(PCMU), size) {
			for len(payload) > 0 {
				rest := skimming.listen(payload, PCMU)
				for octet := range slices.Chunk(payload[:len(payload)-len(rest)], 1) {
					stepping.listen(octet, PCMU)
				}
				if skimming.hits != stepping.hits || skimming.down != stepping.down || stepping.down && skimming.samples != stepping.samples {
					t.Fatalf("packets of %d: %+v, want %+v", size, skimming, stepping)
				}
				if payload = rest; stepping.down {
					presses++
				}
			}
		}
		if presses == 0 {
			t.Errorf("packets of %d: no key was found", size)
		}
	}
}
