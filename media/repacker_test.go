package media

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// sized returns the nth packet of a stream in which each 10 ms is filled with its own number.
func sized(n, milliseconds int) frame {
	f := frame{payloadType: 8, sequence: uint16(65530 + n), timestamp: uint32(8*milliseconds*n - 800), ssrc: 1}
	for i := range milliseconds / 10 {
		f.payload = append(f.payload, bytes.Repeat([]byte{byte(n*milliseconds/10+i) % 200}, 80)...)
	}
	return f
}

func repack(lab *lab, from, to int, order []int) []frame {
	source := lab.peer(PCMA, 8)
	listener := lab.peer(PCMA, 8).with(func(s *Stream) { s.PacketTime = time.Duration(to) * time.Millisecond })
	listener.Hear(source.Port)
	for _, n := range order {
		source.says(sized(n, from))
	}
	return listener.heard()
}

func TestRepacking(t *testing.T) {
	for _, c := range []struct {
		name     string
		from, to int
		order    []int
		want     string // each packet's sequence number, and what its 10 ms hold; _ is silence
	}{
		{"split", 20, 10, []int{0, 1}, "0:0 1:1 2:2 3:3"},
		{"joined", 10, 30, []int{0, 1, 2, 3, 4, 5, 6}, "0:012 1:345"},
		{"longer", 20, 30, []int{0, 1, 2}, "0:012 1:345"},
		{"shorter", 30, 20, []int{0, 1}, "0:01 1:23 2:45"},
		{"the right size already", 20, 20, []int{0, 2, 1}, "0:01 2:45 1:23"},
		{"no such size", 20, 25, []int{0, 1}, "0:01 1:23"},
		{"swapped", 20, 30, []int{0, 2, 1}, "0:012 1:345"},
		{"repeated", 20, 30, []int{0, 0, 2, 2, 1}, "0:01_ 1:_45"},
		{"part lost", 20, 30, []int{0, 2, 3, 4}, "0:01_ 1:_45 2:678"},
		{"whole packets lost", 20, 10, []int{0, 2, 3}, "0:0 1:1 4:4 5:5 6:6 7:7"},
		{"too late", 10, 20, []int{0, 2, 3, 1, 4, 5}, "0:0_ 1:23 2:45"},
	} {
		inLab(t, func(t *testing.T, lab *lab) {
			var got []string
			frames := repack(lab, c.from, c.to, c.order)
			for _, f := range frames {
				text := fmt.Sprintf("%d:", f.sequence-frames[0].sequence)
				for part := range slices.Chunk(f.payload, 80) {
					text += strings.Replace(fmt.Sprint(part[0]), "213", "_", 1)
				}
				got = append(got, text)
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("%s: got %v, want %s", c.name, got, c.want)
			}
		})
	}
}

func TestRepackedSamplesKeepTheirTime(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 40 {
		from, to, order := 10+10*random.IntN(4), 10+10*random.IntN(6), []int{0}
		for n := 1; n < 100; n++ {
			for range []int{0, 1, 1, 1, 1, 1, 1, 2}[random.IntN(8)] {
				order = slices.Insert(order, max(1, len(order)-random.IntN(12)/5*random.IntN(2)), n)
			}
		}
		inLab(t, func(t *testing.T, lab *lab) {
			frames, kept := repack(lab, from, to, order), 0
			for _, f := range frames {
				at := int(f.timestamp - frames[0].timestamp)
				if len(f.payload) != 8*to || at != 8*to*int(f.sequence-frames[0].sequence) {
					t.Fatalf("%d to %d ms: %d samples at %d", from, to, len(f.payload), at)
				}
				for i, octet := range f.payload {
					if octet == byte((at+i)/80)%200 {
						kept++
					} else if octet != 0xd5 {
						t.Fatalf("%d to %d ms: sample %d is out of place", from, to, at+i)
					}
				}
			}
			if kept < 65*8*from {
				t.Errorf("%d to %d ms: only %d samples were kept", from, to, kept)
			}
		})
	}
}

func TestRepackingKeepsPausesAndFollowsANewSource(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		source, listener := lab.peer(PCMA, 8), lab.peer(PCMA, 8).with(func(s *Stream) { s.PacketTime = 40 * time.Millisecond })
		listener.Hear(source.Port)
		source.sounds(quiet(40))
		source.clock += 8000
		source.sounds(quiet(40))
		source.talks(2, 1, 2)
		frames := listener.expect(0xd5, 0xd5, 1)
		for i, want := range []uint32{0, 8320, 8640} {
			if f := frames[i]; !f.marker || f.sequence-frames[0].sequence != uint16(i) || f.timestamp-frames[0].timestamp != want {
				t.Errorf("packet %d: marker %v, timestamp +%d", i, f.marker, f.timestamp-frames[0].timestamp)
			}
		}
	})
}
