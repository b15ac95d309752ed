package media

import (
	"math"
	"slices"
)

// A detector looks at the last 20 ms of a stream, every 5 ms.
const (
	windowSize = 160
	hopSize    = 40

	// A window passes when the tone fills about three quarters of it. So one of 23 ms gives at
	// most three hits, and one of 40 ms at least five. A break of 10 ms gives at most six
	// misses, and a pause of 40 ms at least nine.
	hitsToSuspect   = 2
	hitsToPress     = 5
	missesToRelease = 7

	// minPurity is the share of the power that the two frequencies must have. It is what tells
	// a key from speech.
	minPurity = 0.85
)

var (
	minKeyPower = float32(meanSquare(-35)) // of each frequency

	// Lines weaken the higher frequency, so the row may be the stronger by more.
	maxRowTwist    = float32(math.Pow(10, 9.5/10))
	maxColumnTwist = float32(math.Pow(10, 7.0/10))
)

// A detector finds DTMF in G.711.
type detector struct {
	window [windowSize]byte
	law    Codec // of the window; 0 before the first sample
	fresh  int   // samples of the last hop that have come

	key          key
	down         bool
	hits, misses int
	samples      int // for which the key has sounded
}

// sounding reports whether a key is down, or looks about to be.
func (d *detector) sounding() bool { return d.down || d.hits >= hitsToSuspect }

// listen takes samples until a key goes down or up, and returns those that are left.
func (d *detector) listen(payload []byte, law Codec) (rest []byte) {
	if d.law == 0 {
		fillSilence(d.window[:], law)
	}
	convert(d.window[:], d.law, law)
	d.law = law
	for wasDown := d.down; len(payload) > 0 && d.down == wasDown; {
		count := d.skim(payload)
		if count == 0 {
			count = d.step(payload)
		}
		payload = payload[count:]
	}
	return payload
}

// step takes samples up to the end of a hop, and returns their number.
func (d *detector) step(payload []byte) int {
	count := copy(d.window[windowSize-hopSize+d.fresh:], payload)
	if d.fresh += count; d.fresh == hopSize {
		d.count(identify(&d.window, d.law))
		copy(d.window[:], d.window[hopSize:])
		d.fresh = 0
	}
	return count
}

// skim takes several hops with one look, if it can, and returns the number of their samples. They are
// too few to press a key, so if the last is a miss, it does not matter what the others were.
func (d *detector) skim(payload []byte) int {
	count := min(len(payload)/hopSize, hitsToPress-1) * hopSize
	if d.down || d.hits > 0 || d.fresh > 0 || count <= hopSize {
		return 0
	}
	var last [windowSize]byte
	kept := copy(last[:], d.window[count-hopSize:windowSize-hopSize])
	copy(last[kept:], payload)
	if _, found := identify(&last, d.law); found {
		return 0
	}
	copy(d.window[:], last[hopSize:])
	return count
}

// count weighs one window's finding with those before it.
func (d *detector) count(k key, found bool) {
	switch same := found && k == d.key; {
	case d.down && same:
		d.samples += (d.misses + 1) * hopSize
		d.misses = 0
	case d.down:
		if d.misses++; d.misses == missesToRelease {
			d.down, d.hits, d.misses = false, 0, 0
		}
	case same:
		d.hits++
		d.down, d.samples = d.hits == hitsToPress, windowSize/2+d.hits*hopSize
	case found:
		d.key, d.hits = k, 1
	default:
		d.hits = 0
	}
}

// identify returns the key that sounds in a window. A rough look at its middle turns nearly all
// speech away before the exact one.
func identify(window *[windowSize]byte, law Codec) (k key, found bool) {
	middle := make([]float32, windowSize/2)
	expand(middle, window[windowSize/4:3*windowSize/4], law)
	total := meanPower(middle)
	if total < minKeyPower {
		return 0, false
	}
	row, rowPower := rows.strongest(middle)
	if rowPower < total/16 {
		return 0, false
	}
	column, columnPower := columns.strongest(middle)
	if columnPower < total/32 || rowPower+columnPower < total/2 {
		return 0, false
	}
	return keyAt(row, column), isKey(window, law, row, column)
}

func isKey(window *[windowSize]byte, law Codec, row, column int) bool {
	var tapered [windowSize]float32
	expand(tapered[:], window[:], law)
	for i := range tapered {
		tapered[i] *= hann[i]
	}
	const hannNoiseBandwidth = 1.5
	total := meanPower(tapered[:]) / hannNoiseBandwidth
	low, high := rows.inTune(tapered[:], row), columns.inTune(tapered[:], column)
	return min(low, high) >= minKeyPower && low+high >= minPurity*total &&
		low <= high*maxRowTwist && high <= low*maxColumnTwist
}

// hann is scaled to a mean of 1, so that it leaves the power at a sine wave's frequency as it is.
var hann = func() (taper [windowSize]float32) {
	for i := range taper {
		taper[i] = float32(1 - math.Cos(2*math.Pi*(float64(i)+0.5)/windowSize))
	}
	return taper
}()

func meanPower(samples []float32) (sum float32) {
	for _, s := range samples {
		sum += s * s
	}
	return sum / float32(len(samples))
}

// A group measures the frequencies of the rows, or of the columns.
type group struct {
	nominal bank
	beside  [4]bank // each of them, off by -3.5, -1.5, 1.5 and 3.5 per cent
}

var rows, columns = newGroup(rowHertz), newGroup(columnHertz)

func newGroup(frequencies [4]float64) *group {
	g := &group{nominal: newBank(frequencies)}
	for i, hz := range frequencies {
		g.beside[i] = newBank([4]float64{hz * 0.965, hz * 0.985, hz * 1.015, hz * 1.035})
	}
	return g
}

func (g *group) strongest(samples []float32) (index int, power float32) {
	powers := g.nominal.measure(samples)
	power = slices.Max(powers[:])
	return slices.Index(powers[:], power), power
}

// inTune returns the power at one of the frequencies, or 0 if the tone is more than 2.5 per cent
// off: halfway between what a receiver must take and what it must refuse.
func (g *group) inTune(samples []float32, index int) float32 {
	beside := g.beside[index].measure(samples)
	power := max(beside[1], g.nominal.measure(samples)[index], beside[2])
	if power < max(beside[0], beside[3]) {
		return 0
	}
	return power
}

// A bank holds the coefficients of four Goertzel filters, which run side by side in little more
// than the time of one.
type bank [4]float32

func newBank(frequencies [4]float64) (b bank) {
	for i, hz := range frequencies {
		b[i] = float32(2 * math.Cos(2*math.Pi*hz/sampleRate))
	}
	return b
}

// measure returns the mean power at each frequency.
func (b *bank) measure(samples []float32) [4]float32 {
	var f0, f1, f2, f3 goertzel
	for _, s := range samples {
		f0, f1, f2, f3 = f0.next(b[0], s), f1.next(b[1], s), f2.next(b[2], s), f3.next(b[3], s)
	}
	scale := 2 / float32(len(samples)*len(samples))
	return [4]float32{scale * f0.energy(b[0]), scale * f1.energy(b[1]), scale * f2.energy(b[2]), scale * f3.energy(b[3])}
}

type goertzel struct{ last, before float32 }

func (g goertzel) next(coefficient, sample float32) goertzel {
	return goertzel{sample - g.before + coefficient*g.last, g.last}
}

func (g goertzel) energy(coefficient float32) float32 {
	return g.last*g.last + g.before*g.before - coefficient*g.last*g.before
}
