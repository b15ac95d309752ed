package calls_test

import (
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// phoneKeys and guestKeys add to the configuration of the trusted peer, and of the other.
func phoneKeys(keys string) edit { return edit{"name: voip,", "name: voip, " + keys + ","} }
func guestKeys(keys string) edit { return edit{"name: guest,", "name: guest, " + keys + ","} }

// toGuest routes the numbers that start 163297 to the peer that is not trusted.
var toGuest = route("{prefix: +44163297, to: guest}")

const guestsNumber = "1632970001"

// ours is a national number as the gateway writes it in a header, up to the closing bracket.
func ours(national string) string { return "<sip:+44" + national + "@127.0.0.1:5060;user=phone" }

// plainNumber is one that has no screening, such as a redirecting number.
func plainNumber(code isup.Code, digits string, p isup.Presentation) isup.Param {
	n := isup.Number{Digits: digits, Nature: isup.NatureNational, Plan: isup.PlanISDN, Presentation: p}
	return sim.Param(code, n.Append(nil)...)
}

func withheldNumber(code isup.Code, digits string) isup.Param {
	n := sim.National(digits)
	n.Presentation = isup.PresentationRestricted
	return sim.Param(code, n.Append(nil)...)
}

func (c *circuit) Lacks(codes ...isup.Code) *circuit {
	c.exchange.lab.Helper()
	for _, code := range codes {
		c.Has(isup.Param{Code: code})
	}
	return c
}

// busy ends a call to the switch, and refused one from it.
func (l *lab) busy(c *circuit, d *dialog) {
	l.Helper()
	c.Release(17).Expect(RLC)
	d.Expect(486)
}

func (l *lab) refused(c *circuit, d *dialog) {
	l.Helper()
	d.Reply(486)
	c.ExpectRelease(17)
}

// twiceForwarded is for a call that 960100 forwarded when busy, and then 960200, withheld, on no reply.
var twiceForwarded = []isup.Param{
	plainNumber(isup.ParamOriginalCalledNumber, "1632960100", isup.PresentationAllowed),
	plainNumber(isup.ParamRedirectingNumber, "1632960200", isup.PresentationRestricted),
	sim.Param(isup.ParamRedirectionInformation, 0x13, 0x22),
}

func TestRedirectionReachesSIP(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", twiceForwarded...)
		l.refused(c, l.Phone.ExpectInvite().Header("Diversion", "").Header("History-Info", ours("1632960100")+">;index=1, "+
			ours("1632960200")+";cause=486?Privacy=history>;index=1.1;mp=1, "+ours("1632960001")+";cause=408>;index=1.1.1;mp=1.1"))

		c = l.Switch.Dial(1, guestsNumber, twiceForwarded...)
		l.refused(c, l.Guest.ExpectInvite().Header("History-Info", "").Header("Diversion",
			"<sip:anonymous@anonymous.invalid>;reason=no-answer;privacy=full;counter=1, "+ours("1632960100")+">;reason=user-busy;privacy=off;counter=1"))
	}, phoneKeys("redirection_header: history-info"), toGuest)
}

func TestRedirectionReachesISUP(t *testing.T) {
	inLab(t, func(l *lab) {
		for _, header := range []string{
			`Diversion: "Doe, J" <tel:+441632960200>;reason="no-answer";privacy=uri, <sip:01632960100@pbx.example>;reason=user-busy`,
			"History-Info: <tel:+441632960100>;index=1, <sip:+441632960200@a.example;cause=486?Privacy=history>;index=1.1;mp=1, " +
				"<sip:desk@192.0.2.1;cause=486>;index=1.1.1;rc=1.1, <sip:+441632960002@a.example;cause=408>;index=1.1.2;mp=1.1",
		} {
			d := l.Phone.Dial("+441632960002", header)
			l.busy(l.Switch.ExpectIAM().Has(twiceForwarded[0]).Has(twiceForwarded[1]).Has(twiceForwarded[2]), d)

			d = l.Guest.Dial("+441632960002", header)
			l.busy(l.Switch.ExpectIAM().Lacks(isup.ParamOriginalCalledNumber, isup.ParamRedirectingNumber).Has(twiceForwarded[2]), d)
		}
	})
}

