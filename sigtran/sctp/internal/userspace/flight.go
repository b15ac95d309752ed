package userspace

import (
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

// maxUnacknowledged is for how many of the longest retransmission timeouts DATA is repeated to a peer
// that acknowledges nothing. Linux, with our settings, gives up at about the same time. Heartbeats alone
// would leave new calls on a dead link four times as long.
const maxUnacknowledged = 3

// A flight follows the DATA that pion sends, which neither counts its repeats nor gives up.
type flight struct {
	sent, repeated atomic.Uint64
	heard          atomic.Bool // the peer has acknowledged something since the last repeat

	// These belong to pion's writer.
	next  uint32    // the first TSN that has not been sent
	since time.Time // the first repeat that nothing has followed
}

// note returns how long DATA has been repeated in vain, if the packet has a repeat.
func (f *flight) note(p packet.Packet) (inVain time.Duration) {
	for c := range p.Chunks() {
		h, ok := c.DataHeader()
		if c.Type != packet.Data || !ok {
			continue
		}
		if f.sent.Add(1); int32(h.TSN-f.next) >= 0 {
			f.next = h.TSN + 1
			continue
		}
		if f.repeated.Add(1); f.heard.Swap(false) || f.since.IsZero() {
			f.since = time.Now()
		}
		inVain = time.Since(f.since)
	}
	return inVain
}

// Losses returns how many DATA chunks have been sent, and how many of those were repeats. It reports
// false once the association has ended.
func (a *Association) Losses() (sent, repeated uint64, ok bool) {
	return a.flight.sent.Load(), a.flight.repeated.Load(), a.life.Err() == nil
}
