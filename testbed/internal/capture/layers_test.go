package capture

import (
	"slices"
	"testing"

	"github.com/tandem-gw/tandem/internal/observed"
)

// An encapsulation is frames that hold one REL, on circuit 7.
type encapsulation struct {
	name   string
	link   linkType
	frames [][]byte
	// beyondTshark marks what tshark reads only with settings, or not at all.
	beyondTshark bool
}

func encapsulations() []encapsulation {
	// No two fixtures share a TSN, so that they can be merged into one file.
	var tsn uint32
	next := func() uint32 { tsn += 10; return tsn }
	v4 := func() []byte { return ab.packet(data(next(), 7)) }
	v6 := func() []byte { return ab6.packet(data(next(), 7)) }
	odd := newFlow("192.0.2.1:40001", "192.0.2.2:40002", 0xbbbb)
	carried := func(f flow, id ppid, message []byte) []byte { return f.packet(chunk(3, next(), id, message)) }
	msu, macs, ipv4, ipv6 := labelled(rel(7)), zeros(12), u16(0x0800), u16(0x86dd)
	m2ua, m2pa := sigtran(6, tlv(1, u32(0)), tlv(0x300, msu)), sigtran(11, zeros(8), zeros(1), msu)
	withLength := join([]byte{byte(len(msu))}, msu)
	whole4, whole6, long, first := ab.sctp(data(next(), 7)), ab6.sctp(data(next(), 7)), m3ua(longREL(7)), next()
	idata := func(flags byte, word uint32, payload []byte) []byte {
		return pad(join([]byte{64, flags}, u16(20+len(payload)), u32(next()), u16(1), zeros(2), u32(9), u32(word), payload))
	}
	sack := join([]byte{3, 0}, u16(16), zeros(12))

	plain := func(name string, link linkType, frames ...[]byte) encapsulation {
		return encapsulation{name, link, frames, false}
	}
	beyond := func(name string, frames ...[]byte) encapsulation {
		return encapsulation{name, linkRaw, frames, true}
	}
	return []encapsulation{
		plain("Ethernet with a trailer", linkEthernet, join(macs, ipv4, v4(), []byte{1, 2, 3, 4})),
		plain("VLAN", linkEthernet, join(macs, u16(0x8100), u16(5), ipv6, v6())),
		plain("stacked VLANs", linkEthernet, join(macs, u16(0x88a8), u16(5), u16(0x8100), u16(6), ipv4, v4())),
		plain("cooked v1", linkCooked, join(u16(0), u16(1), u16(6), zeros(8), ipv4, v4())),
		plain("cooked v1 with a VLAN", linkCooked, join(u16(0), u16(1), u16(6), zeros(8), u16(0x8100), u16(5), ipv4, v4())),
		plain("cooked v2", linkCooked2, join(ipv6, zeros(6), u16(1), []byte{0, 6}, zeros(8), v6())),
		plain("BSD loopback", linkNull, join([]byte{30, 0, 0, 0}, v6())),
		plain("OpenBSD loopback", linkLoop, join(u32(2), v4())),
		plain("raw IP", linkRaw, v6()),
		plain("raw IPv4", linkIPv4, v4()),
		plain("raw IPv6", linkIPv6, v6()),
		plain("SCTP alone", linkSCTP, ab.sctp(data(next(), 7))),
		plain("MTP3", linkMTP3, msu),
		plain("MTP2", linkMTP2, basicUnit(0, nil), basicUnit(0, []byte{1}), basicUnit(1, msu)),
		plain("MTP2 with a pseudo-header", linkMTP2WithPHDR, join([]byte{1, 0, 0, 3}, basicUnit(1, msu))),
		plain("MTP2 with extended numbers", linkMTP2WithPHDR, join([]byte{1, 1, 0, 4}, extendedUnit(3000, msu))),
		plain("IPv6 extension headers", linkRaw, ab6.ip(ipHopByHop, join(
			[]byte{byte(ipDestination), 0, 1, 4}, zeros(4),
			[]byte{byte(ipAuthentication), 1, 1, 12}, zeros(12),
			[]byte{byte(ipSCTP), 4}, zeros(22), ab6.sctp(data(next(), 7))))),
		plain("IPv4 fragments out of order", linkRaw, ab.fragment(1, whole4, 48, 999), ab.fragment(1, whole4, 0, 24), ab.fragment(1, whole4, 24, 48)),
		plain("IPv6 fragments that overlap", linkRaw, ab6.fragment(2, whole6, 0, 32), ab6.fragment(2, whole6, 48, 999), ab6.fragment(2, whole6, 24, 48)),
		plain("SCTP fragments out of order", linkRaw,
			ab.packet(chunk(1, first+2, 3, long[100:])), ab.packet(chunk(2, first, 3, long[:40])), ab.packet(chunk(0, first+1, 3, long[40:100]))),
		plain("DATA behind a SACK", linkRaw, ab.packet(sack, data(next(), 7))),
		plain("SCTP in UDP", linkRaw, newFlow("192.0.2.1:9899", "192.0.2.2:9899", 0).udp(ab.sctp(data(next(), 7)))),
		plain("M3UA by PPID", linkRaw, carried(odd, 3, m3ua(rel(7)))),
		plain("M3UA by port", linkRaw, carried(ab, 0, m3ua(rel(7)))),
		plain("M2UA", linkRaw, carried(odd, 2, m2ua)),
		plain("M2UA with a length octet", linkRaw, carried(odd, 2, sigtran(6, tlv(0x301, withLength)))),
		plain("M2PA", linkRaw, carried(odd, 5, sigtran(11, zeros(8))), carried(odd, 5, m2pa)),
		beyond("I-DATA fragments", ab.packet(idata(2, 3, long[:40])), ab.packet(idata(1, 2, long[100:])), ab.packet(idata(0, 1, long[40:100]))),
		beyond("SCTP in UDP on other ports", odd.udp(ab.sctp(data(next(), 7)))),
		beyond("M3UA over TCP on other ports", odd.tcp(1, long[:3]), odd.tcp(4, long[3:])),
		beyond("M3UA by content", carried(odd, 0, m3ua(rel(7)))),
		beyond("M2UA by content", carried(odd, 0, m2ua)),
		beyond("M2PA under M3UA's PPID and port", carried(ab, 3, m2pa)),
		beyond("M3UA draft 5", carried(ab, 3, sigtran(1, tlv(3, msu)))),
		beyond("M3UA draft 6", carried(ab, 3, sigtran(1, tlv(1, u32(0)), tlv(2, msu)))),
		beyond("M3UA draft 6 with a length octet", carried(ab, 3, sigtran(1, tlv(3, withLength)))),
		beyond("M3UA draft 7", carried(ab, 3, sigtran(1, tlv(0x81, msu)))),
		beyond("M3UA without its last padding", carried(ab, 3, long[:len(long)-1])),
		beyond("made-up flags", ab.packet(chunk(0, next(), 3, m3ua(rel(7))))),
		beyond("made-up TSNs on fragments", ab.packet(chunk(2, 0, 3, long[:40])), ab.packet(chunk(0, 0, 3, long[40:100])), ab.packet(chunk(1, 0, 3, long[100:]))),
	}
}

