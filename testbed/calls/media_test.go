package calls_test

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var (
	heldNotice      = sim.Param(isup.ParamGenericNotification, 0xf9)
	retrievedNotice = sim.Param(isup.ParamGenericNotification, 0xfa)
)

// changed returns a description with some of its text replaced.
func changed(c sipua.Content, old, replacement string) sipua.Content {
	c.Body = bytes.ReplaceAll(c.Body, []byte(old), []byte(replacement))
	return c
}

func TestEarlyMediaThenRefusal(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(183, l.Phone.sdp())
		c.Expect(ACM).Event(isup.EventInBand)
		l.pass(14 * time.Second)
		l.assertHears(c.voice(), l.Phone.voice())
		l.assertHears(l.Phone.voice(), nobody)
		d.Reply(480)
		c.ExpectRelease(18)
	})
}

func TestAnswerInAProvisionalResponseIsEnough(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(180, l.Phone.sdp())
		equal(l, "our own tone", l.relay.Path(c.voice()).Ringing, false)
		d.Reply(200)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
	})
}

func TestTheCircuitsLawIsPreferred(t *testing.T) {
	for law, formats := range map[string][]string{"pcma": {sim.PCMA, sim.PCMU}, "pcmu": {sim.PCMU, sim.PCMA}} {
		inLab(t, func(l *lab) {
			c := l.Switch.Dial(1, "1632960001")
			l.Phone.ExpectInvite().Formats(formats...).Reply(486)
			c.ExpectRelease(17)

			d := l.Phone.Prepare("112").Offer(l.Phone.sdp("18 G729/8000", formats[1], formats[0]))
			c = l.Switch.ExpectIAM().Send(ANM)
			l.hangUp(c, d.Expect(200).Formats(formats[0]))
		}, edit{"bearer: {", "bearer: {codec: " + law + ", "})
	}
}

func TestDataCalls(t *testing.T) {
	inLab(t, func(l *lab) {
		unrestricted := sim.Param(isup.ParamTransmissionMedium, 2)
		c := l.Switch.Dial(1, "1632960001", unrestricted)
		d := l.Phone.ExpectInvite().Formats(sim.Clearmode).Reply(200, l.Phone.sdp("120 clearmode/8000"))
		equal(l, "the phone's stream", l.relay.Path(l.Phone.voice()).Stream,
			call.Stream{Remote: l.Phone.voice(), Codec: call.Clearmode, PayloadType: 120, ReceiveType: 97, RTCP: call.RTCPNextPort})
		equal(l, "the circuit's codec", l.relay.Path(c.voice()).Stream.Codec, call.Clearmode)
		l.hangUp(c.Expect(CON), d)

		d = l.Phone.Prepare("112").Offer(l.Phone.sdp("101 CLEARMODE/8000", sim.PCMA))
		c = l.Switch.ExpectIAM().Has(unrestricted).Has(sim.Param(isup.ParamUserServiceInformation, 0x88, 0x90)).Ring().Send(ANM)
		d.Expect(180).Formats().Expect(200).Formats("101 CLEARMODE/8000")
		d.Offer(l.Phone.sdp()).Expect(488)
		l.hangUp(c, d)

		c = l.Switch.Dial(1, "1632960001", unrestricted)
		l.Phone.ExpectInvite().Answer().ExpectBye()
		c.ExpectRelease(88)
		l.Switch.Dial(1, "1632960001", sim.Param(isup.ParamTransmissionMedium, 8)).ExpectRelease(65)
	})
}

func TestBadOffersAreRefused(t *testing.T) {
	inLab(t, func(l *lab) {
		good := l.Phone.sdp()
		for _, row := range []struct {
			offer  sipua.Content
			status sipua.Status
		}{
			{l.Phone.sdp("18 G729/8000"), 488},
			{l.Phone.sdp("8 G729/8000"), 488},
			{changed(good, "RTP/AVP", "RTP/SAVP"), 488},
			{changed(good, "m=audio 6000", "m=audio 0"), 488},
			{changed(good, "c=IN IP4 127.0.0.3", "c=IN IP4 224.0.0.1"), 488},
			{sim.SDP(netip.MustParseAddrPort("[::1]:6000"), sim.PCMA), 488},
			{changed(good, "c=IN IP4 127.0.0.3\r\n", ""), 400},
			{changed(good, "m=audio 6000", "m=audio 70000"), 400},
			{sipua.Content{Type: sipua.SDP, Body: []byte("hello")}, 400},
			{sipua.Content{Type: "text/plain", Body: good.Body}, 415},
		} {
			l.Phone.Prepare("112").Offer(row.offer).Expect(row.status).Header("Reason", "Q.850;cause=65")
		}
	})
}

