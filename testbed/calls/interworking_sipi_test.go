package calls_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// awkward holds what text handling would break, and the boundary that the gateway would choose first.
// It comes with the instruction to pass it on, or else to discard it.
var awkward = []isup.Param{
	sim.Param(0xf4, []byte("\x00\r\n\xff\x80\r\n--boundary-1\r\n\x00")...),
	sim.Param(isup.ParamParameterCompatibility, 0xf4, 0xc0),
}

// octetsOf encodes a message from its type on.
func octetsOf(v isup.Variant, m isup.Message) []byte {
	data, err := v.Append(nil, m)
	if err != nil {
		panic(err)
	}
	return data[2:]
}

func awkwardly(m isup.Message, more ...isup.Param) isup.Message {
	m.Params = slices.Concat(m.Params, more, awkward)
	return m
}

// enclosing adds ISUP to a description, or to nothing, as another maker's gateway writes it.
func enclosing(sdp sipua.Content, handling string, signal []byte) sipua.Content {
	var body []byte
	if len(sdp.Body) > 0 {
		body = fmt.Appendf(nil, "--a=b\r\nContent-Type: application/sdp\r\n\r\n%s\r\n", sdp.Body)
	}
	body = fmt.Appendf(body, "--a=b\r\ncontent-type: application/isup; version=itu-t92+\r\nContent-Disposition: signal; handling=%s\r\n\r\n%s\r\n--a=b--", handling, signal)
	return sipua.Content{Headers: sdp.Headers, Type: `multipart/mixed; boundary="a=b"`, Body: body}
}

func enclosingITU(sdp sipua.Content, m isup.Message) sipua.Content {
	return enclosing(sdp, "required", octetsOf(isup.ITU, m))
}

// Enclosed returns the ISUP in the last message, which must be of this type, as a message on no circuit.
func (d *dialog) Enclosed(kind isup.Type) *circuit {
	l := d.phone.lab
	l.Helper()
	body, err := sipconv.ParseBody(sipconv.Entity{Type: d.last.Header("Content-Type"), Data: d.last.Body}, isup.ITU)
	m, malformed := body.Variant.Decode(append([]byte{0, 0}, body.ISUP...))
	if err != nil || malformed != nil || m.Type != kind {
		l.Fatalf("%s holds no %s (%v, %v): %q", sim.SIPLabel(d.last), kind, err, malformed, d.last.Body)
	}
	return &circuit{exchange: l.Switch, last: m}
}

// copyOf returns what a proxy would pass on of a message.
func copyOf(m *sipua.Message) sipua.Content {
	c := sipua.Content{Type: m.Header("Content-Type"), Body: m.Body}
	for _, name := range []string{
		"Content-Disposition", "P-Asserted-Identity", "Privacy", "Diversion", "History-Info", "User-to-User", "P-Charge-Info", "P-Early-Media", "Reason",
	} {
		for _, value := range m.List(name) {
			c.Headers = append(c.Headers, sipua.Header{Name: name, Value: value})
		}
	}
	return c
}

// sendBack calls the gateway with the INVITE that it has sent.
func (d *dialog) sendBack() *dialog {
	back := &dialog{Dialog: d.phone.NewCall(d.last.From.URI, d.last.URI), phone: d.phone}
	return back.Offer(copyOf(d.last))
}

// ExpectExactly takes a message that must be the same as another, but for its circuit.
func (c *circuit) ExpectExactly(v isup.Variant, want isup.Message) *circuit {
	c.exchange.lab.Helper()
	return c.Expect(want.Type).Is(v, want)
}

func (c *circuit) Is(v isup.Variant, want isup.Message) *circuit {
	c.exchange.lab.Helper()
	if got, want := octetsOf(v, c.last), octetsOf(v, want); !bytes.Equal(got, want) {
		c.exchange.lab.Errorf("the %s is\n% x, want\n% x", c.last.Type, got, want)
	}
	return c
}

