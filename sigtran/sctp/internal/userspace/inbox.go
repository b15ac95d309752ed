package userspace

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	pion "github.com/pion/sctp"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

const (
	receiveWindow = 256 << 10

	// maxUnread keeps the chunks in the inbox within half the range of a 16-bit sequence number.
	// Only messages of eight octets or fewer reach it before they fill the window.
	maxUnread = 32000

	wholeMessage = packet.FirstFragment | packet.LastFragment
)

// An inbox delivers the messages of all streams in the order that the peer sent them.
//
// Pion offers only a blocking read on each stream. A goroutine for each would shuffle them even on
// a perfect network, and M3UA's first DATA would overtake the ASPAC ACK on stream 0. So every DATA
// chunk goes to pion as a whole message on stream 0, numbered by its TSN, with its true stream and
// flags in place of the PPID. The price is that a lost packet delays every stream, not just its own.
type inbox struct {
	queue      *pion.Stream
	streams    uint16 // that the peer may use
	firstTSN   uint32
	maxMessage int
	taken      atomic.Uint32 // chunks
	message    []byte
	err        error // the first is final
}

// hasRoomFor is false for a chunk that must be dropped, for the peer to send again.
func (in *inbox) hasRoomFor(h packet.DataHeader) bool {
	return int32(h.TSN-in.firstTSN-in.taken.Load()) < maxUnread
}

// relabel rewrites a DATA chunk, in place, for pion's queue.
func (in *inbox) relabel(c packet.Chunk, h packet.DataHeader) packet.Chunk {
	packet.DataHeader{
		TSN:      h.TSN,
		Sequence: uint16(h.TSN - in.firstTSN),
		PPID:     uint32(c.Flags)<<16 | uint32(h.Stream),
	}.Append(c.Value[:0])
	c.Flags = c.Flags&^packet.Unordered | wholeMessage
	return c
}

// next waits for a message. One on a stream that does not exist is acknowledged but skipped.
func (in *inbox) next() (stream uint16, data []byte, err error) {
	for in.err == nil {
		if stream, in.err = in.assemble(); in.err == nil && stream < in.streams {
			return stream, in.message, nil
		}
	}
	return 0, nil, in.err
}

// assemble joins the fragments of one message, which have consecutive TSNs.
func (in *inbox) assemble() (stream uint16, err error) {
	in.message = in.message[:0]
	for {
		have := len(in.message)
		in.message = slices.Grow(in.message, maxChunkValue)
		n, label, err := in.queue.ReadSCTP(in.message[have:cap(in.message)])
		if err != nil {
			return 0, err
		}
		in.taken.Add(1)
		in.message = in.message[:have+n]
		flags := packet.Flags(label >> 16)
		first := flags&packet.FirstFragment != 0
		switch {
		case first != (have == 0), !first && uint16(label) != stream:
			return 0, errors.New("the fragments of a message are not consecutive")
		case len(in.message) > in.maxMessage:
			return 0, fmt.Errorf("message of more than %d octets", in.maxMessage)
		case flags&packet.LastFragment != 0:
			return uint16(label), nil
		}
		stream = uint16(label)
	}
}
