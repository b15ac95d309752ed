package isup

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func octets(text string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return b
}

func param(code Code, value string) Param { return Param{code, octets(value)} }

var vectors = []struct {
	name    string
	variant Variant
	wire    string
	message Message
}{
	{
		"IAM with an unknown parameter", ITU,
		"2301 01" + // circuit 0x123
			"00 2001 0a 03" + // the fixed part
			"02 07" + // the pointers
			"05 8310 214305" + // the called number
			"0a 04 0313 7698  f3 02 000d  00",
		Message{CIC: 0x123, Type: IAM, Params: []Param{
			param(ParamNatureOfConnection, "00"), param(ParamForwardCall, "2001"),
			param(ParamCallingPartyCategory, "0a"), param(ParamTransmissionMedium, "03"),
			param(ParamCalledPartyNumber, "8310 214305"), param(ParamCallingPartyNumber, "0313 7698"),
			param(0xf3, "000d"),
		}},
	},
	{
		"ANSI IAM on the highest circuit", ANSI,
		"ff3f 01  00 2001 0a  03 06 00  03 8090a2  03 0310 21",
		Message{CIC: 16383, Type: IAM, Params: []Param{
			param(ParamNatureOfConnection, "00"), param(ParamForwardCall, "2001"),
			param(ParamCallingPartyCategory, "0a"), param(ParamUserServiceInformation, "8090a2"),
			param(ParamCalledPartyNumber, "0310 21"),
		}},
	},
	{"REL", ITU, "0100 0c 02 00 02 8290", Message{CIC: 1, Type: REL, Params: []Param{param(ParamCauseIndicators, "8290")}}},
	{
		"REL with a second cause", ITU, "0100 0c 02 04 02 8290 12 02 8291 00",
		Message{CIC: 1, Type: REL, Params: []Param{param(ParamCauseIndicators, "8290"), param(ParamCauseIndicators, "8291")}},
	},
	{"ANM with an empty optional part", ITU, "0100 09 01 00", Message{CIC: 1, Type: ANM, emptyOptional: true}},
	{"RLC", ITU, "0100 10 00", Message{CIC: 1, Type: RLC}},
	{"ANSI RLC", ANSI, "0100 10", Message{CIC: 1, Type: RLC}},
	{"GRS", ITU, "0100 17 01 01 1e", Message{CIC: 1, Type: GRS, Params: []Param{param(ParamRangeAndStatus, "1e")}}},
	{"ANSI GRS", ANSI, "0100 17 01 01 17", Message{CIC: 1, Type: GRS, Params: []Param{param(ParamRangeAndStatus, "17")}}},
	{
		"ANSI GRS with a map", ANSI, "0100 17 02 03 01 00 25 04 01030000 00",
		Message{CIC: 1, Type: GRS, Params: []Param{param(ParamRangeAndStatus, "00"), param(ParamCircuitAssignmentMap, "01030000")}},
	},
	{"unknown type", ITU, "0100 e1 010203", Message{CIC: 1, Type: 0xe1, Body: octets("010203")}},
	{"ANSI's type in ITU", ITU, "0100 ea 0102", Message{CIC: 1, Type: CRM, Body: octets("0102")}},
}

func TestVectors(t *testing.T) {
	for _, v := range vectors {
		t.Run(v.name, func(t *testing.T) {
			if got, err := v.variant.Decode(octets(v.wire)); err != nil || !reflect.DeepEqual(got, v.message) {
				t.Errorf("decoded %v, %v; want %v", got, err, v.message)
			}
			if got, err := v.variant.Append([]byte{0xee}, v.message); err != nil || !bytes.Equal(got, octets("ee"+v.wire)) {
				t.Errorf("encoded %x, %v; want ee and %s", got, err, v.wire)
			}
		})
	}
}

func TestMandatoryParametersMayComeInAnyOrder(t *testing.T) {
	iam := vectors[1]
	iam.message.Params = slices.Clone(iam.message.Params)
	slices.Reverse(iam.message.Params)
	if got, err := iam.variant.Append(nil, iam.message); err != nil || !bytes.Equal(got, octets(iam.wire)) {
		t.Errorf("got %x, %v; want %s", got, err, iam.wire)
	}
}

func TestDecodeForgivesRealSwitches(t *testing.T) {
	for name, c := range map[string]struct{ sent, meant string }{
		"no end octet":              {"0100 09 01 29 01 01", "0100 09 01 29 01 01 00"},
		"padding":                   {"0100 09 01 29 01 01 00 ffff", "0100 09 01 29 01 01 00"},
		"padding after RSC":         {"0100 12 0000", "0100 12"},
		"pointer to the very end":   {"0100 09 01", "0100 09 00"},
		"RLC without a pointer":     {"0100 10", "0100 10 00"},
		"CFN with a single pointer": {"0100 2f 01 02 82e1", "0100 2f 02 00 02 82e1"},
		"gap before a parameter":    {"0100 0c 03 00 ff 02 8290", "0100 0c 02 00 02 8290"},
		"spare bits in the CIC":     {"01f0 12", "0100 12"},
	} {
		m, err := ITU.Decode(octets(c.sent))
		if got, _ := ITU.Append(nil, m); err != nil || !bytes.Equal(got, octets(c.meant)) {
			t.Errorf("%s: got %x, %v; want %s", name, got, err, c.meant)
		}
	}
}

