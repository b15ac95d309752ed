package sipconv_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

var (
	britain = sipconv.Plan{CountryCode: "44", AreaCode: "1632", NationalPrefix: "0", InternationalPrefix: "00", MinSubscriberDigits: 6, MaxSubscriberDigits: 6}
	america = sipconv.Plan{CountryCode: "1", AreaCode: "202", NationalPrefix: "1", InternationalPrefix: "011", MinSubscriberDigits: 7, MaxSubscriberDigits: 7}
	italy   = sipconv.Plan{CountryCode: "39", InternationalPrefix: "00"}
	plans   = []sipconv.Plan{britain, america, italy, {}}
)

func number(nature isup.Nature, digits string) isup.Number {
	return isup.Number{Digits: digits, Nature: nature, Plan: isup.PlanISDN}
}

func global(digits string) isup.Number   { return number(isup.NatureInternational, digits) }
func national(digits string) isup.Number { return number(isup.NatureNational, digits) }
func unknown(digits string) isup.Number  { return number(isup.NatureUnknown, digits) }

func TestGlobalize(t *testing.T) {
	for _, c := range []struct {
		plan sipconv.Plan
		in   isup.Number
		want string // empty if it stays as it is
	}{
		{britain, national("1632960001"), "441632960001"},
		{britain, national("01632960001"), "441632960001"},
		{britain, number(isup.NatureSubscriber, "960001"), "441632960001"},
		{britain, global("0012025550100"), "12025550100"},
		{britain, unknown("0012025550100"), "12025550100"},
		{britain, unknown("02079460000"), "442079460000"},
		{britain, number(0, "960001"), "441632960001"},
		{britain, unknown("999"), ""},
		{britain, unknown("000"), ""},
		{britain, national("16329B"), ""},
		{britain, national("12345678901234"), ""},
		{britain, national(""), ""},
		{britain, number(112, "1632960001"), ""},
		{america, unknown("12025550100"), "12025550100"},
		{america, unknown("011441632960001"), "441632960001"},
		{america, unknown("5550100"), "12025550100"},
		{america, unknown("112"), ""},
		{italy, national("0655501000"), "390655501000"},
		{italy, number(isup.NatureSubscriber, "55501000"), ""},
		{sipconv.Plan{}, national("1632960001"), ""},
	} {
		want := c.in
		if c.want != "" {
			want = global(c.want)
		}
		if got := c.plan.Globalize(c.in); got != want {
			t.Errorf("%+v in +%s: got %+v", c.in, c.plan.CountryCode, got)
		}
	}
}

func TestLocalize(t *testing.T) {
	if got := britain.Localize(global("441632960001")); got != national("1632960001") {
		t.Errorf("got %+v", got)
	}
	for _, n := range []isup.Number{global("12025550100"), global("44"), global("44B1"), national("441632")} {
		if got := britain.Localize(n); got != n {
			t.Errorf("%+v became %+v", n, got)
		}
	}
}

func TestURI(t *testing.T) {
	for want, s := range map[string]sipconv.Subscriber{
		"+441632960001":                             {Number: global("441632960001")},
		"B21C;phone-context=+44;noa=2":              {Number: unknown("B21C")},
		"+441632960001;npdi;rn=+44D123":             {Number: global("441632960001"), PortabilityChecked: true, RoutingNumber: global("44D123")},
		"+441632960001;npdi;rn=5001;rn-context=+44": {Number: global("441632960001"), PortabilityChecked: true, RoutingNumber: unknown("5001")},
	} {
		uri := britain.URI(s, "pbx.example")
		if uri != "sip:"+want+"@pbx.example;user=phone" {
			t.Errorf("got %s; want %s", uri, want)
		}
		if back, _ := britain.ParseURI(uri); back != s {
			t.Errorf("%s came back as %+v", uri, back)
		}
	}
}

