package capture

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestSCTPRetransmissions(t *testing.T) {
	var (
		otherPath = newFlow("198.51.100.1:2905", "198.51.100.2:2905", ab.tag)
		otherTag  = flow{ab.path, 0xbbbb}
		back      = flow{path{ab.to, ab.from}, ab.tag}
		onward    = newFlow("192.0.2.2:2905", "192.0.2.3:2905", ab.tag)
		sack      = back.packet(join([]byte{3, 0}, u16(16), zeros(12)))
		handshake = ab.packet(join([]byte{1, 0}, u16(20), zeros(16)))
		long      = m3ua(longREL(1))
	)
	send := func(f flow, tsn uint32, cic int) []byte { return f.packet(data(tsn, cic)) }
	for _, c := range []struct {
		name   string
		frames [][]byte
		want   []int
	}{
		{"of the first message", [][]byte{send(ab, 5, 1), send(ab, 5, 1), send(ab, 6, 2)}, []int{1, 2}},
		{"of the only message", [][]byte{send(ab, 5, 1), send(ab, 5, 1), sack}, []int{1}},
		{"bundled with new data", [][]byte{send(ab, 5, 1), ab.packet(data(5, 1), data(6, 2))}, []int{1, 2}},
		{"over another path", [][]byte{send(ab, 5, 1), send(ab, 6, 2), send(otherPath, 5, 1), send(otherPath, 7, 3)}, []int{1, 2, 3}},
		{"across the wrap of TSNs", [][]byte{send(ab, 1<<32-1, 1), send(ab, 0, 2), send(ab, 1<<32-1, 1)}, []int{1, 2}},
		{"where both directions have one tag", [][]byte{send(ab, 1, 1), send(back, 1, 2), send(ab, 1, 1), send(ab, 2, 3)}, []int{1, 2, 3}},
		{"of a fragment, over another path", [][]byte{
			ab.packet(chunk(2, 1, 3, long[:40])), ab.packet(chunk(0, 2, 3, long[40:80])),
			otherPath.packet(chunk(0, 2, 3, long[40:80])), otherPath.packet(chunk(1, 3, 3, long[80:])),
		}, []int{1}},

		{"not a message sent twice", [][]byte{send(ab, 5, 1), send(ab, 6, 1)}, []int{1, 1}},
		{"not a late first copy", [][]byte{send(ab, 6, 2), send(ab, 5, 1)}, []int{2, 1}},
		{"not on another association", [][]byte{send(ab, 5, 1), send(ab, 6, 2), send(otherTag, 5, 1)}, []int{1, 2, 1}},
		{"not after a restart", [][]byte{send(ab, 5, 1), send(ab, 6, 2), handshake, send(ab, 5, 1)}, []int{1, 2, 1}},
		{"not under a constant TSN", [][]byte{send(ab, 9, 1), send(ab, 9, 1), send(ab, 9, 1)}, []int{1, 1, 1}},
		{"not under TSNs that repeat", [][]byte{send(ab, 1, 1), send(ab, 2, 2), send(ab, 1, 1), send(ab, 2, 3)}, []int{1, 2, 1, 3}},
		{"not on a probe's next hop", [][]byte{send(ab, 1, 1), send(onward, 1, 1), send(ab, 2, 2), send(onward, 2, 2)}, []int{1, 1, 2, 2}},
		{"not on a probe's other link", [][]byte{send(ab, 1, 1), send(otherPath, 1, 1), send(ab, 2, 2), send(otherPath, 2, 3)}, []int{1, 1, 2, 3}},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, pcap(linkRaw, c.frames...), c.want...) })
	}
}

func TestARepeatAfterMinutesIsNoRetransmission(t *testing.T) {
	everyMinute := func(i int) time.Duration { return time.Duration(i) * time.Minute }
	expect(t, pcapAt(linkRaw, everyMinute, ab.packet(data(1, 1)), ab.packet(data(2, 2)), ab.packet(data(1, 1))), 1, 2, 1)
}

