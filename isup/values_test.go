package isup

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
)

type value interface{ Append(b []byte) []byte }

// checkParse checks that the octets are read as want.
func checkParse[V value](t *testing.T, parse func([]byte) (V, error), wire string, want V) {
	t.Helper()
	if got, err := parse(octets(wire)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, %v; want %+v", wire, got, err, want)
	}
}

// checkValue checks both directions.
func checkValue[V value](t *testing.T, parse func([]byte) (V, error), wire string, want V) {
	t.Helper()
	checkParse(t, parse, wire, want)
	if got := want.Append([]byte{0xee}); !bytes.Equal(got, octets("ee"+wire)) {
		t.Errorf("%+v: got %x; want ee and %s", want, got, wire)
	}
	if _, err := parse(nil); err == nil {
		t.Errorf("an empty %T is accepted", want)
	}
}

func TestNumber(t *testing.T) {
	checkValue(t, ParseNumber, "83 10 214305", Number{Digits: "12345", Nature: NatureNational, Plan: PlanISDN})
	checkValue(t, ParseNumber, "04 90 a1fe", Number{Digits: "1AE", Stop: true, Nature: NatureInternational, Plan: PlanISDN, INNOrIncomplete: true})
	checkValue(t, ParseNumber, "81 17 210f", Number{
		Digits: "12", Stop: true, Nature: NatureSubscriber, Plan: PlanISDN,
		Presentation: PresentationRestricted, Screening: ScreeningNetwork,
	})
	checkValue(t, ParseNumber, "00 0b", Number{Presentation: PresentationUnavailable, Screening: ScreeningNetwork})
	checkParse(t, ParseNumber, "80 00", Number{})                             // odd, yet no digits
	checkParse(t, ParseNumber, "80 00 f1", Number{Digits: "1"})               // a filler that is not zero
	checkParse(t, ParseNumber, "00 00 f132", Number{Digits: "1", Stop: true}) // digits after the stop
	if got := (Number{Digits: "+1 2"}).Append(nil); !bytes.Equal(got, octets("00 00 21")) {
		t.Errorf("with characters that are no digits: %x", got)
	}
}

func TestSubsequentNumber(t *testing.T) {
	n := Number{Digits: "78", Stop: true}
	checkParse(t, ParseSubsequentNumber, "80 870f", n)
	if got := n.AppendSubsequent([]byte{0xee}); !bytes.Equal(got, octets("ee 80 870f")) {
		t.Errorf("got %x", got)
	}
}

func TestCause(t *testing.T) {
	checkValue(t, ParseCause, "8a 91", Cause{Value: 17, Location: LocationBeyondInterworking})
	checkValue(t, ParseCause, "c3 e3 f3", Cause{Value: 99, Location: LocationTransit, Standard: 2, Diagnostic: []byte{0xf3}})
	checkParse(t, ParseCause, "02 80 90", Cause{Value: 16, Location: LocationLocalPublic}) // with a recommendation
	checkParse(t, ParseCause, "02 10", Cause{Value: 16, Location: LocationLocalPublic})    // no extension bits
	if got := CauseValue(17).String() + ", " + CauseValue(126).String(); got != "user busy, cause 126" {
		t.Error(got)
	}
}

func TestRange(t *testing.T) {
	checkValue(t, ParseRange, "ff", Range{Count: 256})
	checkValue(t, ParseRange, "08 0101", Range{Count: 9, Status: []byte{1, 1}})
	checkParse(t, ParseRange, "07 01000000", Range{Count: 8, Status: []byte{1}})
	if r, err := ParseRange(octets("08 01")); err == nil {
		t.Errorf("nine circuits in one octet: %v", r)
	}
}

func TestIndicators(t *testing.T) {
	checkValue(t, ParseBackwardCall, "16 14", BackwardCall{Charge: 2, Status: StatusSubscriberFree, Category: 1, ISUPAllTheWay: true, ISDNAccess: true})
	checkValue(t, ParseBackwardCall, "80 6b", BackwardCall{
		EndToEndMethod: 2, Interworking: true, EndToEndInformation: true, Holding: true, EchoControl: true, SCCPMethod: 1,
	})
	checkValue(t, ParseEvent, "03", EventInBand)
	checkParse(t, ParseEvent, "86", EventForwardedUnconditional)
	checkValue(t, ParseMedium, "02", MediumUnrestricted64k)
	checkValue(t, ParseCategory, "0f", CategoryPayphone)
}