var uris = map[string]sipconv.Subscriber{
	"tel:+44-1632-(960).001;ext=7":            {Number: global("441632960001")},
	"SIPS:%2B441632960001:secret@pbx.example": {Number: global("441632960001")},
	"sip:01632960001@pbx.example":             {Number: global("441632960001")},
	"sip:*21%23@pbx.example":                  {Number: unknown("B21C")},
	"tel:960001;phone-context=pbx.example":    {Number: global("441632960001")},
	"tel:960001;Phone-Context=%2B44-1632":     {Number: global("441632960001")},
	"tel:960001;phone-context=+44-1633":       {Number: unknown("960001")},
	"tel:02079460000;phone-context=+44-1633":  {Number: global("442079460000")},
	"tel:0655501000;phone-context=+39":        {Number: unknown("0655501000")},
	"tel:1d;phone-context=+44;noa=112":        {Number: number(112, "1D")},
	"tel:999;noa=128":                         {Number: unknown("999")},
	"tel:+12025550100;npdi":                   {Number: global("12025550100"), PortabilityChecked: true},
	"tel:+12025550100;npdi=no":                {Number: global("12025550100")},
	"tel:+12025550100;rn=+1-202-555-0199":     {Number: global("12025550100"), RoutingNumber: global("12025550199")},
	"tel:+4930555;rn=d123;rn-context=+49":     {Number: global("4930555"), RoutingNumber: global("49D123")},

	"sip:dad@pbx.example": {}, "sip:192.0.2.1": {}, "tel:+": {}, "tel:+44*1": {}, "tel:+44a;phone-context=x": {},
	"tel:1%0d%0a2": {}, "tel:%2531": {}, "tel:١٢٣": {}, "mailto:1@example.com": {}, "": {}, "tel:" + strings.Repeat("1", 65): {},
}

func TestParseURI(t *testing.T) {
	for uri, want := range uris {
		if got, ok := britain.ParseURI(uri); got != want || ok != (want.Number.Digits != "") {
			t.Errorf("%q: got %+v, %t", uri, got, ok)
		}
	}
}

func randomNumber(r *rand.Rand) isup.Number {
	digits := []string{"", "", "0", "00", "011", "1", "44"}[r.IntN(7)]
	alphabet := []string{"0123456789", "0123456789", "0123456789ABCDE"}[r.IntN(3)]
	for range 1 + r.IntN(1+r.IntN(32)) {
		digits += string(alphabet[r.IntN(len(alphabet))])
	}
	return number(isup.Nature(r.IntN([]int{5, 5, 128}[r.IntN(3)])), digits)
}

func TestAnyNumberSurvivesAURI(t *testing.T) {
	r := rand.New(rand.NewPCG(3398, 3966))
	for range 20000 {
		plan, n := plans[r.IntN(len(plans))], randomNumber(r)
		want := plan.Globalize(n)
		for _, sent := range []isup.Number{n, want, plan.Localize(want)} {
			rn := randomNumber(r)
			uri := plan.URI(sipconv.Subscriber{Number: sent, RoutingNumber: rn}, "[2001:db8::1]:5060")
			if got, ok := plan.ParseURI(uri); !ok || got.Number != plan.Globalize(sent) || got.RoutingNumber.Digits != rn.Digits {
				t.Fatalf("%+v in +%s: %s came back as %+v", sent, plan.CountryCode, uri, got)
			}
		}
		if again := plan.Globalize(want); again != want {
			t.Fatalf("%+v in +%s: first %+v, then %+v", n, plan.CountryCode, want, again)
		}
	}
}

func FuzzParseURI(f *testing.F) {
	for uri := range uris {
		f.Add(uri)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		s, ok := britain.ParseURI(uri)
		if !ok {
			return
		}
		if coded, err := isup.ParseNumber(s.Number.Append(nil)); err != nil || coded != s.Number {
			t.Fatalf("ISUP cannot carry %+v", s.Number)
		}
		written := britain.URI(s, "pbx.example")
		if strings.ContainsAny(written, "\r\n <>\"%?,") {
			t.Fatalf("we would write %q", written)
		}
		if again, _ := britain.ParseURI(written); again.Number != britain.Globalize(s.Number) {
			t.Fatalf("%+v came back as %+v", s, again)
		}
	})
}
