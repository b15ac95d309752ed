package journal

import (
	"encoding/binary"
	"hash/crc32"
	"maps"
	"slices"
)

// The file is the header, whose last octet is the version, and then frames:
//
//	length, 4 octets | CRC-32C, 4 octets | key, 8 octets | part, 1 octet | data
//
// The length and the checksum are of all that follows them. A frame replaces the earlier ones of its
// key and part.
const (
	header     = "tandem journal\n\x01"
	prefixSize = 8
	labelSize  = 9
)

// A Part is one of the values under a key. Each has its own writer.
type Part uint8

const (
	// Parts is how many there can be.
	Parts = 8
	// Last is the part that End writes.
	Last Part = Parts - 1
	// forget removes a key.
	forget Part = 0xff
)

// An Entry is the latest data of each part of a key.
type Entry [Parts][]byte

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func appendFrame(b []byte, key uint64, part Part, data []byte) []byte {
	start := len(b)
	b = binary.BigEndian.AppendUint32(b, uint32(labelSize+len(data)))
	b = binary.BigEndian.AppendUint64(append(b, 0, 0, 0, 0), key)
	b = append(append(b, byte(part)), data...)
	binary.BigEndian.PutUint32(b[start+4:], crc32.Checksum(b[start+prefixSize:], castagnoli))
	return b
}

// replay reads frames up to the first that is not whole, and returns how many octets it left.
func replay(frames []byte) (entries map[uint64]*Entry, torn int) {
	entries = map[uint64]*Entry{}
	for len(frames) >= prefixSize+labelSize {
		size, body := binary.BigEndian.Uint32(frames), frames[prefixSize:]
		if size < labelSize || uint64(size) > uint64(len(body)) || crc32.Checksum(body[:size], castagnoli) != binary.BigEndian.Uint32(frames[4:]) {
			break
		}
		switch key, part := binary.BigEndian.Uint64(body), Part(body[labelSize-1]); {
		case part == forget:
			delete(entries, key)
		case part < Parts:
			if entries[key] == nil {
				entries[key] = new(Entry)
			}
			entries[key][part] = body[labelSize:size]
		}
		frames = body[size:]
	}
	return entries, len(frames)
}

// image is the shortest file that has these entries.
func image(entries map[uint64]*Entry) []byte {
	size := len(header)
	for _, entry := range entries {
		for _, data := range entry {
			size += len(data) + prefixSize + labelSize
		}
	}
	b := append(make([]byte, 0, size), header...)
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		for part, data := range entries[key] {
			if len(data) > 0 {
				b = appendFrame(b, key, Part(part), data)
			}
		}
	}
	return b
}