func TestDecodeRefusesWhatLeavesTheMessage(t *testing.T) {
	for wire, want := range map[string]string{
		"0700":                  "the CIC and the type need 3",
		"0700 06 14":            "ACM on circuit 7: backward call indicators: needs 2 octets, and the message has 1 left",
		"0700 0c":               "cause indicators: the message ends before its pointer",
		"0700 0c 00 00":         "its pointer is 0",
		"0700 0c 09 00 02 8290": "its pointer is 9",
		"0700 0c 02 00":         "ends before its length",
		"0700 0c 02 00 03 8290": "needs 3 octets",
		"0700 0c 02 09 02 8290": "optional part: its pointer is 9",
		"0700 2b 01 02 01 00":   "must be at least 2",
		"0700 09 01 29":         "ends before its length",
		"0700 09 01 29 05 01":   "needs 5 octets",
	} {
		b := octets(wire)
		m, err := ITU.Decode(b)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %q", wire, err, want)
		}
		if m.CIC != 7 || len(b) > 2 && m.Type != Type(b[2]) {
			t.Errorf("%s: the header is lost: %v", wire, m)
		}
	}
}

func TestAppendRefusesWhatCannotBeSent(t *testing.T) {
	cause := param(ParamCauseIndicators, "8290")
	for want, m := range map[string]Message{
		"the highest circuit is 4095":    {CIC: 4096, Type: RSC},
		"cause indicators: is mandatory": {Type: REL},
		"backward call indicators: is":   {Type: ACM},
		"has 1 octets, and must have 2":  {Type: ACM, Params: []Param{param(ParamBackwardCall, "00")}},
		"no optional part":               {Type: RSC, Params: []Param{cause}},
		"code 0":                         {Type: ANM, Params: []Param{{}}},
		"has 256 octets":                 {Type: ANM, Params: []Param{{ParamAccessTransport, make([]byte, 256)}}},
		"a pointer of 257":               {Type: REL, Params: []Param{{ParamCauseIndicators, make([]byte, 255)}, cause}},
		"as Body, not as Params":         {Type: 0xe1, Params: []Param{cause}},
		"as Params, not as Body":         {Type: ANM, Body: []byte{0}},
	} {
		b, err := ITU.Append([]byte{0xee}, m)
		if err == nil || !strings.Contains(err.Error(), want) || !bytes.Equal(b, []byte{0xee}) {
			t.Errorf("got %x, %v; want the buffer as it was and %q", b, err, want)
		}
	}
}

func TestAllocations(t *testing.T) {
	wire, buffer := octets(vectors[0].wire), make([]byte, 0, 64)
	if n := testing.AllocsPerRun(10, func() { _, _ = ITU.Decode(wire) }); n != 1 {
		t.Errorf("Decode allocates %v times, want once", n)
	}
	if n := testing.AllocsPerRun(10, func() { _, _ = ITU.Append(buffer, vectors[0].message) }); n != 0 {
		t.Errorf("Append allocates %v times, want never", n)
	}
}

func TestTypes(t *testing.T) {
	var maintenance []string
	for i := range 256 {
		if Type(i).Maintenance() {
			maintenance = append(maintenance, Type(i).String())
		}
	}
	want := "COT CCR RSC BLO UBL BLA UBA GRS CGB CGU CGBA CGUA LPA GRA CQM CQR UCIC UPT UPA CVR CVT"
	if got := strings.Join(maintenance, " "); got != want {
		t.Errorf("maintenance types: %s", got)
	}
	if unknown := Type(0xe1); unknown.Known() || unknown.String() != "type 0xe1" {
		t.Errorf("0xe1 is known as %v", unknown)
	}
}

func TestEveryLayoutRoundTrips(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := rapid.SampledFrom([]Variant{ITU, ANSI}).Draw(t, "variant")
		m := rapid.SampledFrom(samples(v)).Draw(t, "message")
		m.CIC = CIC(rapid.IntRange(0, int(v.MaxCIC())).Draw(t, "circuit"))
		if l := v.layout(m.Type); l != nil && l.optional != never {
			for range rapid.IntRange(0, 2*usualParams).Draw(t, "optional parameters") {
				code := Code(rapid.ByteMin(1).Draw(t, "code"))
				m.Params = append(m.Params, Param{code, rapid.SliceOfN(rapid.Byte(), 1, 8).Draw(t, "value")})
			}
		}
		b, err := v.Append(nil, m)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := v.Decode(b); err != nil || !reflect.DeepEqual(got, m) {
			t.Fatalf("%x decodes as %v, %v; want %v", b, got, err, m)
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors {
		f.Add(uint8(v.variant), octets(v.wire))
	}
	f.Fuzz(func(t *testing.T, variant uint8, b []byte) {
		v := Variant(variant % 2)
		m, err := v.Decode(b)
		if err != nil {
			return
		}
		encoded, err := v.Append(nil, m)
		if err != nil {
			// Parameters that overlap, or come out of order, may be too long to lay end to end.
			if !strings.Contains(err.Error(), "need a pointer") {
				t.Fatal(err)
			}
			return
		}
		if again, err := v.Decode(encoded); err != nil || !reflect.DeepEqual(again, m) {
			t.Fatalf("%v became %v, %v", m, again, err)
		}
	})
}

func BenchmarkDecodeIAM(b *testing.B) {
	wire := octets(vectors[0].wire)
	for b.Loop() {
		_, _ = ITU.Decode(wire)
	}
}

func BenchmarkAppendIAM(b *testing.B) {
	var buffer []byte
	for b.Loop() {
		buffer, _ = ITU.Append(buffer[:0], vectors[0].message)
	}
}
