package capture

import "fmt"

// A linkType is a number from tcpdump's list of link-layer header types.
type linkType uint16

const (
	linkNull         linkType = 0 // BSD loopback
	linkEthernet     linkType = 1
	linkRawOld       linkType = 12
	linkRawOpenBSD   linkType = 14
	linkRaw          linkType = 101
	linkLoop         linkType = 108 // OpenBSD loopback
	linkCooked       linkType = 113
	linkMTP2WithPHDR linkType = 139
	linkMTP2         linkType = 140
	linkMTP3         linkType = 141
	linkIPv4         linkType = 228
	linkIPv6         linkType = 229
	linkSCTP         linkType = 248
	linkCooked2      linkType = 276
	linkDamaged      linkType = 0xffff // ours, for a record that does not say
)

var unreadLinks = map[linkType]content{
	9: "PPP", 104: "Cisco HDLC", 105: "Wi-Fi", 127: "Wi-Fi", 142: "SCCP without MTP3", 177: "LAPD",
	189: "USB", 197: "ERF", 203: "LAPD", 220: "USB", 252: "Wireshark's exported PDU",
}

func (d *dissector) link(b []byte) {
	switch link := d.frame.link; link {
	case linkEthernet:
		d.etherType(b, 12, 14)
	case linkCooked:
		d.etherType(b, 14, 16)
	case linkCooked2:
		d.etherType(b, 0, 20)
	case linkNull, linkLoop: // the address family's number differs by system; IP has its own
		d.ip(after(b, 4))
	case linkRaw, linkRawOld, linkRawOpenBSD, linkIPv4, linkIPv6:
		d.ip(b)
	case linkSCTP:
		d.sctp(b)
	case linkMTP2:
		d.mtp2(linkKey{port: d.frame.port}, b)
	case linkMTP2WithPHDR:
		d.mtp2WithPseudoHeader(b)
	case linkMTP3:
		d.mtp3(MTP3, b)
	case linkDamaged:
		d.damaged()
	default:
		d.report.note(unknownLink(link), d.frame.number)
		if d.holds = unreadLinks[link]; d.holds == "" {
			d.holds = content(fmt.Sprintf("of link type %d", link))
		}
	}
}

// etherType takes a frame whose header, of the given size, has an EtherType at the given place.
func (d *dissector) etherType(b []byte, at, size int) {
	const (
		ipv4, ipv6, arp            = 0x0800, 0x86dd, 0x0806
		vlan, serviceVLAN, oldQinQ = 0x8100, 0x88a8, 0x9100
	)
	for len(b) >= size {
		kind := be.Uint16(b[at:])
		b = b[size:]
		switch kind {
		case vlan, serviceVLAN, oldQinQ:
			at, size = 2, 4
			continue
		case ipv4, ipv6:
			d.ip(b)
		case arp:
			d.holds = "ARP"
		default:
			d.holds = "not IP"
		}
		return
	}
	d.damaged()
}
