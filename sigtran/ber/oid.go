package ber

import (
	"fmt"
	"strconv"
)

// An OID is an OBJECT IDENTIFIER as its contents octets: OID(e.Value) reads one, and
// Append(b, ObjectID, []byte(oid)) writes one. The empty OID is none.
type OID string

// NewOID returns the identifier with the given arcs. There is none with fewer than two.
func NewOID(arcs ...uint32) OID {
	if len(arcs) < 2 {
		return ""
	}
	b := appendBase128(nil, 40*uint64(arcs[0])+uint64(arcs[1]))
	for _, arc := range arcs[2:] {
		b = appendBase128(b, uint64(arc))
	}
	return OID(b)
}

// String gives the arcs with dots between them, or the octets in hexadecimal if they do not make
// whole arcs of up to 64 bits.
func (o OID) String() string {
	var text []byte
	var arc uint64
	for i, octet := range []byte(o) {
		if arc>>57 != 0 || i == len(o)-1 && octet&more != 0 {
			return fmt.Sprintf("%#x", string(o))
		}
		arc = arc<<7 | uint64(octet&^more)
		if octet&more != 0 {
			continue
		}
		if text == nil {
			first := min(arc/40, 2)
			text, arc = strconv.AppendUint(text, first, 10), arc-40*first
		}
		text, arc = strconv.AppendUint(append(text, '.'), arc, 10), 0
	}
	return string(text)
}
