package capture

import "bytes"

const portSCTPInUDP = 9899 // RFC 6951

func (d *dissector) udp(b []byte) {
	const header = 8
	if len(b) < header {
		d.damaged()
		return
	}
	d.ports(b)
	if length := int(be.Uint16(b[4:])); length >= header {
		b = upTo(b, length)
	}
	b = b[header:]
	if looksLikeSCTP(b) || d.onPort(portSCTPInUDP) && len(b) >= sctpHeader {
		d.sctp(b)
		return
	}
	d.holds = d.nameUDP(b)
}

// nameUDP tells someone who captured the wrong thing what it was.
func (d *dissector) nameUDP(b []byte) content {
	isVersion2 := len(b) >= 8 && b[0]>>6 == 2
	switch {
	case looksLikeSIP(b):
		return "SIP"
	case d.onPort(53):
		return "DNS"
	case d.onPort(2427), d.onPort(2727):
		return "MGCP"
	case d.onPort(4789):
		return "VXLAN"
	case isVersion2 && b[1] >= 200 && b[1] <= 207:
		return "RTCP"
	case isVersion2 && len(b) >= 12 && min(d.from.Port(), d.to.Port()) >= 1024:
		return "RTP"
	}
	return "UDP"
}

func looksLikeSIP(b []byte) bool {
	line, _, _ := bytes.Cut(upTo(b, 512), []byte("\r\n"))
	return bytes.HasPrefix(line, []byte("SIP/2.0 ")) || bytes.HasSuffix(line, []byte(" SIP/2.0"))
}
