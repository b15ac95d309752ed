package m3ua

import (
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

const (
	// maxQueued is how many octets may wait before DATA is refused: about 100,000 messages of
	// ISUP's usual size. As many again may be on their way to the socket.
	maxQueued = 8 << 20
	// reserve is the further room for the other messages. Past it they are dropped, which takes
	// a peer that goes on sending requests and reads none of the answers.
	reserve = 1 << 20
)

// An outbox holds encoded messages until the writer takes them.
type outbox struct {
	batch       batch
	carriedData [1 + 256]bool // by stream: stream 0, and at most one for each SLS
	trace       func(sctp.Message)
}

// A batch is messages laid end to end.
type batch struct {
	octets  []byte
	entries []entry
}

type entry struct {
	stream uint16
	size   int32
}

func (o *outbox) putData(stream uint16, scope *params, m mtp3.Message) error {
	if len(o.batch.octets) >= maxQueued {
		return ErrCongested
	}
	o.carriedData[stream] = true
	o.commit(stream, appendData(o.batch.octets, scope, m))
	return nil
}

func (o *outbox) put(stream uint16, k kind, ps *params) {
	if len(o.batch.octets) < maxQueued+reserve {
		o.commit(stream, appendMessage(o.batch.octets, k, ps))
	}
}

func (o *outbox) putBeatAck(body []byte) {
	if len(o.batch.octets) < maxQueued+reserve {
		o.commit(0, appendBeatAck(o.batch.octets, body))
	}
}

// commit takes the batch's octets, extended by one message.
func (o *outbox) commit(stream uint16, extended []byte) {
	added := extended[len(o.batch.octets):]
	if o.trace != nil {
		o.trace(sctp.Message{Stream: stream, Data: added})
	}
	o.batch.octets = extended
	o.batch.entries = append(o.batch.entries, entry{stream, int32(len(added))})
}

func (o *outbox) empty() bool { return len(o.batch.entries) == 0 }

// swap returns what is waiting, and goes on in the memory of a batch that has been sent.
func (o *outbox) swap(spent batch) batch {
	full := o.batch
	o.batch = batch{spent.octets[:0], spent.entries[:0]}
	return full
}

// appendTo lists the batch's messages, which point into it.
func (b batch) appendTo(messages []sctp.Message) []sctp.Message {
	rest := b.octets
	for _, e := range b.entries {
		messages = append(messages, sctp.Message{Stream: e.stream, Data: rest[:e.size:e.size]})
		rest = rest[e.size:]
	}
	return messages
}
