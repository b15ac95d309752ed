package calls_test

import (
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// TestQ785 tries the supplementary services that cross the gateway.
func TestQ785(t *testing.T) {
	runTrials(t, isup.ITU, q785Services,
		`isup.calling == "1632960777" && isup.address_presentation_restricted_indicator == 1`,
		`isup.generic_number == "1632960888" && isup.number_qualifier_indicator == 6`,
		`isup.connected_number == "1632960555"`,
		"isup.connected_line_identity_request_ind == 1",
		`isup.redirecting == "1632960100" && isup.original_called_number == "1632960100" && isup.redirection_reason == 1 && isup.redirection_counter == 1`,
		`isup.redirection_number == "1632960200" && isup.notification_indicator == 123`,
		"isup.notification_indicator == 121", "isup.notification_indicator == 122",
		"isup.message_type == 45 && isup.user_to_user_info",
	)
}

// Mentions checks for a text in a header.
func (d *dialog) Mentions(name, text string) *dialog {
	d.phone.lab.Helper()
	if got := strings.Join(d.last.List(name), ", "); !strings.Contains(got, text) {
		d.phone.lab.Errorf("%s is %q, with no %q", name, got, text)
	}
	return d
}

func restricted(n isup.Number) isup.Number {
	n.Presentation = isup.PresentationRestricted
	return n
}

func genericNumber(qualifier byte, n isup.Number) isup.Param {
	return sim.Param(isup.ParamGenericNumber, n.Append([]byte{qualifier})...)
}

func notifying(n byte) isup.Param { return sim.Param(isup.ParamGenericNotification, 0x80|n) }

// sdpWith returns the phone's description with a direction.
func (p *phone) sdpWith(direction string) sipua.Content {
	c := p.sdp()
	c.Body = append([]byte(strings.ReplaceAll(string(c.Body), "a=sendrecv\r\n", "")), "a="+direction+"\r\n"...)
	return c
}

const assertedCaller = "P-Asserted-Identity: <tel:+441632960777>"

var (
	colpRequested = sim.Param(isup.ParamOptionalForwardCall, 0x80)
	colpNumber    = numberParam(isup.ParamConnectedNumber, sim.National("1632960555"))
)

var q785Services = []trial{
	{"CLIP received", nil, func(l *lab) {
		l.busyAfter(l.Switch.Dial(1, "1632960001")).Mentions("P-Asserted-Identity", "+441632960999")
		d := l.busyAfter(l.Switch.Dial(1, "1632960001", genericNumber(1, plainNational("1")), genericNumber(6, plainNational("8001234567"))))
		d.Mentions("P-Asserted-Identity", "+441632960999")
		equal(l, "the generic number in From", strings.Contains(d.last.From.URI, "+448001234567"), true)
	}},
	{"CLIP sent", nil, func(l *lab) {
		c, d := l.seize(assertedCaller)
		l.complete(c.HasAll(calling(sim.National("1632960777")), genericNumber(6, plainNational("1632960888"))), d)
	}},
	{"CLIR received and sent", nil, func(l *lab) {
		d := l.busyAfter(l.Switch.Dial(1, "1632960001", calling(restricted(sim.National("1632960999"))))).Header("Privacy", "id")
		equal(l, "the number in From", strings.Contains(d.last.From.URI, "960999"), false)
		c, d := l.seize(assertedCaller, "Privacy: id")
		l.complete(c.Has(calling(restricted(sim.National("1632960777")))), d)
	}},
	{"the calling number asked for", trunkKeys("request_caller: true"), func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", withoutCaller).Expect(isup.INR).HasOnly(sim.Param(isup.ParamInformationRequest, 1, 0))
		l.assertQuiet()
		c.Send(isup.INF, sim.Param(isup.ParamInformation, 3, 0), calling(sim.National("1632960444")))
		l.busyAfter(c).Mentions("P-Asserted-Identity", "+441632960444")
	}},
	{"COLP sent", nil, func(l *lab) {
		answer := with(l.Phone.sdp(), "P-Asserted-Identity: <tel:+441632960555>")
		c := l.Switch.Dial(1, "1632960001", colpRequested)
		d := l.Phone.ExpectInvite().Reply(180).Reply(200, answer)
		l.hangUp(c.Expect(ACM).Expect(ANM).HasOnly(colpNumber), d)

		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(200, answer)
		l.hangUp(c.Expect(CON).Without(isup.ParamConnectedNumber), d)

		c = l.Switch.Dial(1, "1632960001", colpRequested)
		d = l.Phone.ExpectInvite().Answer()
		l.hangUp(c.Expect(CON).Has(sim.Param(isup.ParamConnectedNumber, 0, 0x0b)), d)
	}},
	{"COLR sent", nil, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", colpRequested)
		d := l.Phone.ExpectInvite().Reply(200, with(l.Phone.sdp(), "P-Asserted-Identity: <tel:+441632960555>", "Privacy: id"))
		l.hangUp(c.Expect(CON).Has(numberParam(isup.ParamConnectedNumber, restricted(sim.National("1632960555")))), d)
	}},
	{"COLP and COLR received", nil, func(l *lab) {
		c, d := l.seize()
		c.Has(colpRequested).Send(CON, acmFree, colpNumber)
		l.hangUp(c, d.Expect(200).Mentions("P-Asserted-Identity", "+441632960555").Header("Privacy", ""))
		c, d = l.seize()
		c.Send(CON, acmFree, numberParam(isup.ParamConnectedNumber, restricted(sim.National("1632960555"))))
		l.hangUp(c, d.Expect(200).Header("Privacy", "id"))
	}},
	{"a diverted call, received and sent", nil, func(l *lab) {
		diverted := []isup.Param{
			numberParam(isup.ParamRedirectingNumber, plainNational("1632960100")),
			numberParam(isup.ParamOriginalCalledNumber, plainNational("1632960100")),
			sim.Param(isup.ParamRedirectionInformation, 0x13, 0x11),
		}
		l.busyAfter(l.Switch.Dial(1, "1632960001", diverted...)).Mentions("Diversion", "+441632960100").Mentions("Diversion", "user-busy")
		c, d := l.seize("Diversion: <tel:+441632960100>;reason=user-busy")
		l.complete(c.HasAll(diverted...), d)
	}},
	{"a diversion ahead, received and sent", nil, func(l *lab) {
		ahead := []isup.Param{
			notifying(123), numberParam(isup.ParamRedirectionNumber, plainNational("1632960200")), sim.Param(isup.ParamCallDiversion, 0x0a),
		}
		c, d := l.seize()
		c.Send(ACM, append(ahead, acmNoIndication)...).Send(ANM)
		history := d.Expect(181).Mentions("History-Info", "+441632960200").last.List("History-Info")
		l.hangUp(c, d.Expect(200))

		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(181, headers("History-Info: "+strings.Join(history, ", "))).Answer()
		l.hangUp(c.Expect(ACM).Expect(CPG).Event(isup.EventForwardedBusy).HasAll(ahead...).Expect(ANM), d)
	}},
	{"UUS service 1, implicit", nil, func(l *lab) {
		const header = "User-to-User: 046869;encoding=hex;purpose=isdn-uui"
		c := l.Switch.Dial(1, "1632960001", shortUserInformation)
		d := l.Phone.ExpectInvite().Mentions("User-to-User", "046869").Reply(180, headers(header)).Reply(200, with(l.Phone.sdp(), header))
		d.Bye(header)
		c.Expect(ACM).Has(shortUserInformation).Expect(ANM).Has(shortUserInformation).ExpectRelease(16).Has(shortUserInformation)

		c, d = l.seize(header)
		c.Has(shortUserInformation).Send(CON, acmFree, shortUserInformation)
		l.hangUp(c, d.Expect(200).Mentions("User-to-User", "046869"))
	}},
	{"UUS service 3, between trunks", []edit{hairpin}, func(l *lab) {
		in, out := l.connectThrough()
		service := sim.Param(isup.ParamFacilityIndicator, 2)
		in.Send(isup.FAR, service)
		out.Expect(isup.FAR).HasOnly(service).Send(isup.FAA, service).Send(isup.USR, shortUserInformation)
		l.clearThrough(in.Expect(isup.FAA).Expect(isup.USR).HasOnly(shortUserInformation), out)
	}},
	{"hold sent", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		d.Offer(l.Phone.sdpWith("sendonly")).Expect(200)
		c.Expect(CPG).Event(isup.EventProgress).Has(notifying(121))
		d.Offer(l.Phone.sdpWith("sendrecv")).Expect(200)
		l.hangUp(c.Expect(CPG).Has(notifying(122)), d)
	}},
	{"hold received", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		c.Send(CPG, cpgEvent(isup.EventProgress), notifying(121))
		d.ExpectReinvite("sendonly")
		c.Send(CPG, cpgEvent(isup.EventProgress), notifying(122))
		d.ExpectReinvite("sendrecv")
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	}},
}
