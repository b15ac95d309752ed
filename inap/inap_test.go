package inap

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func encode(t testing.TB, p Protocol, op Operation) []byte {
	t.Helper()
	b, err := p.Append(nil, op)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func decodeLike(p Protocol, op Operation, b []byte) (Operation, error) {
	if _, ok := op.(*ReceivedInformation); ok {
		return p.DecodeResult(op.Code(), b)
	}
	return p.Decode(op.Code(), b)
}

func TestSamplesComeBack(t *testing.T) {
	for _, s := range samples {
		for _, p := range allProtocols {
			if !p.has(s.in) {
				continue
			}
			b := encode(t, p, s.op)
			if got, err := decodeLike(p, s.op, b); err != nil || !reflect.DeepEqual(got, s.op) {
				t.Errorf("%v %x:\ngot  %+v, %v\nwant %+v", p, b, got, err, s.op)
			}
		}
	}
}

func TestWhatDiffersOnTheWire(t *testing.T) {
	prepaid := &ApplyCharging{MaxDuration: 950 * time.Millisecond, Release: true, Tone: true, SendCalculation: true}
	trigger := &InitialDP{Event: AnalysedInformation, Called: national("12"), Dialled: national("12"), IMSI: "234", Location: Location{VLR: international("44")}}
	stopped := &CallInformationReport{Information: []Information{{Type: CallStopTime, Stopped: time.Date(1993, 9, 30, 12, 15, 1, 0, time.UTC)}}}
	for _, c := range []struct {
		p    Protocol
		op   Operation
		want string
	}{
		{CS1, prepaid, "3015 800b a009 80010a 8101ff 8301ff 8101ff a203800101"},
		{CAP2, prepaid, "3011 800a a008 80010a a1030101ff a203800101"},
		{CAP3, prepaid, "3012 800b a009 80010a 8101ff 8301ff a203800101"},
		{CAP4, prepaid, "3014 800d a00b 80010a 8101ff a3030101ff a203800101"},
		{CS1, trigger, "300b 800100 8203031021 9c0103"},
		{CAP2, trigger, "3017 800100 9c0102 9f320232f4 bf340481029144 9f3802a121"},
		{CS1, stopped, "3011 a00f 300d 800101 a108 8106 399003215110"},
		{CAP3, stopped, "3012 a010 300e 800101 a109 8107 91399003215110"},
		{CS1, &CollectInformation{}, "3000"},
		{CAP4, &CollectInformation{}, ""},
		{CAP3, &SpecializedResourceReport{}, "0500"},
		{CAP4, &SpecializedResourceReport{}, "9f3200"},
		{CS1, &ReleaseCall{}, "0402809f"},
		{CS1, &RequestReportBCSMEvent{Events: []BCSMEvent{{Type: TNoAnswer, Timer: time.Hour}}}, "3010 a00e 300c 80010e 810100 be04 810207ff"},
	} {
		if got := encode(t, c.p, c.op); !bytes.Equal(got, unhex(c.want)) {
			t.Errorf("%v %v: got %x, want %s", c.p, c.op.Code(), got, c.want)
		}
	}
}

// withoutExtras leaves only the typed fields.
func withoutExtras(p Protocol, op Operation) Operation {
	if _, extra := op.layout(p); extra != nil {
		*extra = nil
	}
	return op
}

func TestWhatPeersSend(t *testing.T) {
	unknown := func(digits string) isup.Number {
		return isup.Number{Digits: digits, Nature: isup.NatureUnknown, Plan: isup.PlanISDN}
	}
	for name, c := range map[string]struct {
		p        Protocol
		argument string
		want     Operation
	}{
		"indefinite lengths, a string in pieces": {CS1, "3080 80010a a280 04020310 040121 0000 0000", &InitialDP{ServiceKey: 10, Called: national("12")}},
		"ITU's dialled digits and medium": {CS1, "300d 80010a 8103031021 bb03810102",
			&InitialDP{ServiceKey: 10, Called: national("12"), Dialled: national("12"), Bearer: NewBearer(isup.MediumUnrestricted64k)}},
		"a BCD number without its extension bit": {CAP2, "3009 80010a 9f38031144f1",
			&InitialDP{ServiceKey: 10, Called: international("441"), Dialled: international("441")}},
		"an IMSI in CS-1":                   {CS1, "3008 80010a 9f320232f4", &InitialDP{ServiceKey: 10, IMSI: "234"}},
		"malformed optional fields":         {CAP3, "3016 80010a 830103 8500 bb028005 bf3407 81029144 a30500", &InitialDP{ServiceKey: 10}},
		"a field twice":                     {CS1, "3006 80010a 80010b", &InitialDP{ServiceKey: 10}},
		"CS-2's release of all segments":    {CS2, "a204 80028291", &ReleaseCall{Cause: busy}},
		"a release with half a cause":       {CAP2, "040182", &ReleaseCall{Cause: isup.Cause{Value: 31}}},
		"a vendor's argument to Continue":   {CS1, "a003 800101", &Continue{}},
		"a report with every default":       {CAP2, "3003 800107", &EventReportBCSM{Type: OAnswer, Leg: CalledLeg}},
		"a disconnect that names no leg":    {CS1, "3003 800109", &EventReportBCSM{Type: ODisconnect}},
		"a vendor's event":                  {CS1, "300a a008 3006 8001fe 810101", &RequestReportBCSMEvent{Events: []BCSMEvent{{Type: -2, Mode: NotifyAndContinue}}}},
		"an abandon on its default leg":     {CAP2, "300a a008 3006 800112 810101", &RequestReportBCSMEvent{Events: []BCSMEvent{{Type: TAbandon, Mode: NotifyAndContinue, Leg: CallingLeg}}}},
		"an address as even generic digits": {CS1, "3008 8006 006123695000", &EstablishTemporaryConnection{Address: unknown("1632960500")}},
		"an address as odd generic digits":  {CS1, "3006 8004 20031005", &EstablishTemporaryConnection{Address: unknown("30015")}},
		"an address in IA5":                 {CS1, "3006 8004 4031322a", &EstablishTemporaryConnection{Address: unknown("12B")}},
		"text to display": {CS1, "3006 a004 82026869",
			&PlayAnnouncement{DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true}},
		"a message with variable parts": {CAP2, "3010 a00e a00c a00a be08 800107 a103800102",
			&PlayAnnouncement{Announcement: Announcement{Messages: []int{7}}, DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true}},
		"a prompt with every default": {CAP2, "3007 a005 a003 810104",
			&PromptAndCollectUserInformation{MinDigits: 1, MaxDigits: 4, Interruptable: true, DisconnectFromIPForbidden: true}},
		"digits in IA5":             {CAP2, "8004 40312a23", &ReceivedInformation{Digits: "1*#"}},
		"CAP v2's release in v4":    {CAP4, "3009 8007 a005 80010a a100", &ApplyCharging{MaxDuration: time.Second, Release: true, Party: CallingLeg}},
		"an operator's own [0]":     {CS1, "3007 8005 a003 820101", &ApplyCharging{Characteristics: unhex("a003820101"), Party: CallingLeg}},
		"a structure, for a string": {CS1, "3007 a005 a003 820101", &ApplyCharging{Party: CallingLeg}},
		"compound gap criteria": {CAP3, "3016 a00c 300a a005 a203800105 810109 a106 80013c 8101ff",
			&CallGap{ServiceKey: new(5), Duration: time.Minute, Interval: Forever}},
		"cancel within a call segment": {CAP4, "a206 800103 810101", &Cancel{InvokeID: new(3)}},
	} {
		got, err := decodeLike(c.p, c.want, unhex(c.argument))
		if err != nil || !reflect.DeepEqual(withoutExtras(c.p, got), c.want) {
			t.Errorf("%s:\ngot  %+v, %v\nwant %+v", name, got, err, c.want)
		}
	}
}

func TestUntypedFieldsKeepTheirPlaces(t *testing.T) {
	for _, c := range []struct {
		p        Protocol
		code     Code
		argument string
	}{
		{CS2, CodeInitialDP, "3025 80010a 870101 af00 970191 9a020000 9c0103 9e020300 91028291 950100 bf2000 9f3200 e100"},
		{CAP3, CodeInitialDP, "3017 80010a bf340c 020105 800100 81029144 8800 9f39020102"},
		{CS2, CodeConnect, "3022 a0050403031021 810100 aa00 9a0100 9c010a 8c0141 ae06040406031021 af00 9f3700"},
		{CAP4, CodeRequestReportBCSMEvent, "301f a01d 300b 800107 810101 a203800102 300e 800108 810101 a203800101 9f3200"},
		{CAP3, CodeEventReportBCSM, "301b 80010d a209 a807 80028291 9f3200 a303810102 a406 800100 810102"},
		{CAP2, CodePlayAnnouncement, "3013 a00e a00c a00a be08 800107 a103800102 8101ff"},
		{CAP4, CodeRequestReportBCSMEvent, "3017 a015 3013 800132 810101 a203800101 be06 a304 a0028400"},
		{CS2, CodeConnectToResource, "3007 a103800101 a400"},
		{CS1, CodeApplyCharging, "300f a005 a003820101 8101ff a203800101"},
		{CS2, CodeReleaseCall, "a107 800102 81028291"},
	} {
		argument := unhex(c.argument)
		op, err := c.p.Decode(c.code, argument)
		if err != nil {
			t.Error(err)
			continue
		}
		clear(argument)
		if got := encode(t, c.p, op); !bytes.Equal(got, unhex(c.argument)) {
			t.Errorf("%v: got %x, want %s", c.code, got, c.argument)
		}
	}
}

func TestATypedFieldReplacesItsExtra(t *testing.T) {
	op, err := CS1.Decode(CodeInitialDP, unhex("3006 80010a 830103"))
	if err != nil {
		t.Fatal(err)
	}
	op.(*InitialDP).Calling = national("12")
	if got := encode(t, CS1, op); !bytes.Equal(got, unhex("3008 80010a 8303031021")) {
		t.Errorf("got %x", got)
	}
}

func TestDecodeTellsFaultsApart(t *testing.T) {
	for _, c := range []struct {
		p        Protocol
		code     Code
		argument string
		want     error
	}{
		{CS1, 16, "3000", ErrUnknownOperation},
		{CAP2, CodeCallGap, "3000", ErrUnknownOperation},
		{0, CodeContinue, "", ErrUnknownOperation},
		{CS1, CodeInitialDP, "", ErrMissingParameter},
		{CS1, CodeInitialDP, "3003 9c0103", ErrMissingParameter},
		{CS1, CodeConnect, "3002 a000", ErrMissingParameter},
		{CS1, CodeRequestReportBCSMEvent, "3007 a005 3003 800107", ErrMissingParameter},
		{CS1, CodeCancel, "", ErrMissingParameter},
		{CS1, CodeInitialDP, "04010a", ErrMistyped},
		{CS1, CodeInitialDP, "3002 8000", ErrMistyped},
		{CS1, CodeInitialDP, "3007 80050100000000", ErrMistyped},
		{CS1, CodeInitialDP, "3005 80010a 8205", ErrMistyped},
		{CS1, CodeConnect, "3005 a003 040103", ErrMistyped},
		{CS1, CodeReleaseCall, "3000", ErrMistyped},
		{CAP3, CodeApplyCharging, "3006 8004 a002 8000", ErrMistyped},
	} {
		op, err := c.p.Decode(c.code, unhex(c.argument))
		if op != nil || !errors.Is(err, c.want) || kinds(err) != 1 {
			t.Errorf("%v %s: got %v, want only %v", c.code, c.argument, err, c.want)
		}
	}
}

func kinds(err error) (n int) {
	for _, kind := range []error{ErrUnknownOperation, ErrMissingParameter, ErrMistyped} {
		n += pick(errors.Is(err, kind), 1, 0)
	}
	return n
}

func TestAppendRefusesWhatCannotBeSent(t *testing.T) {
	for op, want := range map[Operation]error{
		&CallGap{ServiceKey: new(1)}:                      ErrUnknownOperation,
		&Connect{}:                                        ErrMissingParameter,
		&Connect{Destinations: []isup.Number{{}}}:         ErrMissingParameter,
		&EstablishTemporaryConnection{}:                   ErrMissingParameter,
		&PlayAnnouncement{}:                               ErrMissingParameter,
		&PromptAndCollectUserInformation{}:                ErrMissingParameter,
		&ApplyCharging{Release: true}:                     ErrMissingParameter,
		&FurnishChargingInformation{}:                     ErrMissingParameter,
		&SendChargingInformation{}:                        ErrMissingParameter,
		&Cancel{}:                                         ErrMissingParameter,
		&RequestReportBCSMEvent{Events: []BCSMEvent(nil)}: ErrMissingParameter,
	} {
		if b, err := CAP2.Append([]byte{1}, op); !errors.Is(err, want) || len(b) != 1 {
			t.Errorf("%+v: got %x, %v", op, b, err)
		}
	}
}

func TestProtocolOf(t *testing.T) {
	contexts := map[ber.OID]Protocol{
		ber.NewOID(0, 4, 0, 1, 1, 1, 3, 0):                CS1,
		ber.NewOID(0, 0, 17, 1218, 1, 0, 0):               CS1,
		ber.NewOID(1, 2, 826, 0, 1249, 51, 1, 1, 1, 0, 1): CS1,
		ber.NewOID(0, 0, 17, 1228, 2, 3, 4):               CS2,
		ber.NewOID(0, 4, 0, 0, 1, 0, 19, 2):               0, // MAP
		ber.NewOID(0, 4, 0, 0, 1, 21, 3, 61):              0, // short messages
		"":                                                0,
	}
	for _, p := range allProtocols {
		contexts[p.Context()] = p
	}
	for context, want := range contexts {
		if got, ok := ProtocolOf(context); got != want || ok != (want != 0) {
			t.Errorf("%v: got %v, want %v", context, got, want)
		}
	}
}

func TestDescribe(t *testing.T) {
	for want, got := range map[string][]Field{
		"[{serviceKey 10} {calledPartyNumber 12 (national)} {callingPartyNumber [3] 03} {[15] 0102}]": CS1.Describe(CodeInitialDP, unhex("300f 80010a 8203031021 830103 af020102")),
		"[{bcsmEvents oNoAnswer, monitorMode interrupted, applicationTimer 20s}]":                     CS1.Describe(CodeRequestReportBCSMEvent, unhex("300f a00d 300b 800106 810100 be03810114")),
		"[{[0] 01} {[2] empty}]": CS1.Describe(42, unhex("3005 800101 8200")),
		"[{digitsResponse 1#}]":  CAP2.DescribeResult(CodePromptAndCollectUserInformation, unhex("8002 00c1")),
	} {
		if fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

// FuzzDecode checks that whatever is read and can be written is read again.
func FuzzDecode(f *testing.F) {
	for _, s := range samples {
		for _, p := range allProtocols {
			if p.has(s.in) {
				f.Add(uint8(p), uint8(s.op.Code()), encode(f, p, s.op))
			}
		}
	}
	f.Fuzz(func(t *testing.T, protocol, c uint8, b []byte) {
		p, code := Protocol(protocol), Code(c)
		p.Describe(code, b)
		p.DescribeResult(code, b)
		ParseError(ErrorCode(c), b).Append(nil)
		op, err := p.Decode(code, b)
		if err != nil {
			if kinds(err) != 1 {
				t.Errorf("%v is not of one kind", err)
			}
			return
		}
		once, err := p.Append(nil, op)
		if err != nil {
			return // as for a mandatory number that came without digits
		}
		if _, err = p.Decode(code, once); err != nil {
			t.Errorf("%x is written as %x: %v", b, once, err)
		}
	})
}

func BenchmarkDecodeInitialDP(b *testing.B) {
	argument := encode(b, CAP3, samples[0].op)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := CAP3.Decode(CodeInitialDP, argument); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkAppendConnect(b *testing.B) {
	op, buffer := &Connect{Destinations: []isup.Number{national("1632960002")}}, make([]byte, 0, 64)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := CS1.Append(buffer, op); err != nil {
			b.Fatal(err)
		}
	}
}
