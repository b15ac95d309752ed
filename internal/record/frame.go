package record

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"time"
)

// In memory and in the spool, each record is a frame:
//
//	FF FE | length, 2 octets | CRC-32C, 4 octets | values
//
// The length and the checksum are those of the values. The marker cannot occur in UTF-8, and lets a
// reader find the next frame after damage. Each value is a tag, and for some tags more.
const (
	marker     = "\xff\xfe"
	headerSize = 8
)

const (
	nullTag byte = iota
	falseTag
	trueTag
	numberTag // and a varint
	textTag   // and a varint, and that many octets
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A row is a buffer whose last frame is open.
type row []byte

func openFrame(frames []byte) row { return append(frames, marker+"\x00\x00\x00\x00\x00\x00"...) }

func (b row) closeFrame(start int) []byte {
	values := b[start+headerSize:]
	binary.BigEndian.PutUint16(b[start+2:], uint16(len(values)))
	binary.BigEndian.PutUint32(b[start+4:], crc32.Checksum(values, castagnoli))
	return b
}

func (b row) null() row          { return append(b, nullTag) }
func (b row) number(n int64) row { return binary.AppendVarint(append(b, numberTag), n) }

func (b row) flag(set bool) row {
	if set {
		return append(b, trueTag)
	}
	return append(b, falseTag)
}

// count, time and text write their zero values as NULL, which costs the database least.
func (b row) count(n int64) row {
	if n == 0 {
		return b.null()
	}
	return b.number(n)
}

func (b row) time(t time.Time) row {
	if t.IsZero() {
		return b.null()
	}
	return b.number(t.UnixMicro())
}

func (b row) text(s string) row {
	if s == "" {
		return b.null()
	}
	s = storable(s)
	return append(binary.AppendVarint(append(b, textTag), int64(len(s))), s...)
}

// A frameReader turns frames into the values of the table's rows.
type frameReader struct {
	rest    []byte
	damaged int // octets that were passed over
}

// next appends the values of one row, and reports false at the end.
func (f *frameReader) next(values []any) ([]any, bool) {
	for len(f.rest) > 0 {
		if body, whole := frameAt(f.rest); whole {
			if more, ok := appendValues(values, body); ok {
				f.rest = f.rest[headerSize+len(body):]
				return more, true
			}
		}
		skip := len(f.rest)
		if i := bytes.Index(f.rest[1:], []byte(marker)); i >= 0 {
			skip = i + 1
		}
		f.rest, f.damaged = f.rest[skip:], f.damaged+skip
	}
	return values, false
}

func frameAt(b []byte) (body []byte, whole bool) {
	if len(b) < headerSize || string(b[:2]) != marker {
		return nil, false
	}
	end := headerSize + int(binary.BigEndian.Uint16(b[2:]))
	if end == headerSize || end > len(b) {
		return nil, false
	}
	return b[headerSize:end], crc32.Checksum(b[headerSize:end], castagnoli) == binary.BigEndian.Uint32(b[4:])
}

// appendValues appends as many as the table has columns, whatever release wrote the frame.
func appendValues(values []any, body []byte) ([]any, bool) {
	for range table.Columns {
		value, rest, ok := cutValue(body)
		if !ok {
			return nil, false
		}
		values, body = append(values, value), rest
	}
	return values, true
}

func cutValue(b []byte) (value any, rest []byte, ok bool) {
	if len(b) == 0 {
		return nil, nil, true
	}
	tag, b := b[0], b[1:]
	switch tag {
	case nullTag:
		return nil, b, true
	case falseTag, trueTag:
		return tag == trueTag, b, true
	}
	n, size := binary.Varint(b)
	if size <= 0 {
		return nil, nil, false
	}
	if b = b[size:]; tag == numberTag {
		return n, b, true
	}
	if tag != textTag || n < 0 || n > int64(len(b)) {
		return nil, nil, false
	}
	return string(b[:n]), b[n:], true
}
