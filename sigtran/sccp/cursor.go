package sccp

// A cursor reads fields in turn. Past the end it gives zeros, and remembers that it ran short.
type cursor struct {
	rest  []byte
	short bool
}

func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.rest, c.short = nil, true
		return nil
	}
	field := c.rest[:n:n]
	c.rest = c.rest[n:]
	return field
}

func (c *cursor) octet() uint8 { return uint8(c.number(1)) }

// number reads n octets, the least significant first, as SCCP writes all its numbers.
func (c *cursor) number(n int) uint32 {
	var v uint32
	for i, octet := range c.take(n) {
		v |= uint32(octet) << (8 * i)
	}
	return v
}

// counted reads a length of the given width, and then that many octets.
func (c *cursor) counted(width int) []byte { return c.take(int(c.number(width))) }

// follow reads a pointer, which counts from its own last octet, and returns a cursor at its
// target. A null pointer leads to nothing.
func (c *cursor) follow(width int) cursor {
	offset := int(c.number(width))
	if offset == 0 || offset > len(c.rest) {
		return cursor{}
	}
	return cursor{rest: c.rest[offset-1:]}
}

func appendNumber(b []byte, v uint32, n int) []byte {
	for i := range n {
		b = append(b, byte(v>>(8*i)))
	}
	return b
}

// flag returns the mask if the condition holds.
func flag(condition bool, mask uint8) uint8 {
	if condition {
		return mask
	}
	return 0
}
