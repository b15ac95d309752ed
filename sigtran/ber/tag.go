// Package ber reads and writes ASN.1's Basic Encoding Rules, one element at a time, for TCAP and
// the operations that it carries. It reads every legal form: high tag numbers, long, padded and
// indefinite lengths, and strings in pieces. It writes the shortest definite form.
//
// An element may hold at most 65,535 octets. Indefinite lengths and the pieces of a string may
// nest 32 deep; the package descends into nothing else by itself.
package ber

import "fmt"

// A Tag is an element's class, its number, and whether it is constructed of other elements.
type Tag uint32

// The top three bits are those of the first identifier octet, and the rest is the number.
const (
	application Tag = 1 << 30
	context     Tag = 2 << 30
	private     Tag = 3 << 30
	classMask   Tag = 3 << 30
	constructed Tag = 1 << 29
	numberMask      = constructed - 1
)

// The universal tags. Those of structures are constructed.
const (
	Boolean     Tag = 1
	Integer     Tag = 2
	BitString   Tag = 3
	OctetString Tag = 4
	Null        Tag = 5
	ObjectID    Tag = 6
	External    Tag = 8 | constructed
	Enumerated  Tag = 10
	Sequence    Tag = 16 | constructed
	Set         Tag = 17 | constructed
)

var tagNames = map[Tag]string{
	Boolean: "BOOLEAN", Integer: "INTEGER", BitString: "BIT STRING", OctetString: "OCTET STRING",
	Null: "NULL", ObjectID: "OBJECT IDENTIFIER", External: "EXTERNAL", Enumerated: "ENUMERATED",
	Sequence: "SEQUENCE", Set: "SET",
}

// Context returns the primitive tag [n]. A number has 29 bits.
func Context(n uint32) Tag { return context | Tag(n)&numberMask }

// Application returns the primitive tag [APPLICATION n].
func Application(n uint32) Tag { return application | Tag(n)&numberMask }

// Constructed returns the tag's constructed form.
func (t Tag) Constructed() Tag { return t | constructed }

// Primitive returns the tag's primitive form. Compare with it where either form may come.
func (t Tag) Primitive() Tag { return t &^ constructed }

// IsConstructed reports whether an element with this tag holds other elements.
func (t Tag) IsConstructed() bool { return t&constructed != 0 }

// Number returns the tag's number within its class.
func (t Tag) Number() uint32 { return uint32(t & numberMask) }

func (t Tag) String() string {
	if name, ok := tagNames[t]; ok {
		return name
	}
	class := "UNIVERSAL "
	switch t & classMask {
	case application:
		class = "APPLICATION "
	case context:
		class = ""
	case private:
		class = "PRIVATE "
	}
	if t.IsConstructed() {
		return fmt.Sprintf("[%s%d] constructed", class, t.Number())
	}
	return fmt.Sprintf("[%s%d]", class, t.Number())
}