func TestOffersAsPhonesWriteThem(t *testing.T) {
	inLab(t, func(l *lab) {
		good := l.Phone.sdp()
		for _, offer := range []sipua.Content{
			changed(good, "\r\n", "\n"),
			changed(good, "a=rtpmap:8 PCMA/8000\r\n", ""),
			changed(good, "PCMA/8000\r\n", "pcma/8000/1"),
			changed(good, "s=-", "s="),
			changed(good, "t=0 0\r\n", "b=AS:84\r\nt=0 0\r\na=X-nat:0\r\n"),
			changed(good, "s=-\r\nc=IN IP4 127.0.0.3\r\nt=0 0\r\n", "s=-\r\nt=0 0\r\nc=IN IP4 127.0.0.3\r\n"),
			changed(good, "o=- 1 1", "o=my phone 99999999999999999999999 1"),
			changed(good, "m=audio", "m=image 6004 udptl t38\r\nm=audio"),
		} {
			d := l.Phone.Prepare("112").Offer(offer)
			c := l.Switch.ExpectIAM().Send(ANM)
			l.assertTalking(c.voice(), l.Phone.voice())
			l.hangUp(c, d.Expect(200).Formats(sim.PCMA))
		}
	})
}

func TestOtherStreamsAreDeclinedInPlace(t *testing.T) {
	inLab(t, func(l *lab) {
		offer := changed(l.Phone.sdp(), "m=audio", "m=video 6002 RTP/AVP 31\r\nm=audio")
		offer.Body = append(offer.Body, "m=audio 6004 RTP/AVP 0\r\n"...)
		d := l.Phone.Prepare("112").Offer(offer)
		c := l.Switch.ExpectIAM().Send(ANM)
		l.hangUp(c, d.Expect(200).BodyHas("t=0 0\r\nm=video 0 RTP/AVP 31\r\nm=audio 2").BodyHas("\r\nm=audio 0 RTP/AVP 0\r\n"))
	})
}

func TestInviteWithoutAnOffer(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Prepare("112").Offer(sipua.Content{})
		c := l.Switch.ExpectIAM().Ring().Send(ANM)
		d.Expect(180).Formats().Expect(200, l.Phone.sdp(sim.PCMU)).Formats(sim.PCMA, sim.PCMU)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)

		d = l.Phone.Prepare("112").Offer(sipua.Content{})
		c = l.Switch.ExpectIAM().Send(ANM)
		d.Expect(200).ExpectBye()
		c.ExpectRelease(88)
	})
}

func TestReinviteMovesAndHoldsTheVoice(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		moved := netip.MustParseAddrPort("127.0.0.8:7000")
		d.Offer(changed(sim.SDP(moved, sim.PCMU), "t=0 0\r\n", "t=0 0\r\na=sendonly\r\n")).Expect(200).BodyHas("a=recvonly")
		equal(l, "muted on hold", l.relay.Path(moved).Stream.Mute, true)
		d.Offer(l.Phone.sdp("18 G729/8000")).Expect(488)
		l.assertHears(c.voice(), moved)
		d.Offer(sipua.Content{}).Expect(200, l.Phone.sdp())
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c.Expect(CPG).Has(heldNotice).Expect(CPG).Has(retrievedNotice), d)
	})
}

func TestNoFreePort(t *testing.T) {
	inLab(t, func(l *lab) {
		l.relay.SetFull(true)
		l.Phone.Dial("112").Expect(503).Header("Reason", "Q.850;cause=47")
		l.Switch.Dial(1, "1632960001").ExpectRelease(47)
	})
}
