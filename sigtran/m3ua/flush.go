package m3ua

import "bytes"

// A flush finds out when the peer has read the DATA sent so far, which M3UA does not acknowledge:
// a BEAT follows it down each stream, and the answers tell.
type flush struct {
	serial     uint32 // in the BEATs, so that late answers to earlier ones are told apart
	unanswered int
	behind     uint64 // how many messages the outbox had been given, the BEATs included
	done       []func()
}

func (m *machine) beginFlush(done func()) {
	f := &m.flush
	f.done = append(f.done, done)
	if m.running(tFlush) && f.behind == m.out.added {
		return // the BEATs that are under way will do
	}
	f.serial++
	f.unanswered = m.followData(0, word(f.serial))
	f.behind = m.out.added
	m.start(tFlush, ackTime)
	if f.unanswered == 0 {
		m.endFlush()
	}
}

// followData sends a BEAT down each stream, from the first given, that has carried DATA (1.4.7).
func (m *machine) followData(first int, mark []byte) (beats int) {
	for stream := first; stream < len(m.out.carriedData); stream++ {
		if m.out.carriedData[stream] {
			beats++
			m.out.put(uint16(stream), beat, &params{heartbeatData: mark})
		}
	}
	return beats
}

func (m *machine) onFlushAck(msg *message) {
	if m.running(tFlush) && bytes.Equal(msg.params[heartbeatData], word(m.flush.serial)) {
		if m.flush.unanswered--; m.flush.unanswered == 0 {
			m.endFlush()
		}
	}
}

// flushOverdue gives up on a peer that ignores BEAT, but not on one that has yet to be sent it.
func (m *machine) flushOverdue() {
	if m.out.taken < m.flush.behind {
		m.start(tFlush, ackTime)
	} else {
		m.endFlush()
	}
}

func (m *machine) endFlush() {
	for _, done := range m.flush.done {
		m.indicate(indication{event: flushed, done: done})
	}
	m.abandonFlush()
}

func (m *machine) abandonFlush() {
	m.flush.done = nil
	m.stop(tFlush)
}
