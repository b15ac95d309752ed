package capture

import (
	"hash/maphash"
	"time"
)

// sctpWindow is how long after one copy of a chunk the next may come. SCTP's timer backs off to
// 60 s by default.
const sctpWindow = 90 * time.Second

// A chunkHistory tells retransmitted DATA chunks from new ones.
//
// A real association retransmits a chunk with the same tag, TSN and payload. But a probe that
// makes up SCTP headers may give every chunk the same tag and TSN, and a switch may well send the
// same message twice. So a repeat is dropped only where the TSNs have shown themselves to be
// real, and never where one TSN has carried two different payloads.
type chunkHistory struct {
	seed          maphash.Seed
	conversations *table[path, *conversation]
	sharedTags    *table[association, struct{}] // that more than one conversation uses for itself
	onPath        *table[pathChunk, sentChunk]
	onAnyPath     *table[associationChunk, sentChunk]
}

// A conversation is both directions between two endpoints.
type conversation struct {
	numbered bool // TSNs have moved, or SCTP's own chunks have been seen
	madeUp   bool
	epoch    uint32 // counts handshakes, after which tags and TSNs may come again
	sides    [2]sender
}

// A sender is one direction of a conversation.
type sender struct {
	conversation *conversation
	path
	tsn     uint32
	hasSent bool
}

// An association is one direction of an SCTP association, whichever addresses it uses.
type association struct {
	fromPort, toPort uint16
	tag              uint32
}

func associationOf(p path, tag uint32) association {
	return association{p.from.Port(), p.to.Port(), tag}
}

type pathChunk struct {
	sender   *sender
	tag, tsn uint32
}

type associationChunk struct {
	association
	tsn uint32
}

type sentChunk struct {
	sender   *sender
	payload  uint64 // a hash
	at       int64  // Unix seconds
	epoch    uint32
	sequence uint32
}

func newChunkHistory() *chunkHistory {
	return &chunkHistory{
		seed:          maphash.MakeSeed(),
		conversations: newTable[path, *conversation](maxPeers),
		sharedTags:    newTable[association, struct{}](maxPeers),
		onPath:        newTable[pathChunk, sentChunk](maxRemembered),
		onAnyPath:     newTable[associationChunk, sentChunk](maxRemembered),
	}
}

func (h *chunkHistory) conversation(p path) *conversation { return h.sender(p).conversation }

func (h *chunkHistory) sender(p path) *sender {
	key, side := p, 0
	if p.from.Compare(p.to) > 0 {
		key, side = path{p.to, p.from}, 1
	}
	c := obtain(h.conversations, key)
	s := &c.sides[side]
	s.conversation, s.path = c, p
	return s
}

func (c *conversation) restart() {
	c.numbered = true
	c.epoch++
}

func (c *conversation) isReal() bool { return c.numbered && !c.madeUp }

// identifies reports whether a tag stands for one association, so that chunks with it on
// different paths belong together. No real DATA has the tag 0.
func (h *chunkHistory) identifies(a association) bool {
	_, shared := h.sharedTags.get(a)
	return a.tag != 0 && !shared
}

// isRetransmission records a chunk, and reports whether it was sent before.
func (h *chunkHistory) isRetransmission(p path, c dataChunk, now time.Time) bool {
	s := h.sender(p)
	if s.hasSent && s.tsn != c.tsn {
		s.conversation.numbered = true
	}
	s.tsn, s.hasSent = c.tsn, true

	sent := sentChunk{s, maphash.Bytes(h.seed, c.payload), now.Unix(), s.conversation.epoch, c.sequence}
	samePath := h.repeatsOnPath(pathChunk{s, c.tag, c.tsn}, sent)
	otherPath := h.repeatsOnOtherPath(associationChunk{associationOf(p, c.tag), c.tsn}, sent)
	return samePath || otherPath
}

func (h *chunkHistory) repeatsOnPath(key pathChunk, sent sentChunk) bool {
	before, ok := h.onPath.get(key)
	h.onPath.put(key, sent, 1)
	if !ok || !before.isCurrent() {
		return false
	}
	c := sent.sender.conversation
	c.madeUp = c.madeUp || !sent.matches(before)
	return c.isReal() && sent.isSoonAfter(before)
}

// repeatsOnOtherPath finds what a multi-homed association sends again to another address.
func (h *chunkHistory) repeatsOnOtherPath(key associationChunk, sent sentChunk) bool {
	before, ok := h.onAnyPath.get(key)
	h.onAnyPath.put(key, sent, 1)
	if !ok || !before.isCurrent() || before.sender == sent.sender {
		return false
	}
	passedOn := sent.sender.from.Addr() == before.sender.to.Addr() && sent.sender.from.Addr() != before.sender.from.Addr()
	if passedOn || !sent.matches(before) {
		h.sharedTags.put(key.association, struct{}{}, 1)
	}
	return h.identifies(key.association) && before.sender.conversation.isReal() &&
		!sent.sender.conversation.madeUp && sent.isSoonAfter(before)
}

func (c sentChunk) isCurrent() bool { return c.epoch == c.sender.conversation.epoch }

func (c sentChunk) matches(other sentChunk) bool {
	return c.payload == other.payload && c.sequence == other.sequence
}

// isSoonAfter allows for timestamps that run backwards.
func (c sentChunk) isSoonAfter(other sentChunk) bool {
	return max(c.at-other.at, other.at-c.at) <= int64(sctpWindow/time.Second)
}
