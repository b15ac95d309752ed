package capture

import (
	"bytes"
	"slices"
)

// A piece is a run of octets at its place in a datagram or a stream.
type piece struct {
	at   int64
	data []byte
}

func (p piece) end() int64 { return p.at + int64(len(p.data)) }

// pieces are in order, and none touches the next.
type pieces []piece

// maxPieces bounds the holes in a datagram or a stream. Beyond it the lowest piece is dropped.
const maxPieces = 64

// add copies b in, joins it to the pieces that it touches, and returns the index of the result.
func (ps *pieces) add(at int64, b []byte) int {
	if len(*ps) > maxPieces {
		*ps = slices.Delete(*ps, 0, 1)
	}
	all, from, to := *ps, at, at+int64(len(b))
	first := 0
	for first < len(all) && all[first].end() < from {
		first++
	}
	last := first
	for ; last < len(all) && all[last].at <= to; last++ {
		from, to = min(from, all[last].at), max(to, all[last].end())
	}
	joined := piece{from, make([]byte, to-from)}
	for _, p := range all[first:last] {
		copy(joined.data[p.at-from:], p.data)
	}
	copy(joined.data[at-from:], b)
	*ps = slices.Replace(all, first, last, joined)
	return first
}

// contradicts reports whether other octets are already where b would go.
func (ps pieces) contradicts(at int64, b []byte) bool {
	return slices.ContainsFunc(ps, func(p piece) bool {
		from, to := max(at, p.at), min(at+int64(len(b)), p.end())
		return from < to && !bytes.Equal(p.data[from-p.at:to-p.at], b[from-at:to-at])
	})
}

// cost is about the memory that the pieces take.
func (ps pieces) cost() int {
	cost := entryCost
	for _, p := range ps {
		cost += entryCost + len(p.data)
	}
	return cost
}
