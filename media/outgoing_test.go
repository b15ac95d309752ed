package media

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pion/rtp"
)

func TestLossAndReorderingStayVisible(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		source, listener := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		listener.Hear(source.Port)
		source.talks(1, 10, 9, 13, 11, 13, 14)
		frames := listener.expect(10, 13, 11, 13, 14) // 9 would take a number from before this source
		for i, f := range frames {
			step := int(f.payload[0]) - 10
			if f.sequence-frames[0].sequence != uint16(step) || f.timestamp-frames[0].timestamp != uint32(160*step) || f.marker != (i == 0) {
				t.Errorf("packet %d was renumbered out of place", f.payload[0])
			}
		}
	})
}

func TestSilenceSuppressionStaysVisible(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		source, listener := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		listener.Hear(source.Port)
		source.talks(1, 1)
		spurt := voice(8, 1, 2)
		spurt.marker, spurt.timestamp = true, 160+8000
		source.says(spurt)
		if frames := listener.expect(1, 2); frames[1].timestamp-frames[0].timestamp != 8000 || !frames[1].marker {
			t.Errorf("the pause was lost: %+v", frames)
		}
	})
}

// Sources start anywhere, lose and reorder packets, and wrap round; yet no number is used twice,
// and timestamps rise with the numbers.
func TestSourcesNeverShareANumber(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		out := outgoing{sequence: 65535 - uint16(random.IntN(200)), timestamp: -uint32(random.IntN(30000))}
		start := out
		timestamps := map[uint16]uint32{}
		for ssrc := range uint32(10) {
			sequence, timestamp := 65535-uint16(random.IntN(60)), random.Uint32()
			for _, n := range random.Perm(40)[:30] {
				in := rtp.Packet{Payload: make([]byte, 160)}
				in.SSRC, in.SequenceNumber, in.Timestamp = ssrc, sequence+uint16(n), timestamp+uint32(160*n)
				header, ok := out.renumber(&in, time.Time{})
				if !ok {
					continue
				}
				number := header.SequenceNumber - start.sequence
				if _, used := timestamps[number]; used {
					t.Fatalf("sequence number +%d was used twice", number)
				}
				timestamps[number] = header.Timestamp - start.timestamp
			}
		}
		for number, timestamp := range timestamps {
			if timestamp != 160*uint32(number-1) {
				t.Fatalf("sequence number +%d has timestamp +%d", number, timestamp)
			}
		}
	}
}

func TestLongCallIsOneSource(t *testing.T) {
	var out outgoing
	for n := range 140000 {
		in := rtp.Packet{Header: rtp.Header{SequenceNumber: uint16(n ^ 1)}, Payload: []byte{0}} // 1, 0, 3, 2…
		if header, ok := out.renumber(&in, time.Time{}); n > 1 && (!ok || header.Marker || header.SequenceNumber != uint16(n^1)) {
			t.Fatalf("packet %d: %+v, %v", n, header, ok)
		}
	}
}
