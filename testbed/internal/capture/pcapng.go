package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

type blockType uint32

const (
	blockSection        blockType = 0x0a0d0d0a
	blockInterface      blockType = 1
	blockOldPacket      blockType = 2
	blockSimplePacket   blockType = 3
	blockEnhancedPacket blockType = 6
	blockJournal        blockType = 9
	blockCustom         blockType = 0x00000bad
	blockCustomNoCopy   blockType = 0x40000bad

	sectionMagic  = 0x1a2b3c4d
	maxInterfaces = 1 << 16
)

func isPcapng(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\n\r\r\n")) && byteOrder(head[min(8, len(head)):], sectionMagic) != nil
}

// A pcapngSource reads blocks, each of which is: type | total length | body | total length.
type pcapngSource struct {
	records
	interfaces []pcapngInterface // of the current section
	ports      int               // interfaces of all sections
	last       time.Time
}

type pcapngInterface struct {
	port      int
	link      linkType
	perSecond uint64
	offset    int64 // seconds
}

func (s *pcapngSource) next() (frame, error) {
	for {
		kind, size, err := s.blockHeader()
		if err != nil {
			return frame{}, err
		}
		switch kind {
		case blockEnhancedPacket, blockOldPacket, blockSimplePacket:
			return s.packet(kind, size)
		case blockInterface:
			err = s.addInterface(size)
		case blockJournal, blockCustom, blockCustomNoCopy:
			s.count++ // Wireshark gives these a frame number
			err = s.skip(size)
		default:
			err = s.skip(size)
		}
		if err != nil {
			return frame{}, err
		}
	}
}

// blockHeader returns a block's type and the size of the rest of it.
func (s *pcapngSource) blockHeader() (blockType, uint32, error) {
	header, err := s.begin(8)
	if err != nil {
		return 0, 0, err
	}
	if byteOrder(header, uint32(blockSection)) != nil {
		magic, _ := s.in.Peek(4)
		if len(magic) < 4 {
			return 0, 0, io.ErrUnexpectedEOF
		}
		if s.order = byteOrder(magic, sectionMagic); s.order == nil {
			return 0, 0, errors.New("a section has no byte order mark")
		}
		s.interfaces = nil
	}
	total := s.order.Uint32(header[4:])
	if total < 12 {
		return 0, 0, fmt.Errorf("a block claims %d octets", total)
	}
	return blockType(s.order.Uint32(header)), total - 8 + -total&3, nil
}

// body reads the rest of a block, which must hold at least so many octets.
func (s *pcapngSource) body(size uint32, least int) ([]byte, error) {
	b, err := s.take(size)
	if err != nil {
		return nil, err
	}
	if len(b)-4 < least {
		return nil, fmt.Errorf("a block has %d octets where its type needs %d", len(b)-4, least)
	}
	return b[:len(b)-4], nil
}

func (s *pcapngSource) addInterface(size uint32) error {
	const optionResolution, optionOffset = 9, 14
	body, err := s.body(size, 8)
	if err != nil {
		return err
	}
	if len(s.interfaces) == maxInterfaces {
		return fmt.Errorf("a section has more than %d interfaces", maxInterfaces)
	}
	in := pcapngInterface{port: s.ports, link: linkType(s.order.Uint16(body)), perSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, length := s.order.Uint16(options), int(s.order.Uint16(options[2:]))
		value := options[4:min(4+length, len(options))]
		switch {
		case code == optionResolution && len(value) == 1:
			in.perSecond = ticksPerSecond(value[0])
		case code == optionOffset && len(value) == 8:
			in.offset = int64(s.order.Uint64(value))
		}
		options = after(options, 4+padded(length))
	}
	s.interfaces = append(s.interfaces, in)
	s.ports++
	return nil
}

// ticksPerSecond reads a power of ten or, with the top bit set, of two.
func ticksPerSecond(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << min(resolution&0x7f, 63)
	}
	ticks := uint64(1)
	for range min(resolution, 19) {
		ticks *= 10
	}
	return ticks
}

func (in pcapngInterface) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%in.perSecond, 1e9)
	nanos, _ := bits.Div64(high, low, in.perSecond)
	return time.Unix(int64(ticks/in.perSecond)+in.offset, int64(nanos)).UTC()
}

// packet reads one of:
//
//	interface | time, high and low | captured length | original length | packet | options
//	original length | packet                                                       if simple
func (s *pcapngSource) packet(kind blockType, size uint32) (frame, error) {
	header := 20
	if kind == blockSimplePacket {
		header = 4
	}
	body, err := s.body(size, header)
	if err != nil {
		return frame{}, err
	}
	data, original := body[header:], s.order.Uint32(body[header-4:])
	index, captured := uint32(0), min(original, uint32(len(data)))
	switch kind {
	case blockEnhancedPacket:
		index, captured = s.order.Uint32(body), s.order.Uint32(body[12:])
	case blockOldPacket:
		index, captured = uint32(s.order.Uint16(body)), s.order.Uint32(body[12:])
	}
	s.count++
	if index >= uint32(len(s.interfaces)) || captured > uint32(len(data)) {
		// The block's own length holds, so the frames after it can still be read.
		return frame{number: s.count, time: s.last, link: linkDamaged}, nil
	}
	in := s.interfaces[index]
	if kind != blockSimplePacket { // which has no time, and takes that of the one before
		s.last = in.time(uint64(s.order.Uint32(body[4:]))<<32 | uint64(s.order.Uint32(body[8:])))
	}
	return frame{s.count, s.last, in.link, in.port, data[:captured], captured < original}, nil
}
