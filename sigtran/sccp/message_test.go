package sccp

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var codecs = []Codec{{ITU, mtp3.Bits14}, {ITU, mtp3.Bits16}, {ITU, mtp3.Bits24}, {ANSI, mtp3.Bits24}}

func TestAnyAddressRoundTripsExactly(t *testing.T) {
	check := func(c Codec, wire []byte) (back []byte, ok bool) {
		a, err := c.readAddress(wire)
		if err != nil {
			return nil, true
		}
		back, err = c.appendAddress(nil, a)
		return back, err == nil && bytes.Equal(back, wire)
	}
	rapid.Check(t, func(t *rapid.T) {
		wire := rapid.SliceOfN(rapid.Byte(), 1, 12).Draw(t, "address")
		for indicator := range 256 {
			wire[0] = byte(indicator)
			for _, c := range codecs {
				if back, ok := check(c, wire); !ok {
					t.Fatalf("%v: %x came back as %x", c, wire, back)
				}
			}
		}
	})
}

func TestAddressText(t *testing.T) {
	both := at(2, 146)
	both.Title = E164("44")
	for a, want := range map[Address]string{{}: "no address", titled("44", 146): "GT 44 SSN 146", both: "PC 2 SSN 146 GT 44"} {
		equal(t, a.String(), want)
	}
}

func TestDecodeFollowsPointersInAnyOrder(t *testing.T) {
	m, err := Codec{}.Decode(octets("09 80 08 04 01  01aa  024208  04 430200f1"))
	want := Message{Type: UDT, ReturnOnError: true, Called: at(2, 241), Calling: Address{SSN: 8}, Data: []byte{0xaa}}
	if err != nil || !reflect.DeepEqual(m, want) {
		t.Errorf("got %+v, %v", m, err)
	}
}

var badMessages = map[string]string{
	"":                                              "empty",
	"7f":                                            "0x7f is not defined",
	"06 000001 00 01 01aa":                          "DT1 of 8 octets: only the connectionless",
	"09 02 030507 024208 024208 01aa":               "protocol class 2",
	"09 00 000507 024208 024208 01aa":               "called address: it lies beyond",
	"09 00 03f007 024208 024208 01aa":               "calling address: it lies beyond",
	"09 00 030507 024308 024208 01aa":               "too few for indicator 0x43",
	"09 00 030507 021608 024208 01aa":               "indicator 5 is not defined",
	"09 00 030507 024208 024208 02aa":               "data lies beyond",
	"11 00 0f 04060809 024208 024208 01aa 1004c0":   "0x10 runs beyond",
	"11 00 0f 04060809 024208 024208 01aa 1001c000": "segmentation parameter has 1 octets",
}

func TestDecodeSaysWhatIsWrong(t *testing.T) {
	for wire, want := range badMessages {
		if _, err := (Codec{}).Decode(octets(wire)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", wire, err, want)
		}
	}
}

func TestAppendSaysWhatIsWrong(t *testing.T) {
	for want, m := range map[string]Message{
		"256 octets of data":    {Type: UDT, Data: counting(256)},
		"3953 octets of data":   {Type: LUDT, Data: counting(3953)},
		"too long for its":      {Type: XUDT, Data: counting(255), Segmented: true},
		"no optional part":      {Type: UDT, Segmented: true},
		"point code 16384":      {Type: UDT, Called: at(1<<14, 8)},
		`"+44" holds '+'`:       {Type: UDT, Called: titled("+44", 8)},
		"an address takes":      {Type: LUDT, Called: titled(strings.Repeat("1", 600), 8)},
		"only the connectionle": {Type: connectionRequest},
	} {
		if b, err := (Codec{}).Append([]byte{1}, m); err == nil || !strings.Contains(err.Error(), want) || len(b) != 1 {
			t.Errorf("got %x, %v, want %q", b, err, want)
		}
	}
}

func FuzzReceive(f *testing.F) {
	for wire := range badMessages {
		f.Add(uint8(0), octets(wire))
	}
	for i, c := range codecs {
		for _, m := range []Message{request(UDT, titled("331", 6)), request(LUDT, at(us, 1)), segment(1, true, 1)} {
			b, _ := c.Append(nil, m)
			f.Add(uint8(i), b)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, b []byte) {
		c := codecs[int(which)%len(codecs)]
		l := newLab(t, Options{Codec: c, Translations: []Translation{{Prefix: "3", PointCode: far}}})
		l.hearOctets(b)
		m, err := c.Decode(b)
		if err != nil {
			return
		}
		if b, err = c.Append(nil, m); err != nil {
			return // overlapping parameters may not fit once they are apart
		}
		if again, err := c.Decode(b); err != nil || !reflect.DeepEqual(again, m) {
			t.Fatalf("%+v came back as %+v, %v", m, again, err)
		}
	})
}
