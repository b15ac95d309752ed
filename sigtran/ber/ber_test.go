package ber

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func octets(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func nested(depth int) string { return strings.Repeat("2480", depth) + strings.Repeat("0000", depth) }

var legalForms = []struct {
	name, wire string
	tag        Tag
	value      string
}{
	{"short length", "04 02 aabb", OctetString, "aabb"},
	{"empty", "05 00", Null, ""},
	{"long length", "04 81 02 aabb", OctetString, "aabb"},
	{"padded length", "04 8a 00000000000000000002 aabb", OctetString, "aabb"},
	{"tag 31", "9f1f 01 aa", Context(31), "aa"},
	{"tag 52, constructed", "bf34 02 0500", Context(52).Constructed(), "0500"},
	{"tag of three octets", "5f8217 01 aa", Application(279), "aa"},
	{"low tag in the high form", "9f8005 01 aa", Context(5), "aa"},
	{"indefinite", "30 80 020101 0000", Sequence, "020101"},
	{"indefinite and empty", "30 80 0000", Sequence, ""},
	{"indefinite around zeros", "30 80 04020000 0000", Sequence, "04020000"},
	{"indefinite within indefinite", "30 80 a180 0500 0000 0500 0000", Sequence, "a180 0500 0000 0500"},
	{"at the depth limit", nested(maxDepth), OctetString.Constructed(), nested(maxDepth - 1)},
}

func TestReadsEveryLegalForm(t *testing.T) {
	for _, c := range legalForms {
		wire := octets(c.wire)
		e, rest, err := Read(append(wire, 0xee))
		if err != nil || e.Tag != c.tag || !bytes.Equal(e.Value, octets(c.value)) || !bytes.Equal(e.Raw, wire) || len(rest) != 1 {
			t.Errorf("%s: got %v %x, raw %x, rest %x, error %v", c.name, e.Tag, e.Value, e.Raw, rest, err)
		}
		for size := range wire {
			if _, _, err := Read(wire[:size]); err == nil {
				t.Errorf("%s: read when cut to %d octets", c.name, size)
			}
		}
	}
}

func TestRefuses(t *testing.T) {
	for wire, want := range map[string]string{
		"0000":                  "end-of-contents",
		"1f00 00":               "end-of-contents",
		"3080 0001aa 0000":      "end-of-contents",
		"0480 0000":             "primitive",
		"04ff":                  "reserved",
		"0405 aa":               "claims 5 octets, and 1 are left",
		"0488 ffffffffffffffff": "longer than 65535",
		"9f ffffffffff7f 00":    "tag number is above",
		nested(maxDepth + 1):    "nest more than 32",
		"3080" + strings.Repeat("0500", maxSize) + "0000": "longer than 65535",
	} {
		if _, _, err := Read(octets(wire)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", wire, err, want)
		}
	}
}

func TestElementsEndWithTheirError(t *testing.T) {
	var got []string
	for e, err := range Elements(octets("0500 8101aa 0405aa")) {
		if err != nil {
			got = append(got, "error")
			continue
		}
		got = append(got, e.Tag.String())
	}
	if want := "NULL [1] error"; strings.Join(got, " ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestBytesJoinsPieces(t *testing.T) {
	for wire, want := range map[string]string{
		"8202 aabb":                         "aabb",
		"a280 0401aa 2403 0401bb 0400 0000": "aabb",
		"2308 030200aa 030204b0":            "04aab0",
		"a203 020101":                       "error",
		"a202 0405":                         "error",
	} {
		e, _, _ := Read(octets(wire))
		b, err := e.Bytes()
		got := hex.EncodeToString(b)
		if err != nil {
			got = "error"
		}
		if got != want {
			t.Errorf("%s: got %s (%v), want %s", wire, got, err, want)
		}
	}
	var deep []byte
	for range maxDepth + 1 {
		deep = Append(nil, OctetString.Constructed(), deep)
	}
	e, _, _ := Read(deep)
	if _, err := e.Bytes(); err == nil {
		t.Error("joined pieces that nest beyond the limit")
	}
}

func TestIntTakesPaddingButNotOverflow(t *testing.T) {
	if n, err := (Element{Tag: Integer, Value: octets("0000000000000000000080")}).Int(); n != 128 || err != nil {
		t.Errorf("got %d, %v, want 128", n, err)
	}
	for _, e := range []Element{{Tag: Integer}, {Tag: Sequence, Value: []byte{1}}, {Tag: Integer, Value: octets("008000000000000000")}} {
		if n, err := e.Int(); err == nil {
			t.Errorf("%v %x read as %d", e.Tag, e.Value, n)
		}
	}
}

func TestWritesAsTheStandardLibraryDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		same := func(got []byte, value any) Element {
			want, err := asn1.Marshal(value)
			e, _, readErr := Read(want)
			if err != nil || readErr != nil || !bytes.Equal(got, want) {
				t.Fatalf("got %x, want %x (%v, %v)", got, want, err, readErr)
			}
			return e
		}
		n := rapid.Int64().Draw(t, "integer")
		if back, err := same(AppendInt(nil, Integer, n), n).Int(); back != n {
			t.Fatalf("%d read as %d, %v", n, back, err)
		}

		number := rapid.Uint32Max(uint32(numberMask)).Draw(t, "tag")
		value := bytes.Repeat([]byte{1, 2, 3}, rapid.IntRange(0, 200).Draw(t, "size"))
		same(Append(nil, Application(number), value), asn1.RawValue{Class: asn1.ClassApplication, Tag: int(number), Bytes: value})
		nest := Nest([]byte{0xee}, Context(number), func(b []byte) []byte { return append(b, value...) })
		e := same(nest[1:], asn1.RawValue{Class: asn1.ClassContextSpecific, Tag: int(number), IsCompound: true, Bytes: value})
		if e.Tag.Primitive() != Context(number) || e.Tag.Number() != number {
			t.Fatalf("tag %d read as %v", number, e.Tag)
		}

		second, third := rapid.Uint32Max(1<<20).Draw(t, "second"), rapid.Uint32Max(1<<30).Draw(t, "third")
		oid, want := NewOID(2, second, third), asn1.ObjectIdentifier{2, int(second), int(third)}
		if same(Append(nil, ObjectID, []byte(oid)), want); oid.String() != want.String() {
			t.Fatalf("%v written as %v", want, oid)
		}
	})
}

func TestOIDText(t *testing.T) {
	for oid, want := range map[OID]string{NewOID(0, 4, 0, 0, 1, 0, 50, 1): "0.4.0.0.1.0.50.1", NewOID(1, 2): "1.2", NewOID(1): "", "\x2a\x86": "0x2a86"} {
		if oid.String() != want {
			t.Errorf("got %v, want %s", oid, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range legalForms {
		f.Add(octets(c.wire))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		e, rest, err := Read(b)
		if err != nil {
			return
		}
		_, _ = e.Int()
		_, _ = e.Bytes()
		_ = OID(e.Value).String()
		again, _, err := Read(Append(nil, e.Tag, e.Value))
		if err != nil || again.Tag != e.Tag || !bytes.Equal(again.Value, e.Value) || len(e.Raw)+len(rest) != len(b) {
			t.Fatalf("%v %x came back as %v %x, %v", e.Tag, e.Value, again.Tag, again.Value, err)
		}
	})
}
