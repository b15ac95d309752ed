package calls_test

import (
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func number(digits string, nature isup.Nature) isup.Number {
	return isup.Number{Digits: digits, Nature: nature, Plan: isup.PlanISDN, Stop: true}
}

func TestCalledNumberReachesSIP(t *testing.T) {
	inLab(t, func(l *lab) {
		for n, user := range map[isup.Number]string{
			number("12025550100", isup.NatureInternational): "+12025550100",
			number("960001", isup.NatureSubscriber):         "+441632960001",
			number("01632960001", isup.NatureUnknown):       "+441632960001",
			number("0012025550100", isup.NatureUnknown):     "+12025550100",
			number("999", isup.NatureUnknown):               "999;phone-context=+44;noa=2",
			number("D0121632", isup.NatureNational):         "D0121632;phone-context=+44;noa=3",
			number("5001", 126):                             "5001;phone-context=+44;noa=126",
		} {
			c := l.Switch.Dial(1, "", called(n))
			l.Phone.ExpectInvite().URI("sip:" + user + "@127.0.0.3:5060;user=phone").Reply(404)
			c.ExpectRelease(1)
		}
	})
}

func TestCalledNumberReachesISUP(t *testing.T) {
	inLab(t, func(l *lab) {
		for target, n := range map[string]isup.Number{
			"+441632960002":                  number("1632960002", isup.NatureNational),
			"tel:+1-202-555-0100":            number("12025550100", isup.NatureInternational),
			"01632960002":                    number("1632960002", isup.NatureNational),
			"960002":                         number("1632960002", isup.NatureNational),
			"112":                            number("112", isup.NatureUnknown),
			"*21%23":                         number("B21C", isup.NatureUnknown),
			"5001;phone-context=+44;noa=126": number("5001", 126),
		} {
			d := l.Phone.Dial(target)
			l.Switch.ExpectIAM().Has(called(n)).Release(1).Expect(RLC)
			d.Expect(404)
		}
		l.Phone.Dial("alice").Expect(404)
		l.Phone.Dial("mailto:alice@example.com").Expect(416)
		l.Phone.Dial("112", "Max-Forwards: 0").Expect(483)
	})
}

func TestOnlyTrustedPeersGetAWithheldNumber(t *testing.T) {
	inLab(t, func(l *lab) {
		withheld := sim.National("1632960999")
		withheld.Presentation = isup.PresentationRestricted
		const asserted = "<sip:+441632960999@127.0.0.1:5060;user=phone>"
		stranger := l.phoneAt(sipua.UDP, "127.0.0.9:5060")
		for _, row := range []struct {
			digits, uri string
			phone       *phone
			asserted    string
		}{
			{"1632960001", "", l.Phone, asserted},
			{"1632970001", "", l.Guest, ""},
			{"1632960001", "sip:desk@voip.example", l.Phone, asserted},
			{"1632960001", "sip:desk@127.0.0.4", l.Guest, ""},
			{"1632960001", "sip:desk@other.example", stranger, ""},
		} {
			l.enumAnswers(enum.Target{URI: row.uri})
			c := l.Switch.Dial(1, row.digits, calling(withheld))
			d := row.phone.ExpectInvite().Header("P-Asserted-Identity", row.asserted).Header("Privacy", "id")
			equal(l, "From", d.last.From.URI, "sip:anonymous@anonymous.invalid")
			equal(l, "a leak", strings.Contains(d.last.Header("Contact")+string(d.last.Body), "960999"), false)
			d.Reply(486)
			c.ExpectRelease(17)
		}
	}, route("{prefix: +44163297, to: guest}"))
}

func TestOnlyTrustedPeersAreBelieved(t *testing.T) {
	inLab(t, func(l *lab) {
		const assertion = `P-Asserted-Identity: "A, B" <sip:alice@example.com>, <tel:+441632960777>`
		believed, claimed, hidden := sim.National("1632960777"), sim.National("1632960888"), sim.National("1632960777")
		claimed.Screening, hidden.Presentation = isup.ScreeningUnverified, isup.PresentationRestricted
		for _, row := range []struct {
			phone   *phone
			headers []string
			want    isup.Number
		}{
			{l.Phone, []string{assertion}, believed},
			{l.Phone, []string{assertion, "Privacy: header;id"}, hidden},
			{l.Phone, []string{"Privacy: none"}, claimed},
			{l.Guest, []string{assertion}, claimed},
		} {
			d := row.phone.Dial("112", row.headers...)
			l.Switch.ExpectIAM().Has(calling(row.want)).Release(17).Expect(RLC)
			d.Expect(486)
		}

		// Nor does a claim become an assertion by crossing the gateway.
		d := l.Guest.Dial("+441632970001", assertion)
		l.Phone.ExpectInvite().Header("P-Asserted-Identity", "").Header("Max-Forwards", "69").Reply(486)
		d.Expect(486)
	}, route("{prefix: +44163297, to: voip}"))
}

func TestCallWithoutACallingNumber(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", isup.Param{Code: isup.ParamCallingPartyNumber})
		d := l.Phone.ExpectInvite().Header("P-Asserted-Identity", "").Header("Privacy", "")
		equal(l, "From", d.last.From.URI, "sip:unavailable@unknown.invalid")
		d.Reply(486)
		c.ExpectRelease(17)
	})
}

func TestStrangersAreRefused(t *testing.T) {
	inLab(t, func(l *lab) {
		for _, address := range []string{"127.0.0.9:5060", "127.0.0.3:5061"} {
			l.phoneAt(sipua.UDP, address).Dial("112").Expect(403)
		}
		equal(l, "transactions kept for strangers", l.gateway.Census().SIP.Transactions, 0)

		d := l.phoneAt(sipua.UDP, "127.0.0.4:40000").Dial("112")
		l.Switch.ExpectIAM().Release(17).Expect(RLC)
		d.Expect(486)
	}, edit{"127.0.0.4}", "127.0.0.4, any_port: true}"})
}

func TestOtherRequests(t *testing.T) {
	inLab(t, func(l *lab) {
		for method, status := range map[sipua.Method]sipua.Status{"OPTIONS": 200, "BYE": 481, "SUBSCRIBE": 405, "DANCE": 501} {
			d := l.Phone.Prepare("sip:127.0.0.1")
			d.Request(method, sipua.Content{})
			d.Expect(status)
		}
		l.Phone.Dial("112", "Require: precondition").Expect(420).Header("Unsupported", "precondition")
	})
}

func TestMalformedSIPHarmsNoOtherCall(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		l.Phone.Send([]byte("\x00\xff not SIP\r\n\r\n"))
		l.Phone.Dial("112", "Content-Length: many").Receive("", 400)
		equal(l, "the count", l.gateway.Health().Malformed["sip"], 2)
		l.hangUp(c, d)
	})
}
