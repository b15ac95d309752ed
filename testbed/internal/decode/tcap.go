package decode

import "bytes"

var (
	ituTCAPTypes  = map[uint8]string{0x61: "Unidirectional", 0x62: "Begin", 0x64: "End", 0x65: "Continue", 0x67: "Abort"}
	ansiTCAPTypes = map[uint8]string{
		0xe1: "Unidirectional", 0xe2: "Query with permission", 0xe3: "Query without permission",
		0xe4: "Response", 0xe5: "Conversation with permission", 0xe6: "Conversation without permission",
		0xf6: "Abort",
	}
)

func ituTCAP(rec *record, b []byte) bool {
	const originID, destinationID, dialogue, components = 0x48, 0x49, 0x6b, 0x6c
	if !opensWith(b, originID, destinationID, dialogue, components) || ituTCAPTypes[b[0]] == "" {
		return false
	}
	rec.carry("ITU TCAP", ituTCAPTypes[b[0]])
	return true
}

func ansiTCAP(rec *record, b []byte) bool {
	const transactionID = 0xc7
	if !opensWith(b, transactionID) || ansiTCAPTypes[b[0]] == "" {
		return false
	}
	rec.carry("ANSI TCAP", ansiTCAPTypes[b[0]])
	return true
}

// opensWith reports whether the first element inside a BER element has one of the tags. The
// length is not checked, since the element may go on in further segments.
func opensWith(b []byte, tags ...byte) bool {
	inside := 2
	if len(b) > 1 && b[1] > 0x80 {
		inside += int(b[1] & 0x7f)
	}
	return inside < len(b) && bytes.IndexByte(tags, b[inside]) >= 0
}
