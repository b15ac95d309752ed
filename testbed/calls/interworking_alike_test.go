package calls_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// throughBoth has the voip peer take SIP-I, and the guest be a plain party that is believed.
func throughBoth(t *testing.T, test func(*lab, isup.Variant)) {
	for v, edits := range map[isup.Variant][]edit{isup.ITU: nil, isup.ANSI: northAmerica} {
		t.Run(v.String(), func(t *testing.T) {
			inLab(t, func(l *lab) { test(l, v) }, append([]edit{
				phoneKeys("isup: " + v.String()), guestKeys("trusted: true"), toGuest, route("{prefix: +44163298, to: voip}"),
			}, edits...)...)
		})
	}
}

// Like checks that two messages have the same values of some parameters, or both lack them.
func (c *circuit) Like(other *circuit, codes ...isup.Code) *circuit {
	c.exchange.lab.Helper()
	for _, code := range codes {
		got, _ := c.last.Get(code)
		if want, _ := other.last.Get(code); !bytes.Equal(got, want) {
			c.exchange.lab.Errorf("%v is % x in one %s, and % x in the other", code, got, c.last.Type, want)
		}
	}
	return c
}

func TestTrunkAndSIPIWriteTheSameIAM(t *testing.T) {
	throughBoth(t, func(l *lab, v isup.Variant) {
		lines := []string{
			"Diversion: <tel:+441632960200>;reason=no-answer;counter=6, <tel:+441632960100>;reason=unavailable",
			"P-Asserted-Identity: <tel:+441632960777>",
		}
		toTrunk := l.Guest.Dial("+441632960002", lines...)
		c := l.Switch.ExpectIAM().Has(sim.Param(isup.ParamRedirectionInformation, map[isup.Variant]byte{isup.ITU: 3}[v], 0x25))
		toPeer := l.Guest.Dial("+441632980001", lines...)
		d := l.Phone.ExpectInvite()
		d.Enclosed(IAM).Like(c, isup.ParamRedirectionInformation, isup.ParamRedirectingNumber, isup.ParamOriginalCalledNumber,
			isup.ParamCallingPartyNumber, isup.ParamGenericNumber, isup.ParamOptionalForwardCall)
		l.busy(c, toTrunk)
		d.Reply(486)
		toPeer.Expect(486)
	})
}

func TestTrunkAndSIPIWithholdAForwardedToNumberAlike(t *testing.T) {
	throughBoth(t, func(l *lab, v isup.Variant) {
		forwarded := headers("History-Info: <tel:+441632970001>;index=1, <sip:+441632960300@a.example;cause=486?Privacy=history>;index=1.1;mp=1")
		c := l.Switch.send(sim.IAM(1, number("44"+guestsNumber, isup.NatureInternational), sim.National("1632960999")))
		d := l.Guest.ExpectInvite().Reply(181, forwarded)
		if c.Expect(ACM).Expect(CPG); v == isup.ITU {
			c.Has(plainNumber(isup.ParamRedirectionNumber, "1632960300", 0)).Has(sim.Param(isup.ParamRedirectionNumberRestriction, 1))
		} else {
			c.Lacks(isup.ParamRedirectionNumber, isup.ParamCallDiversion)
		}
		caller := l.Phone.Dial("+44" + guestsNumber)
		callee := l.Guest.ExpectInvite().Reply(181, forwarded)
		caller.Expect(181).Enclosed(ACM).Like(c, isup.ParamRedirectionNumber, isup.ParamRedirectionNumberRestriction,
			isup.ParamCallDiversion, isup.ParamGenericNotification, isup.ParamNotificationIndicator)
		l.refused(c, d)
		callee.Reply(486)
		caller.Expect(486)
	})
}

func TestOverlongNumbersStayOutOfISUP(t *testing.T) {
	throughBoth(t, func(l *lab, _ isup.Variant) {
		padded := func(start string, digits int) string { return "+" + start + strings.Repeat("1", digits-len(start)) }
		for _, digits := range []int{33, 42, 65, 300} {
			for _, start := range []string{"49", "44163298"} { // to the trunk, and to the SIP-I peer
				l.Guest.Dial(padded(start, digits)).Expect(484).Header("Reason", "Q.850;cause=28")
			}
		}
		long := "<tel:" + padded("49", 42) + ">"
		d := l.Guest.Dial(padded("49", 32), "P-Asserted-Identity: "+long, "Diversion: "+long+";reason=user-busy")
		l.busy(l.Switch.ExpectIAM().Lacks(isup.ParamCallingPartyNumber, isup.ParamRedirectingNumber, isup.ParamOriginalCalledNumber), d)
	})
}

func TestEncodedBodyIsRefused(t *testing.T) {
	inLab(t, func(l *lab) {
		for _, line := range []string{"Content-Encoding: gzip", "e: deflate", "Content-Encoding: identity, gzip"} {
			l.Phone.Dial("112", line).Expect(415).Header("Accept-Encoding", "identity")
		}
		parts := enclosing(l.Phone.sdp(), "optional", nil)
		parts.Body = bytes.Replace(parts.Body, []byte("sdp\r\n"), []byte("sdp\r\nContent-Transfer-Encoding: base64\r\n"), 1)
		l.Phone.Prepare("112").Offer(parts).Expect(415)

		d := l.Phone.Dial("112", "Content-Encoding: Identity")
		c := l.Switch.ExpectIAM().Send(ANM)
		d.Expect(200).Offer(with(l.Phone.sdp(), "Content-Encoding: gzip")).Expect(415).Header("Accept-Encoding", "identity")
		for method, content := range map[sipua.Method]sipua.Content{
			sipua.UPDATE: l.Phone.sdp(), sipua.INFO: {Type: "application/dtmf", Body: []byte("5")},
		} {
			d.Request(method, with(content, "Content-Encoding: gzip"))
			d.Expect(415).Header("Accept-Encoding", "identity")
		}
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)

		c = l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(200, with(l.Phone.sdp(), "Content-Encoding: gzip")).ExpectBye()
		c.ExpectRelease(88)
	})
}
