package journal

import (
	"encoding/binary"
	"net/netip"
	"time"
)

// Fields either write values or read them, so that one function states a layout for both. A layout
// may only grow at its end: what an earlier release did not write is read as zero. One that is
// nested in another cannot grow at all, and its new values go at the end of the outermost.
type Fields struct {
	data    []byte
	reading bool
}

// Read returns fields that give the values in data.
func Read(data []byte) *Fields { return &Fields{data: data, reading: true} }

// Write returns the values that a layout names.
func Write(layout func(*Fields)) []byte {
	var f Fields
	layout(&f)
	return f.data
}

type integer interface {
	~int | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Number is a varint.
func Number[T integer](f *Fields, v *T) {
	if !f.reading {
		f.data = binary.AppendUvarint(f.data, uint64(*v))
		return
	}
	n, size := binary.Uvarint(f.data)
	if size <= 0 {
		n, size = 0, len(f.data)
	}
	*v, f.data = T(n), f.data[size:]
}

// Flags are the bits of one number, the first lowest.
func (f *Fields) Flags(flags ...*bool) {
	var bits uint64
	for i, flag := range flags {
		if *flag {
			bits |= 1 << i
		}
	}
	if Number(f, &bits); f.reading {
		for i, flag := range flags {
			*flag = bits&(1<<i) != 0
		}
	}
}

// Text is a length, and that many octets.
func Text[T ~string | ~[]byte](f *Fields, v *T) {
	size := uint64(len(*v))
	if Number(f, &size); !f.reading {
		f.data = append(f.data, *v...)
		return
	}
	size = min(size, uint64(len(f.data)))
	*v, f.data = T(f.data[:size:size]), f.data[size:]
}

// Texts are each a Text. Inlined in another package, it would move them all to the heap.
//
//go:noinline
func (f *Fields) Texts(texts ...*string) {
	for _, text := range texts {
		Text(f, text)
	}
}

// List is a count, and that many texts.
func (f *Fields) List(list *[]string) {
	count := uint64(len(*list))
	if Number(f, &count); f.reading && count > 0 {
		*list = make([]string, min(count, uint64(len(f.data))))
	}
	for i := range *list {
		Text(f, &(*list)[i])
	}
}

// Array is a Text of fixed length.
func (f *Fields) Array(array []byte) {
	if !f.reading {
		f.data = append(binary.AppendUvarint(f.data, uint64(len(array))), array...)
		return
	}
	var octets []byte
	Text(f, &octets)
	copy(array, octets)
}

// Time is in Unix microseconds, or 0 for none.
func (f *Fields) Time(t *time.Time) {
	var micros int64
	if !t.IsZero() {
		micros = t.UnixMicro()
	}
	if Number(f, &micros); f.reading && micros != 0 {
		*t = time.UnixMicro(micros)
	}
}

// Address is a Text of 0, 4 or 16 octets and any zone.
func (f *Fields) Address(a *netip.Addr) {
	if f.reading {
		var octets []byte
		Text(f, &octets)
		_ = a.UnmarshalBinary(octets) // which leaves no address
		return
	}
	size := a.BitLen()/8 + len(a.Zone())
	Number(f, &size)
	f.data, _ = a.AppendBinary(f.data) // it never fails
}

// Socket is an address and a port.
func (f *Fields) Socket(s *netip.AddrPort) {
	addr, port := s.Addr(), s.Port()
	f.Address(&addr)
	if Number(f, &port); f.reading {
		*s = netip.AddrPortFrom(addr, port)
	}
}

// Optional is a flag, which it returns, for whether there is a value. The caller then names its fields.
func Optional[T any](f *Fields, v **T) bool {
	present := *v != nil
	if f.Flags(&present); f.reading && present {
		*v = new(T)
	}
	return present
}
