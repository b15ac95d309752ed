package tcap

import (
	"hash/maphash"
	"math/bits"
)

const idSize = 4 // octets

// An idSource issues an endpoint's transaction IDs. The low bits are the endpoint's index. The rest
// is a counter passed through a secret permutation, so that an ID is hard to guess from those before
// it, and comes again only after all the others.
type idSource struct {
	seed      maphash.Seed
	index     uint32
	indexBits int
	counter   uint32
}

func newIDSource(index, count int) idSource {
	return idSource{seed: maphash.MakeSeed(), index: uint32(index), indexBits: indexBits(count)}
}

func indexBits(count int) int { return bits.Len(uint(count - 1)) }

// next runs a Feistel network, which is a permutation whatever the hash does.
func (s *idSource) next() uint32 {
	s.counter++
	mask := uint32(1)<<(16-s.indexBits) - 1
	high, low := s.counter>>16&mask, s.counter&0xffff
	for round := range uint32(3) {
		high ^= uint32(maphash.Comparable(s.seed, (2*round)<<16|low)) & mask
		low ^= uint32(maphash.Comparable(s.seed, (2*round+1)<<16|high)) & 0xffff
	}
	return (high<<16|low)<<s.indexBits | s.index
}

// Owner says which of count endpoints a received message is for, reading only its start. A Begin
// may be for any of them, but a repeat of it is for the same.
func Owner(data []byte, count int) int {
	t, otid, dtid := peek(data)
	if t == Begin && count > 1 {
		const goldenRatio = 0x9e3779b1 // spreads IDs that count up in any step
		return int(uint64(otid.Value*goldenRatio) * uint64(count) >> 32)
	}
	return issuer(dtid, count)
}

// OwnerOfReturned says which of count endpoints sent a message that SCCP has returned.
func OwnerOfReturned(data []byte, count int) int {
	_, otid, _ := peek(data)
	return issuer(otid, count)
}

func issuer(id TransactionID, count int) int {
	if count <= 1 {
		return 0
	}
	return int(id.Value&(1<<indexBits(count)-1)) % count
}
