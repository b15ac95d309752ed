package media

import (
	"encoding/binary"
	"net/netip"
)

// minUDPTLSize is a sequence number, a length, one octet of T.38 and an empty error recovery.
const minUDPTLSize = 6

// acceptFax takes any datagram as UDPTL, except the voice that was still on its way when the
// call turned to T.38: a fax would take its first octets for a leap in the sequence number.
func (p *Port) acceptFax(w *workspace, a *arrival, datagram []byte, from netip.AddrPort) bool {
	if len(datagram) < minUDPTLSize || looksLikeRTP(datagram) && p.in.follows(ssrcOfRTP(datagram)) {
		return false
	}
	p.in.packets++
	p.heardFrom(from, a.at, true)
	w.packet.Payload, a.codec, a.sender = datagram, T38, faxOrigin(from)
	return true
}

func (p *Port) forwardFax(datagram []byte, a *arrival) {
	if a.codec == T38 && p.stream.codec == T38 && p.feedFrom(a.sender) {
		p.socket.send(datagram, p.remote())
		p.sent++
	}
}

// faxOrigin has the end of the IP address stand in for the SSRC that UDPTL lacks.
func faxOrigin(a netip.AddrPort) origin {
	ip := a.Addr().As16()
	return origin{binary.BigEndian.Uint32(ip[12:]), a.Port()}
}