func TestProbeCapturesLoseNothing(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		period, tag := 1+random.Uint32N(8), random.Uint32N(2)
		flows := []flow{{ab.path, tag}, newFlow("0.0.0.0:0", "0.0.0.0:0", tag), newFlow("192.0.2.9:2905", "192.0.2.2:2905", tag)}
		var frames [][]byte
		var want []int
		for i := range uint32(100) {
			cic := random.IntN(3)
			want = append(want, cic)
			f := flows[random.IntN(len(flows))]
			frames = append(frames, f.packet(chunk(byte(random.IntN(8)), i%period, ppid(random.IntN(4)), m3ua(rel(cic)))))
		}
		disordered := func(int) time.Duration { return time.Duration(random.IntN(9000)) * time.Millisecond }
		expect(t, pcapAt(linkRaw, disordered, frames...), want...)
	}
}

func TestMTP2Retransmissions(t *testing.T) {
	send := func(fsn, cic int) []byte { return basicUnit(fsn, labelled(rel(cic))) }
	alignment := basicUnit(127, []byte{1})
	var round [][]byte
	for i := range 300 {
		round = append(round, send(i%128, 1))
	}
	for _, c := range []struct {
		name   string
		frames [][]byte
		want   []int
	}{
		{"going back", [][]byte{send(127, 1), send(0, 2), send(127, 1), send(0, 2), send(1, 3)}, []int{1, 2, 3}},
		{"of the first message", [][]byte{send(4, 1), send(4, 1), send(4, 1), send(5, 2)}, []int{1, 2}},
		{"with both directions on one interface", [][]byte{send(1, 1), send(1, 2), send(2, 3), send(2, 4), send(2, 3)}, []int{1, 2, 3, 4}},
		{"not when the numbers come round", round, slices.Repeat([]int{1}, 300)},
		{"not after alignment", [][]byte{send(0, 1), send(1, 2), alignment, send(0, 1)}, []int{1, 2, 1}},
		{"not under a constant FSN", [][]byte{send(0, 1), send(0, 1), send(0, 2)}, []int{1, 1, 2}},
		{"not under an FSN for each direction", [][]byte{send(0, 1), send(1, 2), send(0, 1), send(0, 3), send(0, 4)}, []int{1, 2, 1, 3, 4}},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, pcap(linkMTP2, c.frames...), c.want...) })
	}
	t.Run("not on another link", func(t *testing.T) {
		one, two := []byte{0, 0, 0, 1}, []byte{0, 0, 0, 2}
		expect(t, pcap(linkMTP2WithPHDR, join(one, send(0, 1)), join(one, send(1, 2)), join(two, send(1, 2))), 1, 2, 2)
	})
}

func TestMTP2LayoutIsWorkedOut(t *testing.T) {
	long, short := labelled(longREL(1)), labelled(rel(2))
	for name, unit := range map[string]func(int, []byte) []byte{"basic": basicUnit, "extended": extendedUnit} {
		for trailer, fcs := range map[string][]byte{" without FCS": nil, " with a wrong FCS": {0xde, 0xad}} {
			t.Run(name+trailer, func(t *testing.T) {
				expect(t, pcap(linkMTP2, join(unit(3, long), fcs), join(unit(3, nil), fcs), join(unit(4, short), fcs)), 1, 2)
			})
		}
	}
	t.Run("by the FCS alone", func(t *testing.T) {
		if !endsWithFCS([]byte("123456789\x6e\x90")) { // the check value of CRC-16/X-25
			t.Fatal("the CRC is not HDLC's")
		}
		frame := join(basicUnit(1, long), zeros(2))
		for fcs := 0; !endsWithFCS(frame); fcs++ {
			copy(frame[len(frame)-2:], u16(fcs))
		}
		expect(t, pcap(linkMTP2, frame), 1)
	})
}
