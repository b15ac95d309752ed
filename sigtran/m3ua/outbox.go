package m3ua

import (
	"bytes"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

const (
	// maxQueued is how many octets may wait before DATA is refused: about 100,000 messages of
	// ISUP's usual size. As many again may be on their way to the socket.
	maxQueued = 8 << 20
	// congestionOnset leaves most of the queue to the calls that are under way.
	congestionOnset = maxQueued / 16
	// reserve is the further room for the other messages. Past it they are dropped, which takes
	// a peer that goes on sending requests and reads none of the answers.
	reserve = 1 << 20
)

// An outbox holds encoded messages until the writer takes them.
type outbox struct {
	// Messages join one batch while the writer works through the other, which so stays in place.
	joining, leaving batch
	next, previous   place // in leaving: of what is to be taken, and of what was taken last
	added, taken     uint64

	carriedData [1 + 256]bool // by stream: stream 0, and at most one for each SLS
	trace       func(sctp.Message)
}

// A batch is messages laid end to end.
type batch struct {
	octets  []byte
	entries []entry
}

type entry struct {
	stream    uint16
	withdrawn bool
	size      int32
}

type place struct{ entry, octet int }

func (o *outbox) putData(stream uint16, scope *params, m mtp3.Message) error {
	if len(o.joining.octets) >= maxQueued {
		return ErrCongested
	}
	o.carriedData[stream] = true
	o.commit(stream, appendData(o.joining.octets, scope, m))
	return nil
}

func (o *outbox) put(stream uint16, k kind, ps *params) {
	if len(o.joining.octets) < maxQueued+reserve {
		o.commit(stream, appendMessage(o.joining.octets, k, ps))
	}
}

func (o *outbox) putBeatAck(body []byte) {
	if len(o.joining.octets) < maxQueued+reserve {
		o.commit(0, appendBeatAck(o.joining.octets, body))
	}
}

// commit takes the batch's octets, extended by one message.
func (o *outbox) commit(stream uint16, extended []byte) {
	added := extended[len(o.joining.octets):]
	if o.trace != nil {
		o.trace(sctp.Message{Stream: stream, Data: added})
	}
	o.joining.octets = extended
	o.joining.entries = append(o.joining.entries, entry{stream: stream, size: int32(len(added))})
	o.added++
}

// backlog is how many octets wait.
func (o *outbox) backlog() int { return len(o.joining.octets) + len(o.leaving.octets) - o.next.octet }

// take appends the next messages, up to a limit. They are valid until it is called again.
func (o *outbox) take(messages []sctp.Message, limit int) []sctp.Message {
	for len(messages) == 0 && o.backlog() > 0 {
		if o.next.entry == len(o.leaving.entries) {
			o.leaving, o.joining = o.joining, batch{o.leaving.octets[:0], o.leaving.entries[:0]}
			o.next = place{}
		}
		o.previous = o.next
		for len(messages) < limit && o.next.entry < len(o.leaving.entries) {
			e, octets := o.leaving.read(&o.next)
			if o.taken++; !e.withdrawn {
				messages = append(messages, sctp.Message{Stream: e.stream, Data: octets})
			}
		}
	}
	return messages
}

// putBack returns what was taken last, for a connection that has failed without sending it.
func (o *outbox) putBack() { o.next = o.previous }

// withdrawData takes back the traffic that the writer has not come to, oldest first.
func (o *outbox) withdrawData() []mtp3.Message {
	return append(o.leaving.withdrawData(o.next), o.joining.withdrawData(place{})...)
}

func (b batch) withdrawData(from place) (traffic []mtp3.Message) {
	for from.entry < len(b.entries) {
		var msg message
		if e, octets := b.read(&from); !e.withdrawn && msg.decode(octets) == nil && msg.kind == data {
			e.withdrawn = true
			m := msg.transfer()
			m.Data = bytes.Clone(m.Data)
			traffic = append(traffic, m)
		}
	}
	return traffic
}

// read returns the message at a place, and moves on from it.
func (b batch) read(at *place) (*entry, []byte) {
	e := &b.entries[at.entry]
	octets := b.octets[at.octet:][:e.size:e.size]
	at.entry, at.octet = at.entry+1, at.octet+len(octets)
	return e, octets
}
