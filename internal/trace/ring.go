package trace

import (
	"iter"
	"sync"

	"github.com/tandem-gw/tandem/internal/tap"
)

const (
	// blockSize holds the longest entry, and is what a reader copies under the lock.
	blockSize = 128 << 10
	// singleBlocks is how many are allocated one at a time.
	singleBlocks = 8
	// queueSize is how far Homer, or a follower of everything, may fall behind.
	queueSize = 8 << 20
)

// A place is where an entry starts, in octets since the ring began.
type place uint64

func (p place) block() uint64 { return uint64(p / blockSize) }
func (p place) offset() int   { return int(p % blockSize) }

// A ring has the latest entries, in blocks that the collector need not look into. Once each block has
// been used, the oldest is written over.
type ring struct {
	mu       sync.Mutex
	blocks   []block
	newest   uint64 // the number of the block that is being filled
	messages uint64 // ever added
}

type block struct {
	entries []byte
	before  uint64 // how many messages came before it
}

func newRing(size int) *ring { return &ring{blocks: make([]block, max(size/blockSize, 2))} }

func (r *ring) block(number uint64) *block { return &r.blocks[number%uint64(len(r.blocks))] }

func (r *ring) oldest() uint64 { return r.newest - min(r.newest, uint64(len(r.blocks)-1)) }

func (r *ring) end() place { return place(r.newest*blockSize) + place(len(r.block(r.newest).entries)) }

// room returns a block that can take so many octets, and still not be full.
func (r *ring) room(size int) *block {
	b := r.block(r.newest)
	if len(b.entries)+size >= blockSize {
		r.newest++
		b = r.block(r.newest)
		b.entries, b.before = b.entries[:0], r.messages
	}
	if b.entries == nil {
		r.allocate(r.blocks[r.newest:])
	}
	return b
}

// allocate gives memory to the first of the blocks that have none or, once there is much traffic, to all.
// The system supplies it only as it is written. But the collector counts it at once, and so runs as
// seldom under a gateway's first calls as under its later ones.
func (r *ring) allocate(blocks []block) {
	if r.newest < singleBlocks {
		blocks = blocks[:1]
	}
	memory := make([]byte, len(blocks)*blockSize)
	for i := range blocks {
		blocks[i].entries = memory[i*blockSize:][:0:blockSize]
	}
}

func (r *ring) addMessage(m tap.Message) {
	m.Data = m.Data[:min(len(m.Data), maxMessage)]
	var room [messageHeader]byte
	header := appendMessageHeader(room[:0], m)
	r.mu.Lock()
	b := r.room(len(header) + len(m.Data))
	b.entries = append(append(b.entries, header...), m.Data...)
	r.messages++
	r.mu.Unlock()
}

func (r *ring) addNote(n note) place {
	var room [256]byte
	encoded := n.append(room[:0])
	r.mu.Lock()
	defer r.mu.Unlock()
	b := r.room(len(encoded))
	at := r.end()
	b.entries = append(b.entries, encoded...)
	return at
}

// head returns the place that the next entry will have, or one just before it.
func (r *ring) head() place {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.end()
}

// message returns a copy of the message at a place, unless it has been written over.
func (r *ring) message(at place) (tap.Message, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at.block() < r.oldest() {
		return tap.Message{}, false
	}
	e, _ := readEntry(r.block(at.block()).entries[at.offset():])
	e.message.Data = append([]byte(nil), e.message.Data...)
	return e.message, true
}

// A cursor reads a ring in order, at its own pace.
type cursor struct {
	ring *ring
	at   place
	seen uint64 // messages before at
	lost uint64 // messages written over before they were read
	copy []byte
}

// from returns a cursor at the block of a place, or else at the oldest.
func (r *ring) from(at place) *cursor {
	r.mu.Lock()
	defer r.mu.Unlock()
	number := max(at.block(), r.oldest())
	return &cursor{ring: r, at: place(number * blockSize), seen: r.block(number).before}
}

// entries yields what is new. A message's data lasts until the next, and may be changed.
func (c *cursor) entries() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for end := c.ring.head(); c.at < end; {
			for b := c.fill(); len(b) > 0; {
				e, size := readEntry(b)
				e.at, c.at, b = c.at, c.at+place(size), b[size:]
				if !e.isNote {
					c.seen++
				}
				if !yield(e) {
					return
				}
			}
		}
	}
}

// fill copies the rest of the cursor's block, or of the next one that the ring has.
func (c *cursor) fill() []byte {
	r := c.ring
	r.mu.Lock()
	defer r.mu.Unlock()
	number := c.at.block()
	if number < r.oldest() || number < r.newest && c.at.offset() == len(r.block(number).entries) {
		number = max(number+1, r.oldest())
		before := r.block(number).before
		c.at, c.seen, c.lost = place(number*blockSize), before, c.lost+before-c.seen
	}
	c.copy = append(c.copy[:0], r.block(number).entries[c.at.offset():]...)
	return c.copy
}

// takeLost returns how many messages have been lost since it was last called.
func (c *cursor) takeLost() (lost uint64) {
	lost, c.lost = c.lost, 0
	return lost
}
