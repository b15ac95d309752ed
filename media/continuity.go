package media

import "time"

const (
	checkHertz = 2000
	checkLevel = -12 // dBm0

	// The tone is back once it has filled checkTime, a hop at a time. A hop is short enough for a
	// frequency that is a little off.
	checkTime = 40 * time.Millisecond
)

var (
	checkTone     = Tone{chord{frequencies: []float64{checkHertz}, level: checkLevel}.timed(20)}
	checkFilter   = newBank([4]float64{checkHertz})
	minCheckPower = float32(meanSquare(checkLevel - 10))
)

// CheckContinuity sends the far end the 2,000 Hz tone with which telephone exchanges test a circuit,
// until Hear, Play, Announce or Close. If the tone comes back before that, passed is called, once. It
// runs on one of the relay's goroutines with no lock held, and must not block.
//
// The other end of such a test is a port that hears itself.
func (p *Port) CheckContinuity(passed func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.play(player{tone: checkTone, check: &check{passed: passed}})
		p.source = nil
	}
}

// A check listens for the tone that a port is sending.
type check struct {
	passed  func() // nil once it has been handed out
	samples int    // for which the tone has sounded without a break
}

// listen returns what to call because the tone is back. A nil check hears nothing.
func (c *check) listen(payload []byte, law Codec) (passed func()) {
	if c == nil || !law.isG711() {
		return nil
	}
	var hop [hopSize]float32
	for ; len(payload) >= hopSize && c.samples < samplesIn(checkTime); payload = payload[hopSize:] {
		expand(hop[:], payload[:hopSize], law)
		power := checkFilter.measure(hop[:])[0]
		if c.samples += hopSize; power < minCheckPower || power < minPurity*meanPower(hop[:]) {
			c.samples = 0
		}
	}
	if c.samples >= samplesIn(checkTime) {
		passed, c.passed = c.passed, nil
	}
	return passed
}