func TestISUPCrossesSIPIntact(t *testing.T) {
	userToUser := sim.Param(isup.ParamUserToUserInformation, 0, '\r', '\n', 0xfe)
	withheld := sim.National("1632960999")
	withheld.Presentation, withheld.Screening = isup.PresentationRestricted, isup.ScreeningPassed
	iam := awkwardly(sim.IAM(4, sim.National("1632960001"), withheld), userToUser, sim.Param(isup.ParamOptionalForwardCall, 0x80),
		twiceForwarded[0], twiceForwarded[1], sim.Param(isup.ParamRedirectionInformation, 0x13, 0x52))
	iam.Params[2] = sim.Param(isup.ParamCallingPartyCategory, 2) // an operator who speaks English

	for _, header := range []string{"diversion", "history-info"} {
		for variant, edits := range map[isup.Variant][]edit{isup.ITU: nil, isup.ANSI: northAmerica} {
			iam := iam
			notice := heldNotice
			if variant == isup.ITU {
				iam.Params = append(slices.Clone(iam.Params), additionalCaller("8001234567", isup.PresentationAllowed))
			} else {
				iam.Params = append(slices.Clone(iam.Params), plainNumber(isup.ParamChargeNumber, "2025550150", 0), sim.Param(isup.ParamOriginatingLine, 7))
				notice.Code = isup.ParamNotificationIndicator
			}
			keys := phoneKeys(fmt.Sprintf("isup: %s, redirection_header: %s", variant, header))
			inLab(t, func(l *lab) { crossTwice(l, variant, iam, notice) }, append(edits, keys)...)
		}
	}
}

// crossTwice plays a call that leaves by SIP and comes back, so that the gateway is both ends.
func crossTwice(l *lab, v isup.Variant, iam isup.Message, held isup.Param) {
	near := l.Switch.send(iam)
	out := l.Phone.ExpectInvite()
	back := out.sendBack()
	far := l.Switch.ExpectIAM().Is(v, iam)

	event := func(e isup.Event) isup.Param { return sim.Param(isup.ParamEventInformation, byte(e)) }
	for _, step := range []struct {
		isup.Message
		status sipua.Status
	}{
		{awkwardly(sim.ACM(0, isup.StatusNoIndication)), 183},
		{awkwardly(isup.Message{Type: CPG}, event(isup.EventForwardedBusy), plainNumber(isup.ParamRedirectionNumber, "1632960300", 0)), 181},
		{awkwardly(isup.Message{Type: CPG}, event(isup.EventAlerting)), 180},
		{awkwardly(isup.Message{Type: ANM}, withheldNumber(isup.ParamConnectedNumber, "1632960300")), 200},
	} {
		far.Send(step.Type, step.Params...)
		out.Reply(step.status, copyOf(back.Expect(step.status).last))
		near.ExpectExactly(v, step.Message)
	}

	for _, m := range []isup.Message{
		awkwardly(isup.Message{Type: isup.SUS}, sim.Param(isup.ParamSuspendResume, 1)),
		awkwardly(isup.Message{Type: isup.RES}, sim.Param(isup.ParamSuspendResume, 1)),
		awkwardly(isup.Message{Type: isup.USR}, sim.Param(isup.ParamUserToUserInformation, 4, 0, 0xff)),
		awkwardly(isup.Message{Type: isup.FAC}),
	} {
		far.Send(m.Type, m.Params...)
		out.Request(sipua.INFO, copyOf(back.ExpectRequest(sipua.INFO).last))
		out.Expect(200)
		near.ExpectExactly(v, m)
	}

	hold := awkwardly(isup.Message{Type: CPG}, event(isup.EventProgress), held)
	near.Send(CPG, hold.Params...)
	offer := out.Receive(sipua.INVITE, 0).last
	out.replyTo(offer, 200, copyOf(back.Offer(copyOf(offer)).Expect(200).last))
	far.ExpectExactly(v, hold)

	rel := awkwardly(isup.Message{Type: REL}, sim.Param(isup.ParamCauseIndicators, 0x84, 0x9f, 0x00, 0x0d, 0x0a))
	near.Send(REL, rel.Params...).Expect(RLC)
	back.Request(sipua.BYE, copyOf(out.ExpectBye().last))
	back.Expect(200).Enclosed(RLC)
	far.ExpectExactly(v, rel).Send(RLC)
}

