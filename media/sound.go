package media

import (
	"time"

	"github.com/zaf/g711"
)

// A Sound is audio of a fixed length, for [Port.Announce]. It never changes, so any number of
// calls can share one.
type Sound struct {
	loop    *waveform
	samples int
}

// Silence returns a pause.
func Silence(d time.Duration) *Sound { return Tone{}.For(d) }

// Duration returns the time that the sound takes to play.
func (s *Sound) Duration() time.Duration { return durationOf(s.samples) }

// A waveform holds samples ready in both laws of G.711, so that playing is copying.
type waveform struct{ alaw, ulaw []byte }

func (w *waveform) add(sample int16) {
	w.alaw = append(w.alaw, g711.EncodeAlawFrame(sample))
	w.ulaw = append(w.ulaw, g711.EncodeUlawFrame(sample))
}

// read fills payload from a position onward, going round as often as it takes. A nil waveform
// is silent.
func (w *waveform) read(payload []byte, law Codec, position int) {
	if w == nil {
		fillSilence(payload, law)
		return
	}
	samples := w.alaw
	if law == PCMU {
		samples = w.ulaw
	}
	for position %= len(samples); len(payload) > 0; position = 0 {
		payload = payload[copy(payload, samples[position:]):]
	}
}
