package capture

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTCPGivesEachMessageOnceHoweverItIsSegmented(t *testing.T) {
	var stream []byte
	var want []int
	for cic := range 12 {
		stream, want = join(stream, m3ua(longREL(cic))), append(want, cic)
	}
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		const first = 1<<32 - 500 // the sequence numbers wrap
		var frames [][]byte
		for at := 0; at < len(stream); {
			end := min(at+1+random.IntN(300), len(stream))
			frames = append(frames, ab.tcp(first+uint32(at), stream[at:end]))
			if again := random.IntN(end); random.IntN(3) == 0 {
				frames = append(frames, ab.tcp(first+uint32(again), stream[again:end]))
			}
			at = end
		}
		expect(t, pcap(linkRaw, frames...), want...)

		random.Shuffle(len(frames), func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
		_, messages := read(t, pcap(linkRaw, frames...))
		if got := circuits(t, messages); !slices.Equal(slices.Sorted(slices.Values(got)), want) {
			t.Fatalf("seed %d, shuffled: got circuits %v", seed, got)
		}
	}
}

func TestTCPFindsItsPlaceAgain(t *testing.T) {
	one, two, three := m3ua(rel(1)), m3ua(rel(2)), m3ua(rel(3))
	size := uint32(len(one))
	syn := ab.tcp(99, nil)
	syn[20+13] = 0x02
	for name, c := range map[string]struct {
		frames [][]byte
		want   []int
	}{
		"starting inside a message":     {[][]byte{ab.tcp(0, join(one[9:], two))}, []int{2}},
		"after a segment that was lost": {[][]byte{ab.tcp(0, join(one, two[:10])), ab.tcp(size+20, join(two[20:], three))}, []int{1, 3}},
		"on a new connection":           {[][]byte{syn, ab.tcp(100, one), syn, ab.tcp(100, one)}, []int{1, 1}},
		"with made-up numbers":          {[][]byte{ab.tcp(0, one), ab.tcp(0, two), ab.tcp(0, two)}, []int{1, 2, 2}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, pcap(linkRaw, c.frames...), c.want...) })
	}
}
