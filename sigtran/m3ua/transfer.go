package m3ua

import (
	"bytes"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// maxEarly bounds the DATA that waits for an activation. More is discarded.
const maxEarly = 1024

func (m *machine) sendData(msg mtp3.Message) error {
	if !m.active || m.goodbye.begun || m.destinations.barred[msg.DPC] {
		return ErrUnavailable
	}
	scope := m.scope()
	return m.out.putData(m.streamFor(msg.SLS), &scope, msg)
}

// giveBack returns the DATA that still waits, for the user may have another way to send it.
func (m *machine) giveBack() {
	m.abandonFlush()
	for _, msg := range m.out.withdrawData() {
		m.indicate(indication{event: unsent, message: msg})
	}
}

// streamFor keeps each SLS on one stream, and DATA off stream 0 if there is another (1.4.7).
func (m *machine) streamFor(sls uint8) uint16 {
	if m.streams < 2 {
		return 0
	}
	return uint16(1 + int(sls)%(m.streams-1))
}

func (m *machine) onData(msg *message, stream uint16) *fault {
	if stream == 0 && m.streams > 1 {
		return faultf(invalidStream, "stream 0 is for management only")
	}
	if f := m.checkScope(msg); f != nil {
		return f
	}
	switch {
	case m.active:
		m.deliver(msg.transfer())
	case m.ours == aspActive || m.request.kind == aspac:
		m.keepEarly(msg.transfer())
	case m.mode == asASP: // it discards in silence (3.8.1)
	case m.mode == asSG:
		return unexpected(msg, m.peers)
	default:
		return unexpected(msg, m.ours)
	}
	return nil
}

// deliver takes traffic as a sign that its origin is available again, for it may have overtaken
// the DAVA and will want an answer. If the sign misleads, that answer draws another DUNA.
func (m *machine) deliver(msg mtp3.Message) {
	m.mark(msg.OPC, true)
	m.indicate(indication{event: transferred, message: msg})
}

// keepEarly holds DATA that has overtaken, on its own stream, the message that completes the
// activation (4.3.4.3). A switch's first message is often a circuit reset, and slow to be repeated.
func (m *machine) keepEarly(msg mtp3.Message) {
	if len(m.early) == 0 {
		m.start(tEarly, ackTime)
	}
	if len(m.early) < maxEarly {
		msg.Data = bytes.Clone(msg.Data)
		m.early = append(m.early, msg)
	}
}

func (m *machine) deliverEarly() {
	for _, msg := range m.early {
		m.deliver(msg)
	}
	m.early = nil
	m.stop(tEarly)
}