func TestEveryEncapsulationGivesItsMessage(t *testing.T) {
	for _, e := range encapsulations() {
		t.Run(e.name, func(t *testing.T) { expect(t, pcap(e.link, e.frames...), 7) })
	}
}

func TestBundlesKeepTheirOrder(t *testing.T) {
	expect(t, pcap(linkRaw, ab.packet(data(1, 3), data(2, 1)), ab.packet(chunk(3, 3, 3, join(m3ua(rel(2)), m3ua(rel(4)))))), 3, 1, 2, 4)
}

func TestALostFragmentLosesOnlyItsMessage(t *testing.T) {
	long, lost, next := m3ua(longREL(1)), ab.sctp(data(1, 1)), ab.sctp(data(2, 2))
	for name, frames := range map[string][][]byte{
		"SCTP":                 {ab.packet(chunk(2, 1, 3, long[:40])), ab.packet(chunk(1, 3, 3, long[100:])), ab.packet(data(4, 2))},
		"IP, with a reused ID": {ab.fragment(1, lost, 0, 24), ab.fragment(1, next, 0, 24), ab.fragment(1, next, 24, 999)},
	} {
		t.Run(name, func(t *testing.T) {
			r, messages := read(t, pcap(linkRaw, frames...))
			if got := circuits(t, messages); !slices.Equal(got, []int{2}) {
				t.Errorf("got circuits %v, want 2", got)
			}
			expectWarning(t, r, "1 fragmented message lost for want of a fragment")
		})
	}
}

func TestManagementAndMalformedMessagesComeOnlyFromNextAny(t *testing.T) {
	odd := newFlow("192.0.2.1:1", "192.0.2.2:2", 1)
	file := pcap(linkRaw,
		odd.packet(chunk(3, 1, 0x02000000, sigtran(3))), // M2UA's PPID, in the wrong byte order
		odd.packet(chunk(3, 2, 3, sigtran(1, tlv(0x210, zeros(5))))),
		odd.packet(chunk(3, 3, 46, sigtran(3))),
		odd.packet(data(4, 1)))
	r, messages := read(t, file)
	if want := "4 packets: 1 Diameter, 1 ISUP, 1 M2UA management, 1 malformed M3UA"; len(messages) != 1 || r.Contents() != want {
		t.Errorf("%d messages in %s; want 1 in %s", len(messages), r.Contents(), want)
	}
	expectWarning(t, r, "1 message malformed below the user part, first in frame 2")

	r, _ = inMemory(file)
	for _, want := range []observed.Kind{Management, Malformed, Routed} {
		if m, err := r.NextAny(); err != nil || m.Kind != want || m.From != odd.from {
			t.Errorf("got %+v, %v; want kind %d", m, err, want)
		}
	}
}
