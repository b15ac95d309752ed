package ber

import (
	"math/bits"
	"slices"
)

// Append adds an element to b.
func Append(b []byte, t Tag, value []byte) []byte {
	return append(appendLength(appendTag(b, t), len(value)), value...)
}

// AppendInt adds an INTEGER or ENUMERATED to b, under the tag t.
func AppendInt(b []byte, t Tag, n int64) []byte {
	size := bits.Len64(uint64(n^n>>63))/8 + 1
	return appendOctets(append(appendTag(b, t), byte(size)), uint64(n), size)
}

// Nest adds to b an element that holds whatever contents appends. The tag is written in its
// constructed form.
func Nest(b []byte, t Tag, contents func([]byte) []byte) []byte {
	b = append(appendTag(b, t.Constructed()), 0)
	start := len(b)
	b = contents(b)
	var room [9]byte
	length := appendLength(room[:0], len(b)-start)
	b[start-1] = length[0]
	return slices.Insert(b, start, length[1:]...)
}

func appendTag(b []byte, t Tag) []byte {
	form := byte(t>>24) &^ highTag
	if t.Number() < highTag {
		return append(b, form|byte(t.Number()))
	}
	return appendBase128(append(b, form|highTag), uint64(t.Number()))
}

func appendLength(b []byte, n int) []byte {
	if n < longLength {
		return append(b, byte(n))
	}
	size := (bits.Len(uint(n)) + 7) / 8
	return appendOctets(append(b, longLength|byte(size)), uint64(n), size)
}

func appendOctets(b []byte, n uint64, size int) []byte {
	for i := size - 1; i >= 0; i-- {
		b = append(b, byte(n>>(8*i)))
	}
	return b
}

func appendBase128(b []byte, n uint64) []byte {
	for i := (bits.Len64(n) - 1) / 7; i > 0; i-- {
		b = append(b, more|byte(n>>(7*i)))
	}
	return append(b, byte(n)&^more)
}
