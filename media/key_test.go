package media

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/testenv"
)

func (p *peer) withEvents(payloadType uint8) *peer {
	return p.with(func(s *Stream) { s.EventType = payloadType })
}

// pressed starts to collect the port's keys.
func (p *peer) pressed() func() string {
	var keys []byte
	p.OnKey(func(key byte) {
		p.Stats() // no lock is held
		keys = append(keys, key)
	})
	return func() string { return string(keys) }
}

// sounds sends audio, 20 ms at a time.
func (p *peer) sounds(s signal) {
	for payload := range slices.Chunk(s.encode(p.far.Codec), 160) {
		p.continues(frame{payloadType: p.far.PayloadType, timestamp: p.clock, payload: payload})
	}
}

// continues sends a packet as the next of the far end's stream.
func (p *peer) continues(f frame) {
	p.lab.pass(20 * time.Millisecond)
	f.ssrc, f.sequence = 7, p.sequence
	p.sequence, p.clock = p.sequence+1, p.clock+160
	p.says(f)
}

// eventFrames returns an event that grows by 20 ms a packet, with three copies of its end.
func eventFrames(code byte, start uint32, packets int) (frames []frame) {
	for n := range packets + 2 {
		payload := binary.BigEndian.AppendUint16([]byte{code, 10}, uint16(160*min(n+1, packets)))
		if n >= packets-1 {
			payload[1] |= 0x80
		}
		frames = append(frames, frame{marker: n == 0, payloadType: 101, timestamp: start, payload: payload})
	}
	return frames
}

func (p *peer) sendsEvent(code byte, packets int) {
	for _, f := range eventFrames(code, p.clock, packets) {
		p.continues(f)
	}
}

func payloads(frames []frame) (all []byte) {
	for _, f := range frames {
		all = append(all, f.payload...)
	}
	return all
}

// keysIn checks that packets are one stream with well-formed events, and returns those as
// "code:milliseconds", and the rest as audio.
func keysIn(t *testing.T, frames []frame, eventType uint8) (events string, audio []byte) {
	t.Helper()
	var found []string
	ends, free := 3, frames[0].timestamp
	for i, f := range frames {
		if f.ssrc != frames[0].ssrc || f.sequence-frames[0].sequence != uint16(i) {
			t.Fatalf("packet %d breaks the sequence", i)
		}
		if starts := f.payloadType != eventType || f.marker; starts && (ends != 3 || int32(f.timestamp-free) < 0) {
			t.Fatalf("packet %d comes before the last one's end: %+v", i, f)
		} else if !starts && (i == 0 || f.timestamp != frames[i-1].timestamp) {
			t.Fatalf("packet %d is an event with no marked start", i)
		}
		if f.payloadType != eventType {
			audio, free = append(audio, f.payload...), f.timestamp+uint32(len(f.payload))
			continue
		}
		duration := binary.BigEndian.Uint16(f.payload[2:])
		if free = f.timestamp + uint32(duration); f.marker {
			ends = 0
		}
		if ends += int(f.payload[1] >> 7); ends == 3 {
			found = append(found, fmt.Sprintf("%d:%d", f.payload[0], duration/8))
		}
	}
	return strings.Join(found, " "), audio
}

func TestEventCrossesAsEventOrTone(t *testing.T) {
	for _, packetTime := range []time.Duration{0, 10 * time.Millisecond, 30 * time.Millisecond} {
		for _, eventType := range []uint8{96, 0} {
			inLab(t, func(t *testing.T, lab *lab) {
				phone := lab.peer(PCMU, 0).with(func(s *Stream) { s.EventType, s.ReceiveEventType = 100, 101 })
				other := lab.peer(PCMA, 8).with(func(s *Stream) { s.EventType, s.PacketTime = eventType, packetTime })
				other.Hear(phone.Port)
				pressed := phone.pressed()
				phone.sounds(quiet(100))
				phone.sendsEvent(11, 10) // twelve packets with one timestamp, the last three marked as the end
				phone.sendsEvent(11, 5)
				phone.sendsEvent(16, 5) // a hook flash
				phone.sounds(quiet(200))
				events, audio := keysIn(t, other.heard(), 96)
				tones, _ := detect(audio)
				if want := map[uint8]string{96: "11:200 11:100", 0: "##"}[eventType]; events+tones != want || pressed() != "##" {
					t.Errorf("at %s: events %q, tones %q and reports %q; want %q", packetTime, events, tones, pressed(), want)
				}
			})
		}
	}
}

