package tap

import (
	"encoding/binary"
	"hash/crc32"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// overSCTP has the payload protocol identifier and the usual port of what SCTP carries.
var overSCTP = map[Protocol]struct {
	ppid uint32
	port uint16
}{M3UA: {3, 2905}, M2PA: {5, 3565}}

// An sctpSender numbers the made-up packets of one path. Each path has a tag of its own, since
// Wireshark looks for retransmissions by ports and tag, not by address.
type sctpSender struct {
	path
	tag uint32
	tsn uint32
	ssn map[uint16]uint16 // the next, by stream
}

// appendPacket adds an SCTP packet of one DATA chunk that holds a whole message.
func (s *sctpSender) appendPacket(b []byte, ppid uint32, stream uint16, message []byte) []byte {
	const chunkData, firstAndLast, chunkHeader = 0, 0x03, 16
	start, be := len(b), binary.BigEndian
	s.tsn++

	b = be.AppendUint16(b, s.from.Port())
	b = be.AppendUint16(b, s.to.Port())
	b = be.AppendUint32(b, s.tag)
	b = be.AppendUint32(b, 0) // the checksum

	b = append(b, chunkData, firstAndLast)
	b = be.AppendUint16(b, uint16(chunkHeader+len(message)))
	b = be.AppendUint32(b, s.tsn)
	b = be.AppendUint16(b, stream)
	b = be.AppendUint16(b, s.ssn[stream])
	b = be.AppendUint32(b, ppid)
	b = append(b, message...)
	b = append(b, make([]byte, -len(message)&3)...)

	s.ssn[stream]++
	binary.LittleEndian.PutUint32(b[start+8:], crc32.Checksum(b[start:], castagnoli))
	return b
}
