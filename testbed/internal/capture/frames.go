package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// A frame is one packet of the file. Its data is valid until the next is read.
type frame struct {
	number  int
	time    time.Time
	link    linkType
	port    int // the interface that captured it, counted across sections
	data    []byte
	snapped bool // the packet was longer than data
}

// A frameSource reads one file format. It returns io.EOF only between records.
//
// These are not gopacket's readers, which allocate whatever a corrupt length asks for, keep every
// name record of a pcapng file, and do not number frames.
type frameSource interface {
	next() (frame, error)
}

// maxRecord is four times the longest packet that libpcap captures.
const maxRecord = 1 << 20

// records reads a file piece by piece into one buffer.
type records struct {
	in     *bufio.Reader
	order  binary.ByteOrder
	buffer []byte
	count  int // frames so far
}

// begin reads the start of a record, where the file may end.
func (r *records) begin(n uint32) ([]byte, error) {
	if _, err := r.in.Peek(1); err != nil {
		return nil, err
	}
	return r.take(n)
}

func (r *records) take(n uint32) ([]byte, error) {
	if n > maxRecord {
		return nil, fmt.Errorf("a record claims %d octets", n)
	}
	r.buffer = slices.Grow(r.buffer[:0], int(n))[:n]
	_, err := io.ReadFull(r.in, r.buffer)
	return r.buffer, midRecord(err)
}

func (r *records) skip(n uint32) error {
	_, err := io.CopyN(io.Discard, r.in, int64(n))
	return midRecord(err)
}

func midRecord(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// byteOrder finds the order in which b begins with one of the magic numbers, or returns nil.
func byteOrder(b []byte, magics ...uint32) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(b) >= 4 && slices.Contains(magics, order.Uint32(b)) {
			return order
		}
	}
	return nil
}