func TestToneBecomesAnEventAndIsNotHeardTwice(t *testing.T) {
	for offset := range 20 {
		inLab(t, func(t *testing.T, lab *lab) {
			circuit, phone := lab.peer(PCMU, 0), lab.peer(PCMA, 8).withEvents(101)
			phone.Hear(circuit.Port)
			circuit.sounds(slices.Concat(quiet(float64(100+offset)), dial("7", 200, 300)))
			events, audio := keysIn(t, phone.heard(), 101)
			var milliseconds int
			if _, err := fmt.Sscanf(events, "7:%d\n", &milliseconds); err != nil || milliseconds < 190 || milliseconds > 240 {
				t.Errorf("events %q, want one of about 200 ms", events)
			}
			if leaked := len(audio) - bytes.Count(audio, []byte{0xd5}); leaked > 8*25 {
				t.Errorf("%d ms of the tone were heard", leaked/8)
			}
		})
	}
}

func TestFastDiallingLosesNoKey(t *testing.T) {
	const keys = "0123456789*#ABCD0011"
	inLab(t, func(t *testing.T, lab *lab) {
		// Tones become events, which become tones again.
		circuit, out, in, far := lab.peer(PCMA, 8), lab.allocate(), lab.allocate(), lab.peer(PCMA, 8)
		out.SetStream(Stream{Remote: in.Local(), Codec: PCMU, EventType: 101})
		in.SetStream(Stream{Remote: out.Local(), Codec: PCMU, EventType: 101})
		out.Hear(circuit.Port)
		far.Hear(in)
		circuit.sounds(slices.Concat(dial(keys, 40, 40), quiet(2000)))
		if got, _ := detect(payloads(far.heard())); got != keys {
			t.Errorf("heard %q", got)
		}
	})
}

func TestEachPressIsReportedOnce(t *testing.T) {
	one, two := eventFrames(1, 1000, 5), eventFrames(2, 3000, 5)
	segment := func(start uint32, flags byte) frame {
		return frame{payloadType: 101, timestamp: start, payload: []byte{5, flags, 0xff, 0xff}}
	}
	for name, c := range map[string]struct {
		frames []frame
		want   string
	}{
		"start lost":           {one[2:], "1"},
		"only an end":          {one[6:], "1"},
		"end lost":             {slices.Concat(one[:3], eventFrames(1, 3000, 5)), "11"},
		"end after the next":   {slices.Concat(one[:5], two[:2], one[5:], two[2:]), "12"},
		"start after the end":  {slices.Concat(one[1:], one[:1]), "1"},
		"timestamps fall":      {slices.Concat(two, one), "21"},
		"one timestamp for 2":  {slices.Concat(one, eventFrames(2, 1000, 5)), "12"},
		"segments":             {[]frame{segment(0, 0), segment(0xffff, 0), segment(2*0xffff, 0x80)}, "5"},
		"two in a packet":      {slices.Repeat([]frame{{payloadType: 101, payload: []byte{3, 0x80, 2, 0, 4, 0x80, 2, 0}}}, 3), "34"},
		"cut short":            {[]frame{{payloadType: 101, payload: []byte{1, 0, 0}}}, ""},
		"another payload type": {[]frame{{payloadType: 102, payload: []byte{1, 0, 0, 160}}}, ""},
	} {
		inLab(t, func(t *testing.T, lab *lab) {
			phone := lab.peer(PCMA, 8).withEvents(101)
			pressed := phone.pressed()
			for _, f := range c.frames {
				phone.continues(f)
			}
			if pressed() != c.want {
				t.Errorf("%s: %q, want %q", name, pressed(), c.want)
			}
		})
	}
}

func TestToneAndEventForOnePressAreOneKey(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8).withEvents(101)
		pressed := phone.pressed()
		phone.sounds(dial("1", 60, 0)) // let through by a slow gateway
		phone.sendsEvent(1, 5)

		phone.sounds(quiet(100))
		start, tone := phone.clock, dial("2", 100, 40).encode(PCMA)
		for i, f := range eventFrames(2, start, 5) { // both at once
			phone.continues(f)
			phone.continues(frame{payloadType: 8, timestamp: start + uint32(160*i), payload: tone[160*i:][:160]})
		}
		phone.sounds(dial("2", 60, 60))
		phone.OnKey(nil)
		phone.sendsEvent(4, 5)
		if pressed() != "122" {
			t.Errorf("pressed %q", pressed())
		}
	})
}

func TestToneOutlastsLossButNotASuppressedPause(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8)
		pressed := phone.pressed()
		phone.sounds(dial("1", 60, 0))
		phone.sequence, phone.clock = phone.sequence+2, phone.clock+320
		phone.sounds(dial("1", 60, 0))
		phone.clock += 320
		phone.sounds(dial("1", 60, 0))
		if pressed() != "11" {
			t.Errorf("pressed %q", pressed())
		}
	})
}

func TestKeyEndsThoughItsSourceFallsSilent(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone, other := lab.peer(PCMA, 8).withEvents(101), lab.peer(PCMA, 8).withEvents(101)
		other.Hear(phone.Port)
		phone.continues(eventFrames(9, 0, 5)[0])
		lab.pass(time.Second)
		if events, _ := keysIn(t, other.heard(), 101); events != "9:180" || len(lab.tones.appendPorts(nil)) > 0 {
			t.Errorf("events %q", events)
		}
	})
}

