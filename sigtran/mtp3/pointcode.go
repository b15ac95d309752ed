package mtp3

import (
	"fmt"
	"strconv"
	"strings"
)

// A PointCode is the address of a signalling point.
type PointCode uint32

// A Format is the width of a network's point codes, in bits. It also fixes the layout of the
// routing label.
type Format uint8

// The formats in use.
const (
	Bits14 Format = 14 // ITU
	Bits16 Format = 16 // Japan
	Bits24 Format = 24 // ANSI and China
)

// Max returns the highest point code of the format.
func (f Format) Max() PointCode { return 1<<f - 1 }

// fields gives the widths of the three parts in which people write a point code.
func (f Format) fields() [3]uint8 {
	switch f {
	case Bits16:
		return [3]uint8{7, 4, 5}
	case Bits24:
		return [3]uint8{8, 8, 8}
	default:
		return [3]uint8{3, 8, 3}
	}
}

// Parse reads a point code in decimal (2), in hexadecimal (0x2), or in three parts (0-0-2 or
// 0.0.2). The parts, most significant first, have 3, 8 and 3 bits; 7, 4 and 5; or 8 each.
func (f Format) Parse(text string) (PointCode, error) {
	parts := strings.Split(strings.ReplaceAll(text, ".", "-"), "-")
	if len(parts) == 3 {
		return f.parseParts(text, parts)
	}
	digits, base := text, 10
	if hex, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil {
		return 0, errNotPointCode(text)
	}
	if n > uint64(f.Max()) {
		return 0, fmt.Errorf("point code %s is above %d, the highest in %d bits", text, f.Max(), f)
	}
	return PointCode(n), nil
}

func (f Format) parseParts(text string, parts []string) (PointCode, error) {
	var pc PointCode
	for i, width := range f.fields() {
		n, err := strconv.ParseUint(parts[i], 10, 32)
		if err != nil {
			return 0, errNotPointCode(text)
		}
		if n >= 1<<width {
			return 0, fmt.Errorf("point code %s: part %d is above %d, its highest in %d bits", text, i+1, 1<<width-1, f)
		}
		pc = pc<<width | PointCode(n)
	}
	return pc, nil
}

func errNotPointCode(text string) error {
	return fmt.Errorf("%q is not a point code: write it like 2, 0x2, 0-0-2 or 0.0.2", text)
}
