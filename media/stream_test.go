package media

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
)

// packet builds a datagram from its first two octets and what follows the fixed header.
func packet(flags, payloadType byte, rest ...byte) []byte {
	return append([]byte{flags, payloadType, 0, 1, 0, 0, 0, 160, 0xca, 0xfe, 0xf0, 0x0d}, rest...)
}

var datagrams = []struct {
	name string
	data []byte
	want []byte // what an A-law listener hears
}{
	{"plain", packet(0x80, 8, 1, 2), []byte{1, 2}},
	{"marked", packet(0x80, 0x88, 1, 2), []byte{1, 2}},
	{"two CSRCs", packet(0x82, 8, 9, 9, 9, 9, 9, 9, 9, 9, 1, 2), []byte{1, 2}},
	{"extension", packet(0x90, 8, 0x12, 0x34, 0, 1, 9, 9, 9, 9, 1, 2), []byte{1, 2}},
	{"padding", packet(0xa0, 8, 1, 2, 0, 2), []byte{1, 2}},
	{"all three", packet(0xb1, 8, 9, 9, 9, 9, 0xbe, 0xde, 0, 1, 0x10, 9, 0, 0, 1, 2, 0, 2), []byte{1, 2}},
	{"the other law's silence", packet(0x80, 0, 0xff, 0xff), []byte{0xd5, 0xd5}},
	{"empty", nil, nil},
	{"cut header", packet(0x80, 8)[:11], nil},
	{"no payload", packet(0x80, 8), nil},
	{"version 1", packet(0x40, 8, 1, 2), nil},
	{"cut CSRCs", packet(0x8f, 8, 1, 2), nil},
	{"cut extension", packet(0x90, 8, 0x12, 0x34, 0, 2, 9, 9, 9, 9), nil},
	{"only padding", packet(0xa0, 8, 0, 2), nil},
	{"too much padding", packet(0xa0, 8, 1, 3), nil},
	{"padding of 0", packet(0xa0, 8, 1, 0), nil},
	{"sender report", packet(0x80, 200, make([]byte, 16)...), nil},
	{"comfort noise", packet(0x80, 13, 64), nil},
	{"telephone event", packet(0x80, 101, 1, 10, 0, 160), nil},
}

func TestWhatIsAccepted(t *testing.T) {
	for _, c := range datagrams {
		inLab(t, func(t *testing.T, lab *lab) {
			source, listener := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
			listener.Hear(source.Port)
			lab.inject(source.far.Remote, source.Local(), c.data)
			heard := listener.heard()
			if len(heard) != min(1, len(c.want)) || len(heard) == 1 && !bytes.Equal(heard[0].payload, c.want) {
				t.Errorf("%s: heard %v, want the payload %v", c.name, heard, c.want)
			}
		})
	}
}

func TestAnyPortOfTheNegotiatedAddressIsAccepted(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		source, listener := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		listener.Hear(source.Port)
		remote := source.far.Remote
		lab.inject(netip.AddrPortFrom(remote.Addr().Next(), remote.Port()), source.Local(), voice(8, 1, 1).bytes())
		lab.inject(netip.AddrPortFrom(remote.Addr(), 4444), source.Local(), voice(8, 1, 2).bytes())
		listener.expect(2)
	})
}

func TestPayloadTypes(t *testing.T) {
	for _, c := range []struct {
		codec                Codec
		negotiated, received uint8
		want                 Codec
	}{
		{PCMU, 0, 0, PCMU},
		{PCMU, 0, 8, PCMA},
		{PCMA, 96, 96, PCMA},
		{PCMA, 96, 0, PCMU},
		{PCMA, 8, 18, 0},
		{Clearmode, 8, 8, Clearmode},
		{Clearmode, 97, 0, 0},
		{Clearmode, 97, 8, 0},
	} {
		got, ok := (&terms{codec: c.codec, payloadType: c.negotiated}).codecOf(c.received)
		if got != c.want || ok != c.want.valid() {
			t.Errorf("type %d where %s is %d: got %s, %v; want %s", c.received, c.codec, c.negotiated, got, ok, c.want)
		}
	}
}

func TestRTCPIsNotTakenForAMarkedPacket(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		source, listener := lab.peer(Clearmode, 72), lab.peer(Clearmode, 97)
		listener.Hear(source.Port)
		lab.inject(source.far.Remote, source.Local(), packet(0x80, 200, make([]byte, 16)...))
		source.talks(1, 5)
		listener.expect(5)
	})
}

func FuzzReceive(f *testing.F) {
	for _, c := range datagrams {
		f.Add(c.data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		lab := newLab(t, 20000, 20002)
		source, listener := lab.peer(Clearmode, 8), lab.peer(Clearmode, 97)
		listener.Hear(source.Port)
		lab.inject(source.far.Remote, source.Local(), data)
		if slices.ContainsFunc(listener.heard(), func(f frame) bool {
			return f.payloadType != 97 || data[1]&0x7f != 8 || !bytes.Contains(data[12:], f.payload)
		}) {
			t.Errorf("% x was sent on wrongly", data)
		}
	})
}
