package media

import (
	"math"
	"testing"
	"time"
)

func TestContinuityCheckPassesThroughALoop(t *testing.T) {
	for _, law := range []Codec{PCMA, PCMU} {
		inLab(t, func(t *testing.T, l *lab) {
			// The two ports are each other's far end, as in a test between two trunks of one relay.
			checking, looping := l.allocate(), l.allocate()
			checking.SetStream(Stream{Remote: looping.Local(), Codec: law, PayloadType: 96})
			looping.SetStream(Stream{Remote: checking.Local(), Codec: law, PayloadType: 96})
			passes := 0
			checking.CheckContinuity(func() { passes++ })
			run := func(want int) {
				t.Helper()
				for range 10 {
					l.pass(beatTime)
					l.inject(checking.Local(), checking.Local(), nil)
				}
				if passes != want {
					t.Fatalf("the check has passed %d times, want %d", passes, want)
				}
			}
			run(0)
			looping.Hear(looping)
			run(1)
			checking.CheckContinuity(func() { passes++ })
			checking.Hear(nil)
			run(1)
		})
	}
}

func TestPortThatHearsItselfSendsVoiceBack(t *testing.T) {
	inLab(t, func(_ *testing.T, l *lab) {
		p := l.peer(PCMA, 8)
		p.Hear(p.Port)
		p.talks(7, 1, 2, 3)
		p.expect(1, 2, 3)
		p.Hear(nil)
		p.talks(7, 4)
		p.expect()
	})
}

func TestCheckToneIsToldFromOtherSounds(t *testing.T) {
	for _, c := range []struct {
		hz, level float64
		length    time.Duration
		passes    bool
	}{
		{2000, -12, 40 * time.Millisecond, true}, {1970, -18, time.Second, true}, {2030, -6, time.Second, true},
		{2000, -12, 30 * time.Millisecond, false}, {2000, -30, time.Second, false},
		{1780, -12, time.Second, false}, {2100, -12, time.Second, false}, {1000, -12, time.Second, false},
	} {
		var w waveform
		for i := range samplesIn(c.length) {
			w.add(int16(math.Sqrt(2*meanSquare(c.level)) * math.Sin(1+2*math.Pi*c.hz*float64(i)/sampleRate)))
		}
		if passes := (&check{passed: func() {}}).listen(w.alaw, PCMA) != nil; passes != c.passes {
			t.Errorf("%+v: passes is %v", c, passes)
		}
	}
}
