package capture

import (
	"bufio"
	"errors"
	"time"
)

const (
	pcapMicro    = 0xa1b2c3d4
	pcapNano     = 0xa1b23c4d
	pcapModified = 0xa1b2cd34 // some routers' tcpdump, with eight more octets before each packet
)

func isPcap(head []byte) bool { return byteOrder(head, pcapMicro, pcapNano, pcapModified) != nil }

// A pcapSource reads the classic format:
//
//	magic | version | zone | accuracy | snap length | link type
//	seconds | fraction | captured length | original length | packet      ...
type pcapSource struct {
	records
	link       linkType
	tick       time.Duration
	headerSize uint32
}

func newPcapSource(in *bufio.Reader) (*pcapSource, error) {
	s := &pcapSource{records: records{in: in}, tick: time.Microsecond, headerSize: 16}
	header, err := s.take(24)
	if err != nil {
		return nil, errors.New("is a pcap file that is cut short inside its header")
	}
	s.order = byteOrder(header, pcapMicro, pcapNano, pcapModified)
	switch s.order.Uint32(header) {
	case pcapNano:
		s.tick = time.Nanosecond
	case pcapModified:
		s.headerSize += 8
	}
	s.link = linkType(s.order.Uint32(header[20:])) // the upper half describes the FCS
	return s, nil
}

func (s *pcapSource) next() (frame, error) {
	header, err := s.begin(s.headerSize)
	if err != nil {
		return frame{}, err
	}
	s.count++
	seconds, ticks := s.order.Uint32(header), s.order.Uint32(header[4:])
	captured, original := s.order.Uint32(header[8:]), s.order.Uint32(header[12:])
	f := frame{
		number:  s.count,
		time:    time.Unix(int64(seconds), int64(ticks)*int64(s.tick)).UTC(),
		link:    s.link,
		snapped: captured < original,
	}
	f.data, err = s.take(captured)
	return f, err
}
