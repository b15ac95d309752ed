package load

import (
	"math"
	"math/bits"
	"time"
)

// A histogram counts times in microseconds, to one part in 128.
type histogram struct {
	counts  [64 << precision]int
	total   int
	longest time.Duration
}

const precision = 7 // bits

func (h *histogram) add(d time.Duration) {
	micros := uint64(max(d.Microseconds(), 0))
	shift := max(bits.Len64(micros)-precision-1, 0)
	h.counts[shift<<precision+int(micros>>shift)]++
	h.total, h.longest = h.total+1, max(h.longest, d)
}

// quantile errs on the long side.
func (h *histogram) quantile(q float64) time.Duration {
	left := int(math.Ceil(q * float64(h.total)))
	for i, count := range h.counts {
		if left -= count; left <= 0 {
			shift := max(i>>precision-1, 0)
			return min(time.Duration(i-shift<<precision+1)<<shift*time.Microsecond, h.longest)
		}
	}
	return h.longest
}

// Percentiles are in milliseconds.
type Percentiles struct {
	Count int     `json:"count"`
	P50   float64 `json:"p50_ms"`
	P90   float64 `json:"p90_ms"`
	P99   float64 `json:"p99_ms"`
	P999  float64 `json:"p999_ms"`
	Max   float64 `json:"max_ms"`
}

func (h *histogram) percentiles() Percentiles {
	at := func(q float64) float64 { return float64(h.quantile(q).Microseconds()) / 1000 }
	return Percentiles{h.total, at(0.5), at(0.9), at(0.99), at(0.999), at(1)}
}
