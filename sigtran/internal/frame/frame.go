// Package frame finds where SIGTRAN messages end in a byte stream.
package frame

import (
	"encoding/binary"
	"fmt"
)

const (
	// HeaderSize is that of the common header: version, a spare octet, class, type, and a 32-bit length
	// that counts these eight octets too.
	HeaderSize = 8
	// MaxSize is that of the longest message.
	MaxSize = 1 << 16
)

// Size reads a message's from its header.
func Size(header []byte) (int, error) {
	size := binary.BigEndian.Uint32(header[4:])
	if size < HeaderSize || size > MaxSize {
		return 0, fmt.Errorf("message length %d is not from %d to %d: is the peer speaking SIGTRAN?", size, HeaderSize, MaxSize)
	}
	return int(size), nil
}