func TestCallerIsToldOfAForwarding(t *testing.T) {
	inLab(t, func(l *lab) {
		target := plainNumber(isup.ParamRedirectionNumber, "1632960300", 0)
		for p, shown := range map[*phone]string{l.Phone: ours("1632960300"), l.Guest: "<sip:anonymous@anonymous.invalid"} {
			d := p.Dial("+441632960002")
			c := l.Switch.ExpectIAM().Ring().Send(CPG, sim.Param(isup.ParamEventInformation, byte(isup.EventForwardedNoReply)),
				target, sim.Param(isup.ParamRedirectionNumberRestriction, 1))
			d.Expect(180).Expect(181).Header("History-Info", ours("1632960002")+">;index=1, "+shown+";cause=408?Privacy=history>;index=1.1;mp=1")
			l.busy(c, d)
		}

		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(181, headers("History-Info: <tel:+441632960001>;index=1, <tel:+441632960300;cause=486>;index=1.1;mp=1"))
		l.refused(c.Expect(ACM).Expect(CPG).Event(isup.EventForwardedBusy).Has(target), d)
	})
}

func TestConnectedNumber(t *testing.T) {
	inLab(t, func(l *lab) {
		connected := withheldNumber(isup.ParamConnectedNumber, "1632960300")
		request := sim.Param(isup.ParamOptionalForwardCall, 0x80)
		d := l.Phone.Dial("+441632960002")
		c := l.Switch.ExpectIAM().Has(request).Send(ANM, connected)
		l.hangUp(c, d.Expect(200).Header("P-Asserted-Identity", ours("1632960300")+">").Header("Privacy", "id"))

		d = l.Guest.Dial("+441632960002")
		c = l.Switch.ExpectIAM().Send(ANM, connected)
		l.hangUp(c, d.Expect(200).Header("P-Asserted-Identity", ""))

		assertion := []string{"P-Asserted-Identity: <tel:+441632960300>", "Privacy: id"}
		c = l.Switch.Dial(1, "1632960001", request)
		d = l.Phone.ExpectInvite().Reply(200, with(l.Phone.sdp(), assertion...))
		l.hangUp(c.Expect(CON).Has(connected), d)

		c = l.Switch.Dial(1, guestsNumber, request)
		d = l.Guest.ExpectInvite().Reply(200, with(l.Guest.sdp(), assertion...))
		equal(l, "a guest's connected number", sim.NumberOf(c.Expect(CON).last, isup.ParamConnectedNumber).Digits, "")
		l.hangUp(c, d)
	}, toGuest)
}

func additionalCaller(digits string, p isup.Presentation) isup.Param {
	return sim.Param(isup.ParamGenericNumber, append([]byte{6}, plainNumber(0, digits, p).Value...)...)
}

func TestGenericNumber(t *testing.T) {
	inLab(t, func(l *lab) {
		for presentation, from := range map[isup.Presentation]string{isup.PresentationAllowed: "8001234567", isup.PresentationRestricted: "1632960999"} {
			c := l.Switch.Dial(1, "1632960001", additionalCaller("8001234567", presentation))
			d := l.Phone.ExpectInvite().Header("P-Asserted-Identity", ours("1632960999")+">")
			equal(l, "From", "<"+d.last.From.URI, ours(from))
			l.refused(c, d)
		}

		d := l.Phone.Dial("112", "P-Asserted-Identity: <tel:+441632960777>")
		l.busy(l.Switch.ExpectIAM().Has(calling(sim.National("1632960777"))).Has(additionalCaller("1632960888", 0)), d)
		d = l.Phone.Dial("112", "P-Asserted-Identity: <tel:+441632960777>", "Privacy: id")
		l.busy(l.Switch.ExpectIAM().Has(additionalCaller("1632960888", isup.PresentationRestricted)), d)
		d = l.Phone.Dial("112", "P-Asserted-Identity: <tel:+441632960888>")
		l.busy(l.Switch.ExpectIAM().Lacks(isup.ParamGenericNumber), d)
	})
}

func TestCallersCategory(t *testing.T) {
	inLab(t, func(l *lab) {
		category := func(c isup.Category) isup.Param { return sim.Param(isup.ParamCallingPartyCategory, byte(c)) }
		c := l.Switch.Dial(1, "1632960001", category(isup.CategoryPayphone))
		l.refused(c, l.Phone.ExpectInvite().Header("P-Asserted-Identity", "<sip:+441632960999;cpc=payphone@127.0.0.1:5060;user=phone>"))

		for _, row := range []struct {
			phone *phone
			cpc   string
			want  isup.Category
		}{
			{l.Phone, "priority", isup.CategoryPriority},
			{l.Phone, "prison", isup.CategoryOrdinary},
			{l.Guest, "priority", isup.CategoryOrdinary},
			{l.Guest, "payphone", isup.CategoryPayphone},
		} {
			d := row.phone.Prepare("112")
			d.From = strings.Replace(d.From, "@", ";cpc="+row.cpc+"@", 1)
			d.Offer(row.phone.sdp())
			l.busy(l.Switch.ExpectIAM().Has(category(row.want)), d)
		}
	})
}