func TestDescribe(t *testing.T) {
	for _, c := range []struct {
		variant Variant
		param   Param
		want    string
	}{
		{ITU, param(ParamCalledPartyNumber, "8390 210f"), "called party number; digits=12; stop digit=yes; nature=national; plan=E.164; internal network number=not allowed"},
		{ITU, param(ParamGenericNumber, "06 8415 01"), "generic number; digits=1; qualifier=additional calling party number; nature=international; plan=E.164; presentation=restricted; screening=user provided, verified and passed; incomplete=no"},
		{ITU, param(ParamCauseIndicators, "84e3f3"), "cause indicators; cause=99 (information element/parameter non-existent or not implemented); location=remote public network; coding standard=ITU; diagnostic=f3"},
		{ANSI, param(ParamCauseIndicators, "c09a"), "cause indicators; cause=26; location=user; coding standard=national"},
		{ITU, param(ParamUserServiceInformation, "9090a3"), "user service information; capability=3.1 kHz audio; coding standard=ITU; mode=circuit; rate=64 kbit/s; layer 1=G.711 A-law"},
		{ITU, param(ParamUserServiceInformation, "889886218f"), "user service information; capability=unrestricted digital; coding standard=ITU; mode=circuit; rate=multirate; rate multiplier=6; layer 1=V.110; further octets=8f"},
		{ITU, param(ParamRedirectionInformation, "1322"), "redirection information; redirecting=diverted; original reason=user busy; counter=2; reason=no reply"},
		{ITU, param(ParamRangeAndStatus, "090302"), "range and status; circuits=10; status, lowest circuit first=1100000001"},
		{ITU, param(ParamCircuitState, "032d"), "circuit state indicator; circuit +0=unequipped; circuit +1=idle, locally blocked for maintenance, remotely blocked for hardware failure"},
		{ITU, param(ParamParameterCompatibility, "3dd0"), "parameter compatibility information; parameter=hop counter; at an intermediate exchange=transit; release call=no; send notification=no; discard message=no; discard parameter=yes; if it cannot be passed on=discard parameter"},
		{ITU, param(ParamPropagationDelay, "0102"), "propagation delay counter; delay=258 ms"},
		{ITU, param(ParamCalledPartyNumber, "83"), "called party number; hex=83"},
		{ITU, param(ParamJurisdiction, "025255"), "parameter 0xc4; hex=025255"},
		{ANSI, param(ParamJurisdiction, "025255"), "jurisdiction information; digits=202555"},
		{ANSI, param(ParamCarrierIdentification, "212103"), "carrier identification; carrier=123"},
		{ANSI, param(ParamGenericName, "21411b"), `generic name; name="A\x1b"; type=calling; available=yes, or unknown; presentation=restricted`},
	} {
		name, fields := c.variant.Describe(c.param)
		parts := []string{name}
		for _, f := range fields {
			parts = append(parts, f.Name+"="+f.Value)
		}
		if got := strings.Join(parts, "; "); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func FuzzValues(f *testing.F) {
	for _, seed := range []string{"", "80", "8310214305", "028090", "080101", "8898", "3d50", "3d"} {
		f.Add(octets(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		checkStable(t, ParseNumber, b)
		checkStable(t, ParseCause, b)
		checkStable(t, ParseRange, b)
		checkStable(t, ParseBackwardCall, b)
		checkStable(t, ParseEvent, b)
		for i := range 2 * 256 {
			p := Param{Code(i % 256), b}
			if name, fields := Variant(i / 256).Describe(p); name == "" || len(fields) == 0 {
				t.Errorf("%v has no description", p)
			}
		}
	})
}

// checkStable checks that whatever parse accepts is encoded to something that means the same.
func checkStable[V value](t *testing.T, parse func([]byte) (V, error), b []byte) {
	t.Helper()
	v, err := parse(b)
	if err != nil {
		return
	}
	if again, err := parse(v.Append(nil)); err != nil || !reflect.DeepEqual(again, v) {
		t.Errorf("%x: %+v became %+v, %v", b, v, again, err)
	}
}
