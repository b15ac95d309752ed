package capture

import (
	"bytes"
	"slices"
)

type chunkType uint8

const (
	chunkData              chunkType = 0
	chunkInit              chunkType = 1
	chunkInitAck           chunkType = 2
	chunkSack              chunkType = 3
	chunkAuth              chunkType = 15
	chunkInterleavedData   chunkType = 64
	sctpHeader                       = 12 // ports, verification tag, checksum
	chunkHeader                      = 4  // type, flags, length
	flagEnd, flagBeginning           = 0x01, 0x02
)

// A dataChunk is a message, or a fragment of one.
type dataChunk struct {
	tag, tsn    uint32
	stream      uint16
	sequence    uint32 // of the message in its stream
	place       uint32 // consecutive among the fragments of a message
	interleaved bool
	first, last bool
	ppid        ppid
	payload     []byte
}

// looksLikeSCTP reports whether chunks of the usual types fill a packet exactly.
func looksLikeSCTP(b []byte) bool {
	if len(b) < sctpHeader+chunkHeader {
		return false
	}
	for b = b[sctpHeader:]; len(b) >= chunkHeader; {
		kind, length := chunkType(b[0]), int(be.Uint16(b[2:]))
		if kind > chunkAuth && kind != chunkInterleavedData || length < chunkHeader || length > len(b) {
			return false
		}
		b = after(b, padded(length))
	}
	return len(b) == 0
}

func (d *dissector) sctp(b []byte) {
	if len(b) < sctpHeader {
		d.damaged()
		return
	}
	d.ports(b)
	d.holds = "SCTP control"
	tag := be.Uint32(b[4:])
	for b = b[sctpHeader:]; len(b) >= chunkHeader; {
		length := int(be.Uint16(b[2:]))
		if length < chunkHeader {
			if be.Uint32(b) != 0 { // zeros are a link's padding
				d.damaged()
			}
			return
		}
		switch kind := chunkType(b[0]); kind {
		case chunkData, chunkInterleavedData:
			d.data(tag, upTo(b, length), length > len(b))
		case chunkInit, chunkInitAck:
			d.chunks.conversation(path{d.from, d.to}).restart()
		case chunkSack:
			d.chunks.conversation(path{d.from, d.to}).numbered = true
		}
		b = after(b, padded(length))
	}
}

// parseData reads one of:
//
//	DATA    header | TSN | stream, sequence number | PPID | payload
//	I-DATA  header | TSN | stream, reserved | message number | PPID if first, else fragment number | payload
func parseData(tag uint32, b []byte) (dataChunk, bool) {
	c := dataChunk{tag: tag, interleaved: chunkType(b[0]) == chunkInterleavedData, first: b[1]&flagBeginning != 0, last: b[1]&flagEnd != 0}
	header := 16
	if c.interleaved {
		header = 20
	}
	if len(b) <= header {
		return c, false
	}
	c.tsn, c.stream, c.payload = be.Uint32(b[4:]), be.Uint16(b[8:]), b[header:]
	switch {
	case !c.interleaved:
		c.sequence, c.place, c.ppid = uint32(be.Uint16(b[10:])), c.tsn, ppid(be.Uint32(b[12:]))
	case c.first:
		c.sequence, c.ppid = be.Uint32(b[12:]), ppid(be.Uint32(b[16:]))
	default:
		c.sequence, c.place = be.Uint32(b[12:]), be.Uint32(b[16:])
	}
	return c, true
}

func (d *dissector) data(tag uint32, b []byte, cut bool) {
	c, ok := parseData(tag, b)
	switch {
	case !ok:
		d.damaged()
	case cut && !isWholeSIGTRAN(c.payload):
		// It stays out of the history, where it would contradict a whole copy of itself.
		d.sigtran(c.ppid, c.payload)
	case d.chunks.isRetransmission(path{d.from, d.to}, c, d.frame.time):
		d.holds = "SCTP retransmission"
	case c.first && c.last, isWholeSIGTRAN(c.payload): // probes leave the flags unset
		d.sigtran(c.ppid, c.payload)
	default:
		d.fragment(c)
	}
}

// A fragmentKey has no addresses, since the fragments of one message may take different paths.
// Only made-up headers, whose tags tell nothing apart, need them.
type fragmentKey struct {
	association
	madeUp   path
	stream   uint16
	sequence uint32
}

// maxFragments bounds those held for one stream. Beyond it the lowest is dropped.
const maxFragments = 256

func (d *dissector) fragment(c dataChunk) {
	d.holds = "SCTP fragment"
	p := path{d.from, d.to}
	key := fragmentKey{association: associationOf(p, c.tag), stream: c.stream}
	if c.interleaved {
		key.sequence = c.sequence
	}
	if !d.chunks.identifies(key.association) {
		key.madeUp = p
	}
	held, _ := d.fragments.get(key)
	if len(held) == 0 {
		d.report.unfinished++
	}
	held, at := insertFragment(held, c)
	if from, to, ok := wholeRun(held, at); ok {
		var message []byte
		for _, f := range held[from:to] {
			message = append(message, f.payload...)
		}
		d.sigtran(held[from].ppid, message)
		held = slices.Delete(held, from, to)
	}
	if len(held) == 0 {
		d.report.unfinished--
		d.fragments.remove(key)
		return
	}
	cost := 0
	for _, f := range held {
		cost += entryCost + len(f.payload)
	}
	d.fragments.put(key, held, cost)
}

// insertFragment keeps fragments in the order of their places and, where made-up places are
// equal, of their arrival.
func insertFragment(held []dataChunk, c dataChunk) ([]dataChunk, int) {
	if len(held) == maxFragments {
		held = slices.Delete(held, 0, 1)
	}
	at := len(held)
	for at > 0 && int32(held[at-1].place-c.place) > 0 {
		at--
	}
	c.payload = bytes.Clone(c.payload)
	return slices.Insert(held, at, c), at
}

// wholeRun finds the fragments, from a first to a last with no gap, that include the one at an index.
func wholeRun(held []dataChunk, at int) (from, to int, ok bool) {
	continues := func(i int) bool {
		return !held[i-1].last && !held[i].first && held[i].place-held[i-1].place <= 1
	}
	for from = at; from > 0 && continues(from); {
		from--
	}
	for to = at + 1; to < len(held) && continues(to); {
		to++
	}
	return from, to, held[from].first && held[to-1].last
}
