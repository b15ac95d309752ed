package observed

// An sccpLayout is as much of a message's format as it takes to find its variable parts.
type sccpLayout struct {
	fixed    int // octets after the type
	variable int
	optional bool
	long     bool // pointers, and the length of the data, have two octets
}

var sccpLayouts = map[byte]sccpLayout{
	0x01: {fixed: 4, variable: 1, optional: true},             // CR
	0x02: {fixed: 7, optional: true},                          // CC
	0x03: {fixed: 4, optional: true},                          // CREF
	0x04: {fixed: 7, optional: true},                          // RLSD
	0x05: {fixed: 6},                                          // RLC
	0x06: {fixed: 4, variable: 1},                             // DT1
	0x07: {fixed: 5, variable: 1},                             // DT2
	0x08: {fixed: 5},                                          // AK
	0x09: {fixed: 1, variable: 3},                             // UDT
	0x0a: {fixed: 1, variable: 3},                             // UDTS
	0x0b: {fixed: 3, variable: 1},                             // ED
	0x0c: {fixed: 3},                                          // EA
	0x0d: {fixed: 7},                                          // RSR
	0x0e: {fixed: 6},                                          // RSC
	0x0f: {fixed: 4},                                          // ERR
	0x10: {fixed: 10},                                         // IT
	0x11: {fixed: 2, variable: 3, optional: true},             // XUDT
	0x12: {fixed: 2, variable: 3, optional: true},             // XUDTS
	0x13: {fixed: 2, variable: 3, optional: true, long: true}, // LUDT
	0x14: {fixed: 2, variable: 3, optional: true, long: true}, // LUDTS
}

// SCCPParts returns the mandatory variable parts of an SCCP message: in unit data, the called
// address, the calling address and the data. It reports whether the message is well-formed that far.
func SCCPParts(b []byte) (parts [][]byte, ok bool) {
	if len(b) == 0 {
		return nil, false
	}
	l, known := sccpLayouts[b[0]]
	width, pointers := 1, l.variable
	if l.long {
		width = 2
	}
	if l.optional {
		pointers++
	}
	end := 1 + l.fixed + pointers*width
	if !known || len(b) < end {
		return nil, false
	}
	for i := range l.variable {
		at := 1 + l.fixed + i*width
		start, lengthWidth := at+width-1+littleEndian(b[at:at+width]), 1
		if i == l.variable-1 {
			lengthWidth = width
		}
		if start < end || start+lengthWidth > len(b) {
			return nil, false
		}
		size, value := littleEndian(b[start:start+lengthWidth]), b[start+lengthWidth:]
		if size > len(value) {
			return nil, false
		}
		parts = append(parts, value[:size])
	}
	return parts, true
}

func littleEndian(b []byte) (n int) {
	for i, octet := range b {
		n |= int(octet) << (8 * i)
	}
	return n
}