func TestISUPIsMadeForAPlainParty(t *testing.T) {
	inLab(t, func(l *lab) {
		plain := l.Guest.Dial("+441632980001", "User-to-User: 0401")
		d := l.Phone.ExpectInvite().Formats(sim.PCMA, sim.PCMU)
		d.Enclosed(IAM).Has(called(number("1632980001", isup.NatureNational))).Has(sim.Param(isup.ParamUserToUserInformation, 4, 1)).
			Has(plainNumber(isup.ParamCallingPartyNumber, "1632960888", 0)).Has(sim.Param(isup.ParamTransmissionMedium, byte(isup.MediumAudio)))
		d.Reply(200, enclosingITU(l.Phone.sdp(), isup.Message{Type: ANM}))
		plain.Expect(200).Header("Content-Type", sipua.SDP)
		d.Request(sipua.INFO, enclosingITU(sipua.Content{}, isup.Message{Type: isup.SUS, Params: []isup.Param{sim.Param(isup.ParamSuspendResume, 0)}}))
		d.Expect(200)
		plain.ReplyToOffer(200, attributed(l.Guest.sdp(), "recvonly")).BodyHas("a=sendonly").Bye("Reason: Q.850;cause=31")
		d.ExpectBye().Enclosed(REL).Cause(31)

		d = l.Phone.Prepare("+44" + guestsNumber).Offer(enclosingITU(l.Phone.sdp(), sim.IAM(0, sim.National(guestsNumber), sim.National("1632960888"))))
		plain = l.Guest.ExpectInvite().Header("Content-Type", sipua.SDP).Reply(183, l.Guest.sdp()).Reply(181).Reply(180).Answer()
		d.Expect(183).Enclosed(ACM).Event(isup.EventInBand)
		d.Expect(181).Enclosed(CPG).Event(isup.EventForwardedUnconditional)
		d.Expect(180).Enclosed(CPG).Event(isup.EventAlerting)
		d.Expect(200).Enclosed(ANM)
		plain.Offer(attributed(l.Guest.sdp(), "sendonly")).Expect(200)
		d.ReplyToOffer(200, attributed(l.Phone.sdp(), "recvonly")).Enclosed(CPG).Has(heldNotice)
		d.Bye().Enclosed(RLC)
		plain.ExpectBye().Header("Content-Type", "")
	}, phoneKeys("isup: itu"), toGuest, route("{prefix: +44163298, to: voip}"))
}

func TestISUPOfTheOtherVariantIsWrittenAfresh(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", awkward...)
		d := l.Phone.ExpectInvite().BodyHas("version=ansi00")
		d.Enclosed(IAM).Has(calling(sim.National("1632960999"))).Has(sim.Param(isup.ParamUserServiceInformation, 0x80, 0x90, 0xa2)).Lacks(0xf4)
		l.refused(c, d)
	}, phoneKeys("isup: ansi"))
}

func TestLocalRefusalsHoldAREL(t *testing.T) {
	inLab(t, func(l *lab) {
		iam := sim.IAM(0, sim.National("1632960002"), sim.National("1632960888"))
		invite := func(target string, sdp sipua.Content) *dialog {
			return l.Phone.Prepare(target).Offer(enclosingITU(sdp, iam))
		}
		invite("+441632960002", l.Phone.sdp()).Expect(404).Header("Reason", "Q.850;cause=3").Enclosed(REL).Cause(3)
		invite("112", l.Phone.sdp("18 G729/8000")).Expect(488).Enclosed(REL).Cause(65)
		invite("112", with(l.Phone.sdp(), "Max-Forwards: 0")).Expect(483).Enclosed(REL).Cause(25)
		l.Phone.Prepare("112").Offer(enclosing(l.Phone.sdp(), "required", []byte{1, 0})).Expect(400).Enclosed(REL).Cause(111)
	}, phoneKeys("isup: itu"), edit{"{to: exchange}", "{from: guest, to: exchange}"})
}

func TestHeadersTakePrecedenceOverISUP(t *testing.T) {
	inLab(t, func(l *lab) {
		iam := awkwardly(sim.IAM(0, sim.National("1632960002"), sim.National("1632960555")), twiceForwarded...)
		d := l.Phone.Prepare("+441632960003").Offer(enclosingITU(with(l.Phone.sdp(), "P-Asserted-Identity: <tel:+441632960888;cpc=payphone>", "Privacy: id"), iam))
		l.busy(l.Switch.ExpectIAM().Has(called(number("1632960003", isup.NatureNational))).Has(awkward[0]).Has(twiceForwarded[1]).
			Has(withheldNumber(isup.ParamCallingPartyNumber, "1632960888")).
			Has(sim.Param(isup.ParamCallingPartyCategory, byte(isup.CategoryPayphone))), d)

		// What they leave out reaches even a peer that gets no ISUP.
		iam = awkwardly(sim.IAM(0, sim.National(guestsNumber), sim.National("1632960555")), twiceForwarded...)
		d = &dialog{Dialog: l.Phone.NewCall("sip:gateway@a.example", "sip:127.0.0.1"), phone: l.Phone}
		d.Offer(enclosingITU(l.Phone.sdp(), iam))
		plain := l.Guest.ExpectInvite().URI("sip:+44" + guestsNumber + "@127.0.0.4:5060;user=phone")
		equal(l, "From", "<"+plain.last.From.URI, ours("1632960555"))
		equal(l, "diversions", len(plain.last.List("Diversion")), 2)
		plain.Reply(486)
		d.Expect(486).Enclosed(REL).Cause(17)

		for reason, want := range map[string]isup.CauseValue{"Subject: none": 20, "Reason: Q.850;cause=19": 19} {
			c := l.Switch.Dial(1, "1632960001")
			l.Phone.ExpectInvite().Reply(480, enclosingITU(headers(reason), sim.REL(0, 20)))
			c.ExpectRelease(want)
		}
	}, phoneKeys("isup: itu"), toGuest)
}

