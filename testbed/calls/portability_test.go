package calls_test

import (
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/service/numbers"
	"github.com/tandem-gw/tandem/isup"
)

func (l *lab) fillNumbers() {
	_, err := hosted[*numbers.Service](l, "it").Import(l.Context(), strings.NewReader(`number,last,operator,state,routing,translation,recipient
+447000000000,+447000000999,Alpha
+447000000001,,Beta,,+441632950000
+447000000002,,Gamma,,sip:{number}@127.0.0.4
+447000000003,,Alpha,free
+447000000004,,Alpha,moving,,,Beta
+448001570000,,Alpha,,,+441632960001
+448001570001,,Alpha,,,+447000000002
+12025550100,,Beta,,+12025550000
`), numbers.ImportOptions{})
	equal(l, "the import's error", err, nil)
}

var _ = addServiceRows(
	serviceRow{name: "numbers translate", settings: "type: numbers", story: func(l *lab, c serviceCaller) {
		l.fillNumbers()
		c.Dial("8001570000")
		callee := c.Reaches("1632960001")
		callee.Answer()
		c.Answered()
		c.HangUp()
		callee.Released()
	}},
	serviceRow{name: "numbers on IP take no detour", settings: "type: numbers", story: func(l *lab, c serviceCaller) {
		l.fillNumbers()
		for _, digits := range []string{"7000000002", "8001570001"} {
			c.Dial(digits)
			c.Arrives()
			l.Guest.ExpectInvite().URI("sip:+447000000002@127.0.0.4").Reply(503)
			c.Released(41)
		}
	}},
	serviceRow{name: "numbers out of use", settings: "type: numbers", story: func(l *lab, c serviceCaller) {
		l.fillNumbers()
		c.Dial("7000000003")
		c.Released(1)
		c.Dial("7000000004")
		c.Released(41)
	}},
)

func TestSwitchGetsTheRoutingNumberInAConnect(t *testing.T) {
	inLab(t, func(l *lab) {
		l.fillNumbers()
		ask := func(digits string) *transaction {
			op := initialDP(30)
			op.Called.Digits = digits
			return l.Switch.Begin(inap.CS1, op)
		}
		to := operation[*inap.Connect](ask("7000000001").Expect("End Connect")).Destinations[0]
		equal(l, "the destination", to, isup.Number{Digits: "1632950000" + "7000000001", Nature: 8, Plan: isup.PlanISDN})
		ask("7000000500").Expect("End Continue")
	}, hosting(t, "type: numbers")...)
}

func TestTrunkCarriesTheRoutingNumber(t *testing.T) {
	inLab(t, func(l *lab) {
		l.fillNumbers()
		c := l.Switch.Dial(1, "7000000001")
		l.Switch.ExpectIAM().Has(called(isup.Number{Digits: "1632950000", Nature: 6, Plan: isup.PlanISDN, Stop: true})).Release(17).Expect(RLC)
		c.ExpectRelease(17)
	}, append(hosting(t, "type: numbers"), route("{prefix: +447000, to: [it, exchange]}"), trunkKey("portability: {method: directory-number}"))...)
}

func TestMarkedCallIsNotLookedUpAgain(t *testing.T) {
	inLab(t, func(l *lab) {
		l.fillNumbers()
		l.setENUM(func(number string, done func([]enum.Target, error)) {
			done([]enum.Target{{URI: "tel:" + number + ";npdi;rn=+12025559999", Service: enum.PSTN}}, nil)
		})
		for dialled, want := range map[string]string{
			"+12025550100":      "+12025550100;npdi;rn=+12025550000",
			"+12025550100;npdi": "+12025550100;npdi",
			"+12025550199":      "+12025550199;npdi",
		} {
			d := l.Phone.Dial(dialled)
			l.Phone.ExpectInvite().URI("sip:" + want + "@127.0.0.3:5060;user=phone").Reply(486)
			d.Expect(486)
		}
	}, append(hosting(t, "type: numbers"), route("{prefix: +1, to: [it, enum, voip]}"))...)
}
