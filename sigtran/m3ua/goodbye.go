package m3ua

import (
	"bytes"
	"errors"
	"time"
)

const (
	drainTime   = time.Second     // for the peer to show that it has read our last DATA
	goodbyeTime = 2 * time.Second // for the whole goodbye
)

var errGoodbye = errors.New("closed by this end")

// drainMark tells the BEATs of a goodbye from the periodic ones.
var drainMark = []byte("last")

// A goodbye is the progress of an orderly close.
type goodbye struct {
	begun, said bool
	draining    int // streams whose BEAT has not come back
}

// leave begins an orderly close. An ASPDN on stream 0 could overtake our last DATA, which the
// peer would then discard; so a BEAT first follows the DATA down each stream (1.4.7).
func (m *machine) leave(now time.Time) {
	m.now = now
	m.goodbye.begun = true
	if m.active {
		m.goodbye.draining = m.followData(1, drainMark)
	}
	if m.goodbye.draining == 0 {
		m.sayGoodbye()
	} else {
		m.start(tGoodbye, drainTime)
	}
}

func (m *machine) onDrainAck(msg *message) {
	if m.running(tGoodbye) && bytes.Equal(msg.params[heartbeatData], drainMark) {
		if m.goodbye.draining--; m.goodbye.draining == 0 {
			m.sayGoodbye()
		}
	}
}

// sayGoodbye sends ASPDN. An SG has no such message, and withdraws its point code instead.
func (m *machine) sayGoodbye() {
	m.stop(tGoodbye)
	m.goodbye.said = true
	if m.ours != aspDown {
		m.send(aspdn, params{})
		return
	}
	if m.active {
		m.sendAffected(duna, word(m.pointCode))
	}
	m.ended = errGoodbye
}
