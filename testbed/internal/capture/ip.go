package capture

import (
	"net/netip"
	"time"
)

type ipProtocol uint8

const (
	ipHopByHop       ipProtocol = 0
	ipTCP            ipProtocol = 6
	ipUDP            ipProtocol = 17
	ipRouting        ipProtocol = 43
	ipFragment       ipProtocol = 44
	ipAuthentication ipProtocol = 51
	ipDestination    ipProtocol = 60
	ipSCTP           ipProtocol = 132
)

var unreadProtocols = map[ipProtocol]content{
	1: "ICMP", 2: "IGMP", 4: "IP in IP", 41: "IP in IP", 47: "GRE", 50: "encrypted IPsec", 58: "ICMP",
	89: "OSPF", 112: "VRRP",
}

func (d *dissector) ip(b []byte) {
	switch {
	case len(b) >= 20 && b[0]>>4 == 4:
		d.ipv4(b)
	case len(b) >= 40 && b[0]>>4 == 6:
		d.ipv6(b)
	default:
		d.damaged()
	}
}

func (d *dissector) ipv4(b []byte) {
	const moreFragments, offsetBits = 0x2000, 0x1fff
	header, total := int(b[0]&0x0f)*4, int(be.Uint16(b[2:]))
	if total == 0 { // left for the network card to fill in
		total = len(b)
	}
	if header < 20 || total < header {
		d.damaged()
		return
	}
	d.addresses(netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])))
	protocol, payload := ipProtocol(b[9]), after(upTo(b, total), header)
	if place := be.Uint16(b[6:]); place&(moreFragments|offsetBits) != 0 {
		payload = d.reassemble(uint32(be.Uint16(b[4:])), protocol, int64(place&offsetBits)*8, place&moreFragments == 0, payload)
		if payload == nil {
			return
		}
	}
	d.ipPayload(protocol, payload)
}

func (d *dissector) ipv6(b []byte) {
	d.addresses(netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:])))
	payload := b[40:]
	if length := int(be.Uint16(b[4:])); length != 0 {
		payload = upTo(payload, length)
	}
	d.ipPayload(ipProtocol(b[6]), payload)
}

func (d *dissector) addresses(from, to netip.Addr) {
	d.from, d.to = netip.AddrPortFrom(from, 0), netip.AddrPortFrom(to, 0)
}

// ports reads the two ports with which TCP, UDP and SCTP all begin.
func (d *dissector) ports(b []byte) {
	d.from = netip.AddrPortFrom(d.from.Addr(), be.Uint16(b))
	d.to = netip.AddrPortFrom(d.to.Addr(), be.Uint16(b[2:]))
}

func (d *dissector) onPort(port uint16) bool { return d.from.Port() == port || d.to.Port() == port }

func (p ipProtocol) isExtension() bool {
	return p == ipHopByHop || p == ipRouting || p == ipFragment || p == ipAuthentication || p == ipDestination
}

// ipPayload passes over extension headers to the transport.
func (d *dissector) ipPayload(protocol ipProtocol, b []byte) {
	for protocol.isExtension() {
		if len(b) < 8 {
			d.damaged()
			return
		}
		next := ipProtocol(b[0])
		switch protocol {
		case ipFragment:
			place := be.Uint16(b[2:])
			if b = d.reassemble(be.Uint32(b[4:]), next, int64(place&^7), place&1 == 0, b[8:]); b == nil {
				return
			}
		case ipAuthentication:
			b = after(b, (int(b[1])+2)*4)
		default:
			b = after(b, (int(b[1])+1)*8)
		}
		protocol = next
	}
	switch protocol {
	case ipSCTP:
		d.sctp(b)
	case ipUDP:
		d.udp(b)
	case ipTCP:
		d.tcp(b)
	default:
		if d.holds = unreadProtocols[protocol]; d.holds == "" {
			d.holds = "other IP"
		}
	}
}

const (
	maxDatagram = 1 << 16
	// datagramLifetime keeps the remains of a lost datagram out of a later one with its number.
	datagramLifetime = time.Minute
)

type datagramKey struct {
	path
	id       uint32
	protocol ipProtocol
}

// A datagram is the fragments of an IP packet so far.
type datagram struct {
	pieces pieces
	size   int64 // 0 until the last fragment has come
	begun  time.Time
}

// reassemble adds a fragment, and returns the datagram's payload if that completes it.
func (d *dissector) reassemble(id uint32, protocol ipProtocol, offset int64, last bool, b []byte) []byte {
	d.holds = "IP fragment"
	end := offset + int64(len(b))
	if d.frame.snapped || len(b) == 0 || end > maxDatagram {
		d.damaged()
		return nil
	}
	key := datagramKey{path{d.from, d.to}, id, protocol}
	g, ok := d.datagrams.get(key)
	if !ok || g.isStale(d.frame.time, offset, b) {
		g = &datagram{begun: d.frame.time}
		d.countUnfinished(protocol, +1)
	}
	g.pieces.add(offset, b)
	if last {
		g.size = end
	}
	if whole := g.pieces[0]; g.size == 0 || whole.at != 0 || whole.end() < g.size {
		d.datagrams.put(key, g, g.pieces.cost())
		return nil
	}
	d.datagrams.remove(key)
	d.countUnfinished(protocol, -1)
	return g.pieces[0].data[:g.size]
}

// isStale reports whether a fragment belongs to a later datagram with the same number. Age alone
// does not show that, where timestamps are disordered: the fragment must also find its place
// taken, or be the one that senders send first.
func (g *datagram) isStale(now time.Time, offset int64, b []byte) bool {
	return g.pieces.contradicts(offset, b) || offset == 0 && now.Sub(g.begun) > datagramLifetime
}

// countUnfinished counts SCTP alone: a lost datagram of anything else is seldom a lost message.
func (d *dissector) countUnfinished(protocol ipProtocol, change int) {
	if protocol == ipSCTP {
		d.report.unfinished += change
	}
}
