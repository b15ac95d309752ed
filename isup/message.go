// Package isup encodes and decodes the ISDN User Part, the SS7 protocol that sets up and releases
// calls on voice circuits. Its messages are the payload of MTP3; the procedures that send them
// are not here.
//
// A message is a circuit identification code (CIC), a type, and a list of parameters. Types go by
// the standard's acronyms: a call starts with an initial address message (IAM), rings with
// address complete (ACM), is answered (ANM), and ends with release (REL) and release complete
// (RLC). Parameters stay bytes until a Parse function is asked for one, so a message that holds
// unknown ones is encoded again as it came.
//
// The tables follow Wireshark's dissector, and the tests hold them against tshark.
package isup

// A Variant is a dialect of ISUP.
type Variant uint8

// The variants.
const (
	ITU Variant = iota
	ANSI
)

func (v Variant) String() string {
	if v == ANSI {
		return "ANSI"
	}
	return "ITU"
}

// A CIC identifies one of the circuits between two signalling points.
type CIC uint16

// MaxCIC returns the highest circuit: a CIC has 12 bits in ITU ISUP and 14 in ANSI.
func (v Variant) MaxCIC() CIC {
	if v == ANSI {
		return 1<<14 - 1
	}
	return 1<<12 - 1
}

// A Param is one parameter, without the name and length octets that frame it.
type Param struct {
	Code  Code
	Value []byte
}

// A Message is one ISUP message. On the wire it is:
//
//	CIC (2 octets, low first) | type | mandatory parameters of fixed length
//	a pointer to each mandatory parameter of variable length | a pointer to the optional part
//	length, value ...                                        | name, length, value ... | 0
//
// A pointer counts octets from itself. The type decides which parts there are.
type Message struct {
	CIC    CIC
	Type   Type
	Params []Param // mandatory and optional alike
	Body   []byte  // all that follows the type, where its layout is unknown or a national matter

	// Some switches send an optional part even when its end octet is all that it holds. Append
	// does the same with a message that Decode read from one.
	emptyOptional bool
}

// Get returns the value of the first parameter with the code.
func (m Message) Get(code Code) ([]byte, bool) {
	if i := m.index(code); i >= 0 {
		return m.Params[i].Value, true
	}
	return nil, false
}

func (m Message) index(code Code) int {
	for i := range m.Params {
		if m.Params[i].Code == code {
			return i
		}
	}
	return -1
}
