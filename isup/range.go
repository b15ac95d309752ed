package isup

import "fmt"

// A Range is the range and status: the circuits that a group message is about, from its CIC up.
//
//	count - 1
//	status of circuit 7 ... status of circuit 0     ...
type Range struct {
	Count  int    // circuits, 1 to 256
	Status []byte // a bit a circuit, lowest first; GRS, CQM and CQR have none
}

// ParseRange reads the range and status. Status points into b, and is either empty or has just
// the octets that Count needs.
func ParseRange(b []byte) (Range, error) {
	if len(b) < 1 {
		return Range{}, errShort("range and status", b, 1)
	}
	r := Range{Count: int(b[0]) + 1}
	status, size := b[1:], (r.Count+7)/8
	if len(status) == 0 {
		return r, nil
	}
	if len(status) < size {
		return Range{}, fmt.Errorf("range and status: %d circuits need %d octets of status, not %d", r.Count, size, len(status))
	}
	r.Status = status[:size:size]
	return r, nil
}

// Append adds the range and status to b.
func (r Range) Append(b []byte) []byte {
	return append(append(b, byte(r.Count-1)), r.Status...)
}
