package media

import (
	"encoding/binary"
	"strings"
	"time"
)

// A key is one of the sixteen of DTMF, by its event code in RFC 4733.
type key uint8

const (
	keysByCode  = "0123456789*#ABCD"
	keysByPlace = "123A456B789C*0#D" // row after row

	keyLevel = -10 // dBm0, of each of the two frequencies that we send
)

// A key sounds as the frequencies of its row and its column.
var (
	rowHertz    = [4]float64{697, 770, 852, 941}
	columnHertz = [4]float64{1209, 1336, 1477, 1633}
)

func parseKey(symbol byte) (key, bool) {
	code := strings.IndexByte(keysByCode, symbol)
	return key(code), code >= 0
}

func keyAt(row, column int) key {
	k, _ := parseKey(keysByPlace[4*row+column])
	return k
}

func (k key) valid() bool  { return int(k) < len(keysByCode) }
func (k key) symbol() byte { return keysByCode[k] }

// keyTones holds a second of each key, after which every whole frequency is back in phase.
var keyTones = func() (tones [len(keysByCode)]Tone) {
	const both = 3 // dB
	for row, low := range rowHertz {
		for column, high := range columnHertz {
			tones[keyAt(row, column)] = Tone{chord{frequencies: []float64{low, high}, level: keyLevel + both}.timed(1000)}
		}
	}
	return tones
}()

// An event is the payload of RFC 4733, section 2.3.
//
//	| event (8) | E | R | volume (6) | duration (16) |
type event struct {
	key     key
	ended   bool
	samples uint16
}

const (
	eventSize = 4
	eventEnd  = 0x80
)

func parseEvent(b [eventSize]byte) event {
	return event{key: key(b[0]), ended: b[1]&eventEnd != 0, samples: binary.BigEndian.Uint16(b[2:])}
}

func (e event) append(b []byte) []byte {
	volume := byte(-keyLevel)
	if e.ended {
		volume |= eventEnd
	}
	return binary.BigEndian.AppendUint16(append(b, byte(e.key), volume), e.samples)
}

// A stroke is what is known so far of one press of a key. It is the form in which keys cross
// from port to port, however they came and however they will leave.
type stroke struct {
	id      strokeID
	key     key
	samples int
	ended   bool
	first   bool // nothing was known of it before
	inBand  bool // it came as a tone
}

// A strokeID is the same in every report of one press. It is zero for those of [Port.Press].
type strokeID struct {
	keypad *keypad
	serial uint32
}

// OnKey has report called once for each key that the port's far end presses, as an event or in
// band, whether or not any port hears it. A key is one of 0-9, *, # and A-D. Nil ends the
// reports, though one may be under way.
//
// Report runs on one of the relay's goroutines with no lock held, and must not block.
func (p *Port) OnKey(report func(key byte)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.onKey = report
	}
}

// Press sends a key to the port's far end, as an event if it takes them, or else as a tone. It
// lasts between 60 ms and 8 s, and a pause of 60 ms follows; the far end hears nothing else
// meanwhile. Up to 64 keys wait their turn. Any more are dropped, and so is a key that is not
// one of 0-9, *, # and A-D, or that the stream cannot take when its turn comes.
func (p *Port) Press(key byte, d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if k, ok := parseKey(key); ok && !p.closed {
		p.queueKey(stroke{key: k, samples: samplesIn(min(d, durationOf(longestKey))), ended: true})
	}
}