// northAmerica has ANSI ISUP.
var northAmerica = []edit{
	{"country_code: 44, area_code: 1632", "country_code: 1"},
	{"  point_code: 2\n", "  point_code: 2\n  variant: ansi\n"},
}

func TestChargeNumberLineAndPortability(t *testing.T) {
	inLab(t, func(l *lab) {
		charge, line := plainNumber(isup.ParamChargeNumber, "2025550150", 0), sim.Param(isup.ParamOriginatingLine, 27)
		translated := sim.Param(isup.ParamForwardCall, 0x60, 0x10)
		dialled := sim.Param(isup.ParamGenericNumber, append([]byte{0xc0}, plainNumber(0, "2025550100", 0).Value...)...)
		c := l.Switch.Dial(1, "2025550199", charge, line, translated, dialled)
		l.refused(c, l.Phone.ExpectInvite().URI("sip:+12025550100;npdi;rn=+12025550199@127.0.0.3:5060;user=phone").
			Header("P-Charge-Info", "<sip:+12025550150@127.0.0.1:5060;user=phone>").
			Header("P-Asserted-Identity", "<sip:+11632960999;oli=27@127.0.0.1:5060;user=phone>"))

		const target = "tel:+12025550100;npdi;rn=+12025550199"
		billing := []string{"P-Charge-Info: <tel:+12025550150>", "P-Asserted-Identity: <sip:+12025550111@a.example;isup-oli=27>"}
		d := l.Phone.Dial(target, billing...)
		l.busy(l.Switch.ExpectIAM().Has(charge).Has(line).Has(translated).Has(dialled), d)
		d = l.Guest.Dial(target, billing...)
		l.busy(l.Switch.ExpectIAM().Lacks(charge.Code, line.Code, dialled.Code), d)
	}, northAmerica...)
}

func TestUserToUser(t *testing.T) {
	inLab(t, func(l *lab) {
		// What would end the header and start another, if it were written as text.
		text := sim.Param(isup.ParamUserToUserInformation, []byte("\x04\r\nVia: x")...)
		const value = "040d0a5669613a2078;encoding=hex;purpose=isdn-uui;content=isdn-uui"
		c := l.Switch.Dial(1, "1632960001", text)
		d := l.Phone.ExpectInvite().Header("User-to-User", value).Reply(180, headers("User-to-User: "+value))
		d.Reply(200, with(l.Phone.sdp(), "User-to-User: "+value)).Bye("User-to-User: " + value)
		c.Expect(ACM).Has(text).Expect(ANM).Has(text).Expect(REL).Has(text).Send(RLC)

		d = l.Phone.Dial("112", "User-to-User: 00ff;purpose=other, 040D0A5669613A2078")
		l.Switch.ExpectIAM().Has(text).Send(ANM, text).Send(REL, sim.REL(1, 16).Params[0], text).Expect(RLC)
		d.Expect(200).Header("User-to-User", value).ExpectBye().Header("User-to-User", value)

		d = l.Phone.Dial("112", "User-to-User: "+strings.Repeat("ab", 130))
		l.busy(l.Switch.ExpectIAM().Lacks(text.Code), d)
	})
}

func TestInBandInformationBecomesEarlyMedia(t *testing.T) {
	inLab(t, func(l *lab) {
		backward := func(second byte) isup.Param { return sim.Param(isup.ParamBackwardCall, 0x12, second) }
		for _, acm := range [][]isup.Param{
			{backward(0x04), sim.Param(isup.ParamOptionalBackwardCall, 1)},
			{backward(0x01)}, // interworking
			{backward(0x04), sim.REL(1, 1).Params[0]},
		} {
			d := l.Phone.Dial("112")
			c := l.Switch.ExpectIAM().Send(ACM, acm...).Send(CPG, sim.Param(isup.ParamEventInformation, byte(isup.EventInBand)))
			d.Expect(183).Formats(sim.PCMA).Header("P-Early-Media", "sendonly")
			l.assertHears(l.Phone.voice(), c.voice())
			l.busy(c, d.Expect(183).Header("P-Early-Media", "sendonly"))
		}
		for header, want := range map[string]string{"P-Early-Media: supported": "sendonly", "Subject: none": ""} {
			d := l.Guest.Dial("112", header)
			c := l.Switch.ExpectIAM().Ring()
			l.busy(c, d.Expect(180).Header("P-Early-Media", want))
		}
	})
}

