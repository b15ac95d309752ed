package capture

import "encoding/binary"

var be = binary.BigEndian

// after returns what follows the first n octets, which may be nothing.
func after(b []byte, n int) []byte { return b[min(n, len(b)):] }

// upTo returns the first n octets, or all that there are.
func upTo(b []byte, n int) []byte { return b[:min(n, len(b))] }

// padded rounds a length up to a multiple of four.
func padded(n int) int { return (n + 3) &^ 3 }
