package packet_test

import (
	"bytes"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

var initValue = []byte{
	0, 0, 0, 9, 0, 1, 0, 0, // tag, window
	0, 10, 0, 17, 0, 0, 0, 1, // streams out and in, TSN
	0, 5, 0, 8, 192, 0, 2, 7, // IPv4 address
	0, 12, 0, 6, 0, 5, 0, 0, // supported address types, padded
	0, 9, 0, 8, 0, 0, 3, 232, // cookie preservative
	0, 6, 0, 20, 0x20, 1, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7, // IPv6 address
	0xc0, 0, 0, 4, // forward TSN supported
}

func TestParseOffer(t *testing.T) {
	want := packet.Offer{
		Terms:     packet.Terms{Tag: 9, Window: 65536, Outbound: 10, Inbound: 17, TSN: 1},
		Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.7"), netip.MustParseAddr("2001:db8::7")},
	}
	if got, err := packet.ParseOffer(initValue); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for name, at := range map[string]int{"tag": 3, "window": 5, "outbound streams": 9, "inbound streams": 11} {
		value := slices.Clone(initValue)
		value[at] = 0
		if _, err := packet.ParseOffer(value); err == nil {
			t.Errorf("accepted an offer without %s", name)
		}
	}
}

func TestAnyFlippedBitIsRefused(t *testing.T) {
	b := packet.Append(nil, packet.Header{Source: 1, Destination: 2, Tag: 3}, packet.NewHeartbeat([]byte("x")))
	if _, err := packet.Parse(b); err != nil {
		t.Fatal(err)
	}
	for bit := range 8 * len(b) {
		damaged := slices.Clone(b)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, err := packet.Parse(damaged); err == nil {
			t.Errorf("accepted with bit %d flipped", bit)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(packet.Chunk{Type: packet.Init, Value: initValue}.Append(nil))
	f.Add(packet.UserAbort.In(packet.Abort, []byte("why")).Append(packet.NewHeartbeat([]byte("x")).Append(nil)))
	f.Add([]byte{0, 3, 0, 0})
	f.Fuzz(func(t *testing.T, body []byte) {
		header := packet.Header{Source: 1, Destination: 2, Tag: 3}
		_, _ = packet.Parse(body)
		p, err := packet.Parse(packet.WithChecksum(header, body))
		if err != nil {
			return
		}
		chunks := slices.Collect(p.Chunks())
		again, err := packet.Parse(packet.Append(nil, p.Header, chunks...))
		if err != nil || again.Header != header || !reflect.DeepEqual(slices.Collect(again.Chunks()), chunks) {
			t.Fatalf("%v did not survive: %v", chunks, err)
		}
		first := p.First()
		_ = first.Cause().String()
		if h, ok := first.DataHeader(); ok && !bytes.HasPrefix(first.Value, h.Append(nil)) {
			t.Errorf("%+v is not the start of %x", h, first.Value)
		}
		if offer, err := packet.ParseOffer(first.Value); err == nil {
			if again, err := packet.ParseOffer(offer.In(packet.InitAck).Value); err != nil || !reflect.DeepEqual(again, offer) {
				t.Errorf("%+v became %+v, %v", offer, again, err)
			}
		}
	})
}
