package calls_test

import (
	"errors"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
)

func TestLongestPrefixAndSourceChooseTheRoute(t *testing.T) {
	inLab(t, func(l *lab) {
		for digits, want := range map[string]struct {
			phone *phone
			user  string
		}{
			"2079460000": {l.Phone, "+442079460000"},
			"1632970001": {l.Guest, "01632970001;phone-context=+44;noa=2"},
			"1632971001": {l.Phone, "+12025551001"},
		} {
			c := l.Switch.Dial(1, digits)
			want.phone.ExpectInvite().URI("sip:" + want.user + "@" + want.phone.Address.String() + ";user=phone").Reply(486)
			c.ExpectRelease(17)
		}
		d := l.Phone.Dial("+441632970001")
		l.Switch.ExpectIAM().Has(called(number("70001", isup.NatureUnknown))).Release(17).Expect(RLC)
		d.Expect(486)
	},
		route("{prefix: +44163297, strip: 8, to: exchange}"),
		route("{prefix: +44163297, from: exchange, strip: 3, prepend: 0, to: guest}"),
		route("{prefix: +441632971, strip: 9, prepend: +1202555, to: voip}"))
}

func TestNoRoute(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Phone.Dial("112").Expect(404).Header("Reason", "Q.850;cause=3")
		l.Switch.Dial(1, "1632960001").ExpectRelease(3)
	}, edit{"{to: exchange}", "{from: guest, to: exchange}"}, edit{"[enum, voip]", "enum"})
}

func TestAlternativesFollowAFailureOfThePath(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(183, l.Phone.sdp()).Reply(503)
		l.assertHears(c.voice(), nobody)
		d := l.Guest.ExpectInvite().Answer()
		l.assertTalking(c.voice(), l.Guest.voice())
		l.hangUp(c.Expect(ACM).Expect(ANM), d)

		c = l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(503)
		l.Guest.ExpectInvite().Reply(502)
		c.ExpectRelease(38)

		// What the called party says is final, and so is anything after its phone has rung.
		for status, cause := range map[sipua.Status]isup.CauseValue{404: 1, 486: 17, 603: 21} {
			c = l.Switch.Dial(1, "1632960001")
			l.Phone.ExpectInvite().Reply(status)
			c.ExpectRelease(cause)
		}
		c = l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(180).Reply(408)
		c.Expect(ACM).ExpectRelease(102)
	}, edit{"[enum, voip]", "[voip, guest]"})
}

func TestFullTrunkOverflows(t *testing.T) {
	inLab(t, func(l *lab) {
		caller := l.Phone.Dial("+441632960002")
		callee := l.Guest.ExpectInvite().Reply(180)
		caller.Expect(180).Formats()
		callee.Answer()
		caller.Expect(200)
		l.assertTalking(l.Phone.voice(), l.Guest.voice())
		caller.Bye()
		callee.ExpectBye()
	}, trunkKey("outgoing: none"), edit{"{to: exchange}", "{to: [exchange, guest]}"})
}

func TestENUMTargetsAreTriedInOrder(t *testing.T) {
	inLab(t, func(l *lab) {
		l.enumAnswers(
			enum.Target{URI: "sips:desk@voip.example"}, enum.Target{URI: "sip:desk@unknown.example"},
			enum.Target{URI: "sip:desk@127.0.0.77"}, enum.Target{URI: "sip:desk@127.0.0.4?Subject=x"})
		c := l.Switch.Dial(1, "1632960001")
		l.Guest.ExpectInvite().URI("sip:desk@127.0.0.4").Reply(503)
		l.Phone.ExpectInvite().Reply(486)
		c.ExpectRelease(17)
	})
}

func TestPSTNRecordMarksTheNumberForTheNextEntry(t *testing.T) {
	inLab(t, func(l *lab) {
		l.enumAnswers(enum.Target{URI: "tel:+441632960001;npdi;rn=+441632950000", Service: enum.PSTN}, enum.Target{URI: "sip:desk@127.0.0.4"})
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().URI("sip:+441632960001;npdi;rn=+441632950000@127.0.0.3:5060;user=phone").Reply(486)
		c.ExpectRelease(17)
	})
}

func TestDeadENUMServerMovesOn(t *testing.T) {
	inLab(t, func(l *lab) {
		l.setENUM(func(_ string, done func([]enum.Target, error)) {
			time.AfterFunc(2*time.Second, func() { done(nil, errors.New("no answer")) })
		})
		c := l.Switch.Dial(1, "1632960001")
		l.Switch.Dial(2, "1632960002").Release(16).Expect(RLC) // gone before the look-up ends
		l.expires(2 * time.Second)
		l.Phone.ExpectInvite().Reply(486)
		c.ExpectRelease(17)
	})
}

func TestFaultEndsOnlyItsOwnCall(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		l.setENUM(func(string, func([]enum.Target, error)) { panic("a bug") })
		l.faults++
		l.Switch.Dial(2, "1632960002").ExpectRelease(41)
		equal(l, "the recorded circuit", l.lastRecord().From.Circuit, 2)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	})
}
