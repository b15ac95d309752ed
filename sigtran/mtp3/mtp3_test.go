package mtp3_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func TestParsePointCode(t *testing.T) {
	for _, c := range []struct {
		format mtp3.Format
		text   string
		want   mtp3.PointCode
		err    string
	}{
		{mtp3.Bits14, "2", 2, ""},
		{mtp3.Bits14, "010", 10, ""},
		{mtp3.Bits14, "0x2F", 47, ""},
		{mtp3.Bits14, "0.0.2", 2, ""},
		{mtp3.Bits14, "7-255-7", 16383, ""},
		{mtp3.Bits16, "1-2-3", 579, ""},
		{mtp3.Bits24, "1-2-3", 0x010203, ""},
		{mtp3.Bits14, "16384", 0, "above 16383"},
		{mtp3.Bits14, "0-0-8", 0, "part 3 is above 7"},
		{mtp3.Bits14, "1-2", 0, "not a point code"},
		{mtp3.Bits14, "1--2", 0, "not a point code"},
		{mtp3.Bits14, "", 0, "not a point code"},
	} {
		got, err := c.format.Parse(c.text)
		if got != c.want || (err == nil) != (c.err == "") || err != nil && !strings.Contains(err.Error(), c.err) {
			t.Errorf("%q in %d bits: got %d, %v; want %d, %q", c.text, c.format, got, err, c.want, c.err)
		}
	}
}

func TestLabels(t *testing.T) {
	want := mtp3.Message{DPC: 0x1234, OPC: 0x0567, SLS: 9, Service: mtp3.ISUP, Network: mtp3.National, Priority: 1, Data: []byte{0xaa}}
	for format, wire := range map[mtp3.Format][]byte{
		mtp3.Bits14: {0x95, 0x34, 0xd2, 0x59, 0x91, 0xaa},
		mtp3.Bits16: {0x95, 0x34, 0x12, 0x67, 0x05, 0x09, 0xaa},
		mtp3.Bits24: {0x95, 0x34, 0x12, 0x00, 0x67, 0x05, 0x00, 0x09, 0xaa},
	} {
		if got, err := format.Decode(wire); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%d bits: decoded %+v, %v", format, got, err)
		}
		if got := format.Append(nil, want); !bytes.Equal(got, wire) {
			t.Errorf("%d bits: encoded % x, want % x", format, got, wire)
		}
		if _, err := format.Decode(wire[:len(wire)-2]); err == nil {
			t.Errorf("%d bits: a cut label decoded", format)
		}
	}
}

func FuzzLabelAndPointCode(f *testing.F) {
	f.Add([]byte("\x85\x02\x40\x00\x10\x01\x00\x00\x00\x10"), "2-1-7")
	f.Add([]byte{}, "16383")
	f.Fuzz(func(t *testing.T, b []byte, text string) {
		for _, format := range []mtp3.Format{mtp3.Bits14, mtp3.Bits16, mtp3.Bits24} {
			if m, err := format.Decode(b); err == nil {
				if again, err := format.Decode(format.Append(nil, m)); err != nil || !reflect.DeepEqual(again, m) {
					t.Errorf("%+v came back as %+v, %v", m, again, err)
				}
			}
			if pc, err := format.Parse(text); err == nil && pc > format.Max() {
				t.Errorf("%q is %d, in %d bits", text, pc, format)
			}
		}
	})
}
