package ber

import "fmt"

// Int reads the contents as an INTEGER or ENUMERATED, whatever the tag's number.
func (e Element) Int() (int64, error) {
	if e.Tag.IsConstructed() || len(e.Value) == 0 {
		return 0, fmt.Errorf("BER: %v of %d octets is not an integer", e.Tag, len(e.Value))
	}
	n := int64(int8(e.Value[0]))
	for _, octet := range e.Value[1:] {
		if n<<8>>8 != n {
			return 0, fmt.Errorf("BER: the integer in %v does not fit in 64 bits", e.Tag)
		}
		n = n<<8 | int64(octet)
	}
	return n, nil
}

// Bytes reads the contents as a string, whatever the tag's number. A primitive string is its
// Value. A constructed one is joined into what its primitive form would hold, so a BIT STRING
// starts with its count of unused bits either way.
func (e Element) Bytes() ([]byte, error) {
	if !e.Tag.IsConstructed() {
		return e.Value, nil
	}
	return join(make([]byte, 0, len(e.Value)), e, maxDepth)
}

func join(b []byte, e Element, depth int) ([]byte, error) {
	if depth == 0 {
		return nil, errTooDeep
	}
	for piece, err := range Elements(e.Value) {
		switch {
		case err != nil:
			return nil, err
		case piece.Tag == OctetString:
			b = append(b, piece.Value...)
		case piece.Tag == BitString && len(piece.Value) > 0:
			b = appendBits(b, piece.Value)
		case piece.Tag == OctetString.Constructed(), piece.Tag == BitString.Constructed():
			if b, err = join(b, piece, depth-1); err != nil {
				return nil, err
			}
		default:
			return nil, fmt.Errorf("BER: %v is not a string: it holds %v", e.Tag, piece.Tag)
		}
	}
	return b, nil
}

// appendBits keeps the last piece's count of unused bits, since no other piece may have any.
func appendBits(b, piece []byte) []byte {
	if len(b) == 0 {
		return append(b, piece...)
	}
	b[0] = piece[0]
	return append(b, piece[1:]...)
}