func TestEarlyMediaIsHeardOnlyWhileItIsAuthorised(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Header("P-Early-Media", "supported").Reply(180, with(l.Phone.sdp(), "P-Early-Media: inactive"))
		c.Expect(ACM).Lacks(isup.ParamOptionalBackwardCall)
		equal(l, "our own tone", l.relay.Path(c.voice()).Ringing, true)
		l.assertHears(c.voice(), nobody)

		d.Reply(183, headers("P-Early-Media: gated, sendonly"))
		c.Expect(CPG).Event(isup.EventInBand)
		l.assertHears(c.voice(), l.Phone.voice())

		d.Reply(183, headers("P-Early-Media: recvonly"))
		c.Expect(CPG).Event(isup.EventProgress)
		l.assertHears(c.voice(), nobody)

		d.Reply(200)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c.Expect(ANM), d)
	})
}

// ReplyToOffer takes the gateway's re-INVITE, which stays the last message, and gives its final response.
func (d *dialog) ReplyToOffer(status sipua.Status, c ...sipua.Content) *dialog {
	d.phone.lab.Helper()
	offer := d.Receive(sipua.INVITE, 0).last
	return d.replyTo(offer, status, first(c))
}

func (d *dialog) replyTo(offer *sipua.Message, status sipua.Status, c sipua.Content) *dialog {
	d.phone.lab.Helper()
	d.Phone.Send(offer.Response(status, "", c))
	d.Receive(sipua.ACK, 0).last = offer
	return d
}

func TestHoldFromTheSwitch(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromPhone()
		progress := sim.Param(isup.ParamEventInformation, byte(isup.EventProgress))
		c.Send(CPG, progress, heldNotice)
		d.ReplyToOffer(200, attributed(l.Phone.sdp(), "inactive")).BodyHas("a=sendonly")
		d.Offer(l.Phone.sdp()).Expect(200).BodyHas("a=sendonly")
		c.Send(CPG, progress, retrievedNotice)
		d.ReplyToOffer(200, l.Phone.sdp()).BodyHas("a=sendrecv")

		c.Send(isup.SUS, sim.Param(isup.ParamSuspendResume, 1))
		d.ReplyToOffer(488).BodyHas("a=sendonly") // and the call goes on
		c.Send(isup.RES, sim.Param(isup.ParamSuspendResume, 1))
		d.ReplyToOffer(200, l.Phone.sdp()).BodyHas("a=sendrecv")
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	})
}

// connectPeers sets up an answered call from the phone to the guest.
func (l *lab) connectPeers() (caller, callee *dialog) {
	l.Helper()
	caller = l.Phone.Dial("+44" + guestsNumber)
	callee = l.Guest.ExpectInvite().Answer()
	return caller.Expect(200), callee
}

func TestBothPeersHold(t *testing.T) {
	inLab(t, func(l *lab) {
		a, b := l.connectPeers()
		a.Offer(changed(l.Phone.sdp(), "c=IN IP4 127.0.0.3", "c=IN IP4 0.0.0.0")).Expect(200)
		b.ReplyToOffer(200, attributed(l.Guest.sdp(), "recvonly")).BodyHas("a=sendonly")
		b.Offer(attributed(l.Guest.sdp(), "inactive")).Expect(200).BodyHas("a=inactive")
		a.ReplyToOffer(200, attributed(l.Phone.sdp(), "inactive")).BodyHas("a=sendonly")

		a.Offer(l.Phone.sdp()).Expect(200).BodyHas("a=sendonly")
		b.ReplyToOffer(200, attributed(l.Guest.sdp(), "sendonly")).BodyHas("a=sendrecv")
		b.Offer(sipua.Content{}).Expect(200, l.Guest.sdp())
		a.ReplyToOffer(200, l.Phone.sdp()).BodyHas("a=sendrecv")
		l.assertTalking(l.Phone.voice(), l.Guest.voice())
		a.Bye()
		b.ExpectBye()
	}, toGuest)
}

func TestOfferInAGlareIsAnsweredAndOursFollows(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		c.Send(isup.SUS, sim.Param(isup.ParamSuspendResume, 0))
		d.ReplyToOffer(491).Offer(l.Phone.sdp()).Expect(200).BodyHas("a=sendonly")
		for len(l.Phone.inbox) == 0 {
			l.pass(100 * time.Millisecond)
		}
		l.hangUp(c, d.ReplyToOffer(200, attributed(l.Phone.sdp(), "recvonly")))
	})
}
