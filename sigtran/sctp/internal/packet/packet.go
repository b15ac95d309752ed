// Package packet reads and writes SCTP packets (RFC 9260) as far as the adapter around pion needs:
// the common header, the framing of chunks, and the chunks that the adapter handles itself.
package packet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
)

const (
	headerSize     = 12
	itemHeaderSize = 4 // of a chunk, a parameter or an error cause
)

// A Tag is a verification tag: the random number by which an end knows its association's packets.
type Tag uint32

// A Header starts every packet.
//
//	| source port | destination port |
//	|        verification tag        |
//	|             CRC32c             |
type Header struct {
	Source, Destination uint16
	Tag                 Tag
}

// A Packet is a header and at least one well-framed chunk.
type Packet struct {
	Header
	body []byte
}

// Parse checks a packet's checksum and framing. The result points into b.
func Parse(b []byte) (Packet, error) {
	if len(b) < headerSize+itemHeaderSize {
		return Packet{}, fmt.Errorf("SCTP packet of %d octets: the shortest has %d", len(b), headerSize+itemHeaderSize)
	}
	if binary.LittleEndian.Uint32(b[8:]) != checksum(b) {
		return Packet{}, errors.New("SCTP packet with a wrong CRC32c")
	}
	for rest := b[headerSize:]; len(rest) > 0; {
		var item []byte
		if item, rest = cutItem(rest); item == nil {
			return Packet{}, errors.New("SCTP chunk whose length does not fit its packet")
		}
	}
	be := binary.BigEndian
	return Packet{Header{be.Uint16(b), be.Uint16(b[2:]), Tag(be.Uint32(b[4:]))}, b[headerSize:]}, nil
}

// First returns the chunk that decides how a packet is treated.
func (p Packet) First() Chunk {
	item, _ := cutItem(p.body)
	return asChunk(item)
}

// Chunks yields the chunks in order.
func (p Packet) Chunks() iter.Seq[Chunk] {
	return func(yield func(Chunk) bool) {
		for item, rest := cutItem(p.body); item != nil; item, rest = cutItem(rest) {
			if !yield(asChunk(item)) {
				return
			}
		}
	}
}

// Append adds a whole packet to b.
func Append(b []byte, h Header, chunks ...Chunk) []byte {
	start := len(b)
	b = append(b, make([]byte, headerSize)...)
	for _, c := range chunks {
		b = c.Append(b)
	}
	h.stamp(b[start:])
	return b
}

// AppendUnder adds the packet to b with another header.
func (p Packet) AppendUnder(b []byte, h Header) []byte {
	start := len(b)
	b = append(append(b, make([]byte, headerSize)...), p.body...)
	h.stamp(b[start:])
	return b
}

// stamp overwrites the start of a packet with h and the checksum.
func (h Header) stamp(b []byte) {
	binary.BigEndian.PutUint16(b, h.Source)
	binary.BigEndian.PutUint16(b[2:], h.Destination)
	binary.BigEndian.PutUint32(b[4:], uint32(h.Tag))
	binary.LittleEndian.PutUint32(b[8:], checksum(b))
}

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	zeros      [4]byte
)

// checksum covers the whole packet, with its own field taken as zero.
func checksum(b []byte) uint32 {
	sum := crc32.Update(0, castagnoli, b[:8])
	sum = crc32.Update(sum, castagnoli, zeros[:])
	return crc32.Update(sum, castagnoli, b[headerSize:])
}

// Chunks, parameters and error causes are framed alike: two octets that say what the item is, a
// length that counts from its start, the value, and padding to a multiple of four.

// cutItem splits off the first item, without its padding. It returns nil if there is no whole one.
func cutItem(b []byte) (item, rest []byte) {
	if len(b) < itemHeaderSize {
		return nil, nil
	}
	size := int(binary.BigEndian.Uint16(b[2:]))
	if size < itemHeaderSize || size > len(b) {
		return nil, nil
	}
	return b[:size], b[min(size+padding(size), len(b)):]
}

// appendItem leaves the padding out, since a chunk's length does not count that of its last item.
func appendItem(b []byte, kind uint16, value []byte) []byte {
	b = binary.BigEndian.AppendUint16(b, kind)
	b = binary.BigEndian.AppendUint16(b, uint16(itemHeaderSize+len(value)))
	return append(b, value...)
}

func padding(size int) int { return -size & 3 }
