package trace

import (
	"net/netip"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/tap"
)

// HEP says where Homer is.
type HEP struct {
	Address   netip.AddrPort // unset for none
	CaptureID uint32
	Password  string
}

// A HEP3 packet is "HEP3", its whole length in two octets, and chunks:
//
//	vendor, 2 octets | type, 2 | length, 2, with these six | value
type chunkType uint16

const (
	chunkFamily chunkType = iota + 1
	chunkIPProtocol
	chunkSource4
	chunkDestination4
	chunkSource6
	chunkDestination6
	chunkSourcePort
	chunkDestinationPort
	chunkSeconds
	chunkMicroseconds
	chunkPayloadType
	chunkCaptureID
	chunkPassword    chunkType = 0x0e
	chunkPayload     chunkType = 0x0f
	chunkCorrelation chunkType = 0x11
)

type payloadType uint8

const (
	hepSIP      payloadType = 0x01
	hepMGCP     payloadType = 0x06
	hepM3UA     payloadType = 0x09
	hepM2PA     payloadType = 0x0d
	hepDNSJSON  payloadType = 0x35
	hepISUPJSON payloadType = 0x36
)

// maxHEP is what fits in a UDP datagram.
const maxHEP = 65507

// A payload is a message in one of the forms that HEP has for it.
type payload struct {
	kind payloadType
	data []byte
}

// append adds a packet to an empty buffer. The packet is of no use if it is longer than maxHEP.
func (h HEP) append(b []byte, m tap.Message, p payload, id call.ID) []byte {
	const udp, sctp = 17, 132
	protocol := byte(udp)
	if p.kind == hepM3UA || p.kind == hepM2PA || p.kind == hepISUPJSON {
		protocol = sctp
	}
	from, to := m.Remote, m.Local
	if m.Sent {
		from, to = to, from
	}
	b = appendAddresses(append(b, "HEP3\x00\x00"...), protocol, from.Addr(), to.Addr())
	b = be.AppendUint16(appendChunkHeader(b, chunkSourcePort, 2), from.Port())
	b = be.AppendUint16(appendChunkHeader(b, chunkDestinationPort, 2), to.Port())
	b = be.AppendUint32(appendChunkHeader(b, chunkSeconds, 4), uint32(m.Time.Unix()))
	b = be.AppendUint32(appendChunkHeader(b, chunkMicroseconds, 4), uint32(m.Time.Nanosecond()/1000))
	b = appendChunk(b, chunkPayloadType, byte(p.kind))
	b = be.AppendUint32(appendChunkHeader(b, chunkCaptureID, 4), h.CaptureID)
	if h.Password != "" {
		b = appendChunk(b, chunkPassword, []byte(h.Password)...)
	}
	if id != 0 {
		b = appendChunk(b, chunkCorrelation, []byte(id.String())...)
	}
	b = appendChunk(b, chunkPayload, p.data...)
	be.PutUint16(b[4:], uint16(len(b)))
	return b
}

// appendAddresses gives both in one family, and zeros for one that is not known.
func appendAddresses(b []byte, protocol byte, from, to netip.Addr) []byte {
	const inet, inet6, mapped = 2, 10, 12
	source, destination := from.As16(), to.As16()
	isSix := func(a netip.Addr) bool { return a.Is6() && !a.IsUnspecified() }
	if isSix(from) || isSix(to) {
		b = appendChunk(appendChunk(b, chunkFamily, inet6), chunkIPProtocol, protocol)
		return appendChunk(appendChunk(b, chunkSource6, source[:]...), chunkDestination6, destination[:]...)
	}
	b = appendChunk(appendChunk(b, chunkFamily, inet), chunkIPProtocol, protocol)
	return appendChunk(appendChunk(b, chunkSource4, source[mapped:]...), chunkDestination4, destination[mapped:]...)
}

func appendChunk(b []byte, kind chunkType, value ...byte) []byte {
	return append(appendChunkHeader(b, kind, len(value)), value...)
}

func appendChunkHeader(b []byte, kind chunkType, size int) []byte {
	const generic, header = 0, 6
	return be.AppendUint16(be.AppendUint16(be.AppendUint16(b, generic), uint16(kind)), uint16(header+size))
}
