package media

import (
	"bytes"
	"slices"
	"testing"
	"time"
)

func TestAnnouncementPlaysItsPartsAndGivesWayToTheSource(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		caller, callee := lab.peer(PCMU, 0), lab.peer(PCMU, 0).withEvents(101)
		caller.Hear(callee.Port)
		ends := make(chan time.Time, 2)
		start, parts := time.Now(), []*Sound{Beep().For(110 * time.Millisecond), nil, Silence(50 * time.Millisecond), Busy("1").For(30 * time.Millisecond)}
		caller.Announce(parts, func() { ends <- caller.LastHeard(); ends <- time.Now() })
		clear(parts)
		callee.talks(1, 1, 2, 3)
		callee.sendsEvent(1, 5)
		frames := caller.heard()
		assertOneStream(t, frames, 0)
		samples := decode(PCMU, payloads(frames))
		if len(samples) != 1600 || powerAt(samples[:880], 1000) < 1e7 || power(samples[880:1280]) > 0 ||
			powerAt(samples[1280:1520], 620) < 4e6 || power(samples[1520:]) > 0 {
			t.Errorf("%d samples are not the beep, the pause and the busy tone", len(samples))
		}
		lab.pass(time.Second)
		if <-ends; (<-ends).Sub(start) != 220*time.Millisecond || len(ends) > 0 {
			t.Error("done was not called once, as the last packet ended")
		}
		callee.talks(1, 9)
		caller.expect(9)
	})
}

func TestReplacedAnnouncementIsNeverDone(t *testing.T) {
	for name, replace := range map[string]func(*peer){
		"Hear":            func(p *peer) { p.Hear(nil) },
		"Hear the same":   func(p *peer) { p.Hear(p.Port) },
		"Play":            func(p *peer) { p.Play(Ringing("1")) },
		"Play, zero tone": func(p *peer) { p.Play(Tone{}) },
		"Announce":        func(p *peer) { p.Announce(nil, nil) },
		"Close":           func(p *peer) { p.Close() },
	} {
		inLab(t, func(t *testing.T, lab *lab) {
			caller := lab.peer(PCMA, 8)
			caller.Hear(caller.Port)
			caller.Announce([]*Sound{Silence(time.Second)}, func() { t.Errorf("done after %s", name) })
			lab.pass(time.Second)
			replace(caller)
			lab.pass(2 * time.Second)
		})
	}
}

func TestAnnouncementEndsThoughNobodyCanHearIt(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		held := lab.peer(PCMA, 8).with(func(s *Stream) { s.Mute = true })
		for _, port := range []*Port{lab.allocate(), held.Port, lab.peer(Clearmode, 97).Port, lab.peer(T38, 0).Port} {
			port.Announce([]*Sound{Beep().For(time.Second)}, port.Close)
		}
		lab.pass(time.Second)
		open := lab.Ports()
		lab.pass(20 * time.Millisecond)
		if open != 4 || lab.Ports() != 0 || len(lab.network.sent) > 0 {
			t.Errorf("%d ports, then %d; %d packets", open, lab.Ports(), len(lab.network.sent))
		}
	})
}

func TestAnnouncementKeepsItsEndInLongerPackets(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		caller := lab.peer(PCMA, 8).with(func(s *Stream) { s.PacketTime = 30 * time.Millisecond })
		caller.Announce([]*Sound{Beep().For(40 * time.Millisecond)}, nil)
		lab.pass(time.Second)
		if got := payloads(caller.heard()); !bytes.Equal(got, slices.Concat(Beep().waveform().alaw[:320], quiet(20).encode(PCMA))) {
			t.Errorf("heard % x", got)
		}
	})
}

func TestStallSkipsNoSound(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		caller := lab.peer(PCMA, 8)
		caller.Play(Ringing("49"))
		var w workspace
		caller.tick(&w, 1, time.Now())
		caller.tick(&w, 3, time.Now().Add(60*time.Millisecond))
		caller.tick(&w, 50, time.Now().Add(1060*time.Millisecond))
		frames := caller.heard()
		assertOneStream(t, frames[:4], 0)
		if !bytes.Equal(payloads(frames), Ringing("49").waveform().alaw[:800]) || frames[4].timestamp-frames[3].timestamp != 8000 {
			t.Errorf("want the first 5 packets, the last a second later: %v", frames)
		}
	})
}
