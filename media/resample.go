package media

import (
	"math"
	"sync"
)

// The low-pass filter is a sinc under a Blackman window. It is flat to 3,400 Hz, and takes more
// than 70 dB off all that would fold back from above 4,000.
const (
	cutoff        = 0.925 // of the lower rate's highest frequency
	zeroCrossings = 36    // on each side
	kernelSteps   = 512   // between two of them
)

// kernel returns one side of the filter, from its middle outward, and then a zero.
var kernel = sync.OnceValue(func() []float64 {
	const size = zeroCrossings * kernelSteps
	k := make([]float64, size+2)
	k[0] = 1
	for i := 1; i < size; i++ {
		x, edge := math.Pi*float64(i)/kernelSteps, math.Pi*float64(i)/size
		k[i] = math.Sin(x) / x * (0.42 + 0.5*math.Cos(edge) + 0.08*math.Cos(2*edge))
	}
	return k
})

// resample converts from a rate to 8,000 samples a second.
func resample(in []float32, rate int) []float32 {
	if rate == sampleRate {
		return in
	}
	var (
		k      = kernel()
		stride = float64(rate) / sampleRate
		scale  = cutoff * min(1, 1/stride) // zero crossings for each sample that comes in
		reach  = zeroCrossings / scale
		out    = make([]float32, int(math.Ceil(float64(len(in))*sampleRate/float64(rate))))
	)
	for n := range out {
		centre, sum := float64(n)*stride, 0.0
		for i := max(0, int(math.Ceil(centre-reach))); i <= min(len(in)-1, int(centre+reach)); i++ {
			at := math.Abs(float64(i)-centre) * scale * kernelSteps
			step := int(at)
			sum += float64(in[i]) * (k[step] + (at-float64(step))*(k[step+1]-k[step]))
		}
		out[n] = float32(sum * scale)
	}
	return out
}
