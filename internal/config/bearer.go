package config

import (
	"math"
	"net/netip"

	"github.com/tandem-gw/tandem/isup"
)

// A Codec is a G.711 law.
type Codec string

// The codecs of a circuit.
const (
	PCMA Codec = "pcma"
	PCMU Codec = "pcmu"
)

// A Bearer is the RTP of a trunk's circuits. Circuit n uses the port plus 2n at both ends.
type Bearer struct {
	Codec Codec
	// With MGCP there is no Remote, and port 0 in Local leaves the ports to the section media.
	Local, Remote netip.AddrPort
	MGCP          *MGCP // nil if the RTP is nailed up
}

// mgcpKeys are those that nailed-up RTP has no use for.
var mgcpKeys = []string{"endpoints", "rtp", "packet_time", "heartbeat", "timeout"}

func (l *loader) readBearer(trunk section, circuits []isup.CIC) Bearer {
	s := trunk.key("bearer").required("the local and remote addresses of the circuits' RTP").
		section(append([]string{"type", "codec", "local", "remote"}, mgcpKeys...)...)
	var b Bearer
	switch kind := read(s.key("type"), "rtp", oneOf("rtp", "mgcp")); {
	case !s.key("type").sound():
	case kind == "mgcp":
		b = l.readMGCPBearer(trunk, s, circuits)
	default:
		b = l.readNailedBearer(trunk, s, circuits)
	}
	usual := PCMA
	if l.SS7.Variant == isup.ANSI {
		usual = PCMU
	}
	b.Codec = read(s.key("codec"), usual, oneOf(PCMA, PCMU))
	return b
}

func (l *loader) readNailedBearer(trunk, s section, circuits []isup.CIC) Bearer {
	for _, key := range mgcpKeys {
		s.key(key).onlyWith("type: mgcp")
	}
	local, remote := s.key("local"), s.key("remote")
	b := Bearer{
		Local:  need(local, "our address and the port of circuit 0, like 127.0.0.1:10000", withPort(ownAddress(0))),
		Remote: need(remote, "the TDM gateway's address and the port of circuit 0, like 127.0.0.1:30000", farAddress(0)),
	}
	checkFamily(local, b.Local.Addr(), b.Remote.Addr())
	if trunk.key("circuits").sound() {
		l.claimBearerPorts(local, b.Local, circuits, true)
		l.claimBearerPorts(remote, b.Remote, circuits, false)
	}
	return b
}

// claimBearerPorts gives each circuit the port after its own as well, which RTP leaves to RTCP.
func (l *loader) claimBearerPorts(f *field, base netip.AddrPort, circuits []isup.CIC, ours bool) {
	if !f.sound() {
		return
	}
	block := portBlock{field: f, address: base.Addr(), ours: ours}
	for _, cic := range circuits {
		port := int(base.Port()) + 2*int(cic)
		block.ports = append(block.ports, Range{port, port + 1})
	}
	if last := block.ports[len(circuits)-1].First; last > math.MaxUint16 {
		cic := circuits[len(circuits)-1]
		f.fail("circuit %d would use port %d, above %d: start at %d or lower", cic, last, math.MaxUint16, math.MaxUint16-1-2*int(cic))
		return
	}
	l.claimVoicePorts(block)
}