func TestCapturedEventIsOneKeyEachTimeItIsPlayed(t *testing.T) {
	captured := capturedUDP(t, "captures/sipp_dtmf_2833_1.pcap", 10000)
	inLab(t, func(t *testing.T, lab *lab) {
		phone, circuit := lab.peer(PCMA, 8).withEvents(101), lab.peer(PCMA, 8)
		circuit.Hear(phone.Port)
		pressed := phone.pressed()
		for _, want := range []string{"1", "11"} {
			phone.replay(captured)
			lab.pass(500 * time.Millisecond)
			if tones, _ := detect(payloads(circuit.heard())); tones != "1" || pressed() != want {
				t.Errorf("heard %q, reported %q", tones, pressed())
			}
		}
	})
}

func TestKeysBySignallingLeaveNoTraceInTheMedia(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8).withEvents(101)
		other := lab.peer(PCMA, 8).with(func(s *Stream) { s.EventType, s.KeysBySignalling = 101, true })
		other.Hear(phone.Port)
		pressed := phone.pressed()
		phone.sounds(quiet(40))
		phone.sendsEvent(1, 5)
		phone.sounds(dial("2", 100, 100))
		events, audio := keysIn(t, other.heard(), 101)
		if tones, _ := detect(audio); events+tones != "" || pressed() != "12" || len(audio) != 8*240 {
			t.Errorf("events %q, tones %q, reports %q, %d ms of voice", events, tones, pressed(), len(audio)/8)
		}
	})
}

func TestDetectorRunsOnlyWhereNeeded(t *testing.T) {
	for _, c := range []struct {
		from, to             Codec
		fromEvents, toEvents uint8
	}{{PCMA, PCMA, 0, 0}, {PCMA, PCMA, 101, 101}, {PCMA, Clearmode, 0, 101}, {Clearmode, PCMA, 0, 101}} {
		inLab(t, func(t *testing.T, lab *lab) {
			source, listener := lab.peer(c.from, 8).withEvents(c.fromEvents), lab.peer(c.to, 8).withEvents(c.toEvents)
			listener.Hear(source.Port)
			if c.from == Clearmode {
				source.pressed()
			}
			source.far.Codec = PCMA
			source.sounds(dial("1", 100, 100))
			if source.in.keypad != nil || !bytes.Equal(payloads(listener.heard()), dial("1", 100, 100).encode(PCMA)) {
				t.Errorf("%+v: the tone was looked for, or changed", c)
			}
		})
	}
}

func TestPressQueuesWithinBounds(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone, circuit, data := lab.peer(PCMA, 8).withEvents(101), lab.peer(PCMA, 8), lab.peer(Clearmode, 97)
		phone.Press('*', 250*time.Millisecond)
		phone.Press('x', time.Second)
		phone.Press('D', -1)
		phone.Press('0', time.Hour)
		data.Press('1', 0)
		for range 100 {
			circuit.Press('5', 0)
		}
		lab.pass(time.Minute)
		data.expect()
		events, _ := keysIn(t, phone.heard(), 101)
		if tones, _ := detect(payloads(circuit.heard())); events != "10:250 15:60 0:8000" || tones != strings.Repeat("5", 64) {
			t.Errorf("events %q, tones %q", events, tones)
		}
	})
}

func TestPressedToneHasTheKeysFrequencies(t *testing.T) {
	for symbol, frequencies := range keyHertz {
		inLab(t, func(t *testing.T, lab *lab) {
			circuit := lab.peer(PCMU, 0)
			circuit.Press(symbol, 2*time.Second)
			lab.pass(2 * time.Second)
			samples := decode(PCMU, payloads(circuit.heard()))
			for _, hz := range frequencies {
				if ratio := 2 * powerAt(samples, hz) / (peakAt(-10) * peakAt(-10)); ratio < 0.9 || ratio > 1.1 {
					t.Errorf("%c: %v Hz has %.2f of the power of -10 dBm0", symbol, hz, ratio)
				}
			}
		})
	}
}

func TestWiresharkReadsOurEvents(t *testing.T) {
	tshark, path := testenv.Program(t, "tshark", "tshark"), filepath.Join(t.TempDir(), "key.pcap")
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8).withEvents(101)
		phone.Press('#', 0)
		lab.pass(time.Second)
		writeCapture(t, path, lab.network.take(phone.far.Remote))
	})
	got := must(exec.Command(tshark, "-r", path, "-d", "udp.port==6000,rtp", "-T", "fields", "-E", "separator=,",
		"-e", "rtpevent.event_id", "-e", "rtpevent.volume", "-e", "rtpevent.duration").Output())
	if want := "11,10,160\n11,10,320\n" + strings.Repeat("11,10,480\n", 4); string(got) != want {
		t.Errorf("tshark says:\n%s", got)
	}
}
