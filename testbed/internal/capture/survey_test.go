package capture

import (
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var (
	ituIAM  = []byte{1, 0, 0x01, 0x00, 0x20, 0x01, 0x0a, 0x00, 2, 0, 4, 0x03, 0x10, 0x21, 0x43}
	ansiIAM = []byte{1, 0, 0x01, 0x00, 0x20, 0x01, 0x0a, 3, 6, 0, 3, 0x80, 0x90, 0xa2, 4, 0x03, 0x10, 0x21, 0x43}
)

func TestFormatAndVariantAreWorkedOut(t *testing.T) {
	udt, linkTest := []byte{0x09, 0, 3, 5, 7, 2, 0x42, 8, 2, 0x42, 8, 2, 0xaa, 0xbb}, []byte{0x11, 0x20, 0xaa, 0xbb}
	for _, format := range []mtp3.Format{mtp3.Bits14, mtp3.Bits16, mtp3.Bits24} {
		usual := isup.ITU
		if format == mtp3.Bits24 {
			usual = isup.ANSI
		}
		for name, c := range map[string]struct {
			service mtp3.Service
			data    []byte
			variant isup.Variant
		}{
			"ITU IAM": {mtp3.ISUP, ituIAM, isup.ITU}, "ANSI IAM": {mtp3.ISUP, ansiIAM, isup.ANSI}, "REL": {mtp3.ISUP, rel(1), usual},
			"UDT": {mtp3.SCCP, udt, usual}, "SLTM": {mtp3.Test, linkTest, usual},
		} {
			sent := mtp3.Message{OPC: format.Max() - 1, DPC: 0x1234, Service: c.service, SLS: 9, Data: c.data}
			r, messages := read(t, pcap(linkMTP3, format.Append(nil, sent)))
			if r.Format() != format || r.Variant() != c.variant || messages[0].OPC != sent.OPC {
				t.Errorf("%s with %d bits: read as %v with %d bits", name, format, r.Variant(), r.Format())
			}
		}
	}
}

func TestM3UAFormatGoesByPointCodesAndVariant(t *testing.T) {
	for _, c := range []struct {
		opc  uint32
		iam  []byte
		want reading
	}{
		{1, ituIAM, reading{mtp3.Bits14, isup.ITU}},
		{0x8001, ituIAM, reading{mtp3.Bits16, isup.ITU}},
		{0x10001, ituIAM, reading{mtp3.Bits24, isup.ITU}},
		{1, ansiIAM, reading{mtp3.Bits24, isup.ANSI}},
	} {
		r, _ := read(t, pcap(linkRaw, ab.packet(chunk(3, 1, 3, m3uaBetween(c.opc, 2, c.iam)))))
		if got := (reading{r.Format(), r.Variant()}); got != c.want {
			t.Errorf("point code %#x: got %v, want %v", c.opc, got, c.want)
		}
	}
}

func TestOptionsOverrideTheEvidence(t *testing.T) {
	path := save(t, pcap(linkMTP3, labelled(ituIAM)))
	if r, messages := readPath(t, path, Options{Format: mtp3.Bits24}); r.Format() != mtp3.Bits24 || len(messages[0].Data) != len(ituIAM)-3 {
		t.Errorf("read with %d bits as %+v", r.Format(), messages[0])
	}
	if r, _ := readPath(t, path, Options{Variant: new(isup.ANSI)}); r.Variant() != isup.ANSI || r.Format() != mtp3.Bits14 {
		t.Errorf("read as %v with %d bits", r.Variant(), r.Format())
	}
	if _, err := Open(path, Options{Format: 15}); err == nil {
		t.Error("15 bits were accepted")
	}
}