func TestUntrustedPeerGetsNoWithheldNumberInISUP(t *testing.T) {
	inLab(t, func(l *lab) {
		const secret = "1632960999"
		hidden := func(code isup.Code) isup.Param { return withheldNumber(code, secret) }
		assertHidden := func(d *dialog, kind isup.Type) {
			l.Helper()
			d.Enclosed(kind)
			if bytes.Contains(d.last.Body, hidden(0).Value[2:]) || bytes.Contains([]byte(fmt.Sprint(copyOf(d.last).Headers, d.last.From)), []byte(secret)) {
				l.Errorf("the number is in the %s or beside it", kind)
			}
		}
		c := l.Switch.Dial(1, guestsNumber, hidden(isup.ParamCallingPartyNumber), hidden(isup.ParamRedirectingNumber), hidden(isup.ParamLocationNumber),
			hidden(0xf4), awkward[1], additionalCaller(secret, isup.PresentationRestricted), twiceForwarded[0], twiceForwarded[2])
		d := l.Guest.ExpectInvite()
		assertHidden(d, IAM)
		d.Enclosed(IAM).Has(twiceForwarded[0])
		l.refused(c, d)

		d = l.Guest.Dial("112")
		c = l.Switch.ExpectIAM().Ring().Send(CPG, sim.Param(isup.ParamEventInformation, byte(isup.EventForwardedBusy)),
			hidden(isup.ParamRedirectionNumber), sim.Param(isup.ParamRedirectionNumberRestriction, 1))
		c.Send(ANM, hidden(isup.ParamConnectedNumber)).Send(isup.FAC, hidden(isup.ParamCallTransferNumber))
		assertHidden(d.Expect(180).Expect(181), CPG)
		assertHidden(d.Expect(200), ANM)
		assertHidden(d.ExpectRequest(sipua.INFO), isup.FAC)
		l.hangUp(c, d)
	}, guestKeys("isup: itu"), toGuest)
}

func TestUntrustedPeersISUPIsNotBelieved(t *testing.T) {
	inLab(t, func(l *lab) {
		iam := awkwardly(sim.IAM(0, sim.National("1632960002"), sim.National("1632960555")), twiceForwarded[0], additionalCaller("8001234567", 0))
		iam.Params[2] = sim.Param(isup.ParamCallingPartyCategory, byte(isup.CategoryPriority))
		d := l.Guest.Prepare("+441632960002").Offer(enclosingITU(l.Guest.sdp(), iam))
		l.busy(l.Switch.ExpectIAM().Has(plainNumber(isup.ParamCallingPartyNumber, "1632960888", 0)).Has(sim.Param(isup.ParamTransmissionMedium, 0)).
			Has(sim.Param(isup.ParamCallingPartyCategory, byte(isup.CategoryOrdinary))).Lacks(isup.ParamOriginalCalledNumber, isup.ParamGenericNumber, 0xf4), d)
	}, guestKeys("isup: itu"))
}

func TestISUPFromAPeerThatIsNotSetToIt(t *testing.T) {
	inLab(t, func(l *lab) {
		iam := octetsOf(isup.ITU, awkwardly(sim.IAM(0, sim.National("1632960002"), sim.National("1632960555"))))
		l.Phone.Prepare("112").Offer(enclosing(l.Phone.sdp(), "required", iam)).Expect(415).Header("Accept", "application/sdp, multipart/mixed")

		d := l.Phone.Prepare("112").Offer(enclosing(l.Phone.sdp(), "optional", iam))
		c := l.Switch.ExpectIAM().Lacks(0xf4).Send(ANM)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d.Expect(200).Header("Content-Type", sipua.SDP))
	})
}

func TestINFOCannotActOnTheCircuit(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		for _, m := range []isup.Message{{Type: RSC}, {Type: isup.BLO}, sim.REL(0, 16), {Type: ANM}} {
			d.Request(sipua.INFO, enclosingITU(sipua.Content{}, m))
			d.Expect(400)
		}
		l.hangUp(c, d)
	}, phoneKeys("isup: itu"))
}
