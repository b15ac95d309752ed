package calls_test

import (
	"encoding/base64"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const telephoneEvents = "96 telephone-event/8000"

// attributed adds attributes to a description's last stream.
func attributed(c sipua.Content, attributes ...string) sipua.Content {
	c.Body = slices.Clone(c.Body)
	for _, a := range attributes {
		c.Body = append(c.Body, "a="+a+"\r\n"...)
	}
	return c
}

func (d *dialog) BodyLacks(text string) *dialog {
	d.phone.lab.Helper()
	if strings.Contains(string(d.last.Body), text) {
		d.phone.lab.Errorf("%q is in the body:\n%s", text, d.last.Body)
	}
	return d
}

func (p *phone) stream() call.Stream {
	p.lab.pass(0)
	return p.lab.relay.Path(p.voice()).Stream
}

// connectWith sets up an answered call to the switch from an offer.
func (p *phone) connectWith(offer sipua.Content) (*circuit, *dialog) {
	p.lab.Helper()
	d := p.Prepare("112").Offer(offer)
	return p.lab.Switch.ExpectIAM().Send(ANM), d.Expect(200)
}

func TestPacketSizes(t *testing.T) {
	const ms = time.Millisecond
	inLab(t, func(l *lab) {
		for attribute, want := range map[string]time.Duration{
			"ptime:10": 10 * ms, "ptime:30.0": 30 * ms, "ptime:25": 20 * ms, "maxptime:10": 10 * ms, "maxptime:150": 0, "ptime:soon": 0,
		} {
			c, d := l.Guest.connectWith(attributed(l.Guest.sdp(), attribute))
			equal(l, "the packets after "+attribute, l.Guest.stream().PacketTime, want)
			l.hangUp(c, d.BodyHas("a=ptime:20"))
		}
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().BodyHas("a=ptime:30").Answer()
		equal(l, "the packets by the key", l.Phone.stream().PacketTime, 30*ms)
		l.hangUp(c.Expect(CON), d)
	}, phoneKeys("packet_time: 30ms"))
}

func TestRTCPAndLatching(t *testing.T) {
	inLab(t, func(l *lab) {
		for attribute, want := range map[string]call.RTCP{"rtcp:6001 IN IP4 127.0.0.4": call.RTCPNextPort, "rtcp-mux": call.RTCPMux, "rtcp:7000": 0} {
			c, d := l.Guest.connectWith(attributed(l.Guest.sdp(), attribute))
			equal(l, "RTCP after "+attribute, l.Guest.stream().RTCP, want)
			equal(l, "rtcp-mux in the answer", strings.Contains(string(d.last.Body), "a=rtcp-mux"), want == call.RTCPMux)
			equal(l, "latching without the key", l.Guest.stream().LatchFrom.IsValid(), false)
			l.hangUp(c, d)
		}
		private := netip.MustParseAddrPort("10.0.0.7:6000")
		c, d := l.Phone.connectWith(sim.SDP(private, sim.PCMA))
		equal(l, "the address to latch from", l.relay.Path(private).Stream.LatchFrom, l.Phone.Address.Addr())
		l.hangUp(c, d)
	}, phoneKeys("nat: true"))
}

func TestKeysInINFO(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.Phone.connectWith(l.Phone.sdp(sim.PCMA, telephoneEvents))
		d.BodyLacks("telephone-event")
		equal(l, "keys by signalling", l.Phone.stream().KeysBySignalling, true)
		l.relay.Press(c.voice(), '#')
		d.ExpectRequest(sipua.INFO).Header("Content-Type", "application/dtmf-relay").BodyHas("Signal=#\r\nDuration=160\r\n")

		for _, row := range []struct {
			kind, body string
			status     sipua.Status
		}{
			{"application/dtmf-relay", "Signal=5\r\nDuration=250\r\n", 200},
			{"application/DTMF-Relay", "signal= 10\nduration=99999999999", 200},
			{"application/dtmf", "11", 200},
			{"application/dtmf", "d\r\n", 200},
			{"application/dtmf-relay", "Signal=16", 200},
			{"application/dtmf-relay", "Signal=55", 400},
			{"application/dtmf", "", 200},
			{"application/media_control+xml", "<picture_fast_update/>", 415},
		} {
			d.Request(sipua.INFO, sipua.Content{Type: row.kind, Body: []byte(row.body)})
			d.Expect(row.status)
		}
		equal(l, "the keys on the circuit", l.relay.Path(c.voice()).Pressed, "5*#D")
		l.hangUp(c, d)
	}, phoneKeys("dtmf: info"))
}

func TestKeysBetweenPeers(t *testing.T) {
	inLab(t, func(l *lab) {
		a := l.Phone.Dial("+44" + guestsNumber)
		b := l.Guest.ExpectInvite().BodyLacks("telephone-event").Reply(200, l.Guest.sdp(sim.PCMA, telephoneEvents))
		equal(l, "events for a peer that takes tones", l.Guest.stream().EventType, 0)
		a.Expect(200).Request(sipua.INFO, sipua.Content{Type: "application/dtmf", Body: []byte("1")})
		b.Request(sipua.INFO, sipua.Content{Type: "application/dtmf-relay", Body: []byte("Signal=2\r\nDuration=90")})
		a.Expect(200).ExpectRequest(sipua.INFO).BodyHas("Signal=2\r\nDuration=90\r\n")
		equal(l, "the guest's keys", l.relay.Path(l.Guest.voice()).Pressed, "1")
		a.Bye()
		b.Expect(200).ExpectBye()
	}, phoneKeys("dtmf: info"), guestKeys("dtmf: inband"), toGuest)
}

var (
	phonesKey = [30]byte([]byte("a key of sixteen, and its salt"))
	inlineKey = "inline:" + base64.StdEncoding.EncodeToString(phonesKey[:])
	tag80Key  = "crypto:1 AES_CM_128_HMAC_SHA1_80 " + inlineKey
)

func protected(c sipua.Content, keys ...string) sipua.Content {
	return attributed(changed(c, "RTP/AVP", "RTP/SAVP"), keys...)
}

// Key returns the gateway's, from the last description.
func (d *dialog) Key() (key [30]byte) {
	d.phone.lab.Helper()
	found := regexp.MustCompile(`inline:(\S+)`).FindSubmatch(d.last.Body)
	if found == nil {
		d.phone.lab.Fatalf("no key in the body:\n%s", d.last.Body)
	}
	if n, err := base64.StdEncoding.Decode(key[:], found[1]); err != nil || n != len(key) {
		d.phone.lab.Fatalf("the key is %s", found[1])
	}
	return key
}

func TestSRTPIsRequired(t *testing.T) {
	inLab(t, func(l *lab) {
		for _, offer := range []sipua.Content{
			l.Phone.sdp(),
			protected(l.Phone.sdp()),
			protected(l.Phone.sdp(), tag80Key+"|2^31|1:4"),
			protected(l.Phone.sdp(), tag80Key+" UNENCRYPTED_SRTP"),
			protected(l.Phone.sdp(), tag80Key[:len(tag80Key)-4]),
			protected(l.Phone.sdp(), "crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+strings.Repeat("A", 40)),
		} {
			l.Phone.Prepare("112").Offer(offer).Expect(488).Header("Reason", "Q.850;cause=65")
		}

		c, d := l.Phone.connectWith(protected(l.Phone.sdp(), "crypto:6 AEAD_AES_256_GCM "+inlineKey, "crypto:7 AES_CM_128_HMAC_SHA1_32 "+inlineKey+"|2^31"))
		key := d.BodyHas(" RTP/SAVP 8").BodyHas("a=crypto:7 AES_CM_128_HMAC_SHA1_32 ").Key()
		equal(l, "the keys", *l.Phone.stream().SRTP, call.SRTP{ShortTag: true, Local: key, Remote: phonesKey})
		d.Offer(l.Phone.sdp()).Expect(488)
		d.Offer(faxOffer(l.Phone, 14400)).Expect(488)
		d.Offer(sipua.Content{}).Expect(200, protected(l.Phone.sdp(), "crypto:7 AES_CM_128_HMAC_SHA1_32 "+inlineKey))
		equal(l, "our key in a new offer", d.Key(), key)
		equal(l, "the key kept for another suite", d.Offer(protected(l.Phone.sdp(), tag80Key)).Expect(200).Key() == key, false)
		l.hangUp(c, d)

		for _, answer := range []sipua.Content{l.Phone.sdp(), protected(l.Phone.sdp(), strings.Replace(tag80Key, ":1", ":2", 1))} {
			c = l.Switch.Dial(1, "1632960001")
			d = l.Phone.ExpectInvite().BodyHas(" RTP/SAVP 8")
			equal(l, "the same key as in another call", d.Key() == key, false)
			key = d.Key()
			d.Reply(200, answer).ExpectBye()
			c.ExpectRelease(88)
		}
		l.assertLogged("inline", 0)
	}, phoneKeys("srtp: required"))
}

func TestSRTPIsOptionalOrOff(t *testing.T) {
	inLab(t, func(l *lab) {
		for _, answer := range []sipua.Content{l.Phone.sdp(), attributed(l.Phone.sdp(), tag80Key)} {
			c := l.Switch.Dial(1, "1632960001")
			d := l.Phone.ExpectInvite().BodyHas(" RTP/AVP 8").BodyHas("a=crypto:1 AES_CM_128_HMAC_SHA1_80 ").Reply(200, answer)
			equal(l, "SRTP", l.Phone.stream().SRTP != nil, strings.Contains(string(answer.Body), "crypto"))
			d.Offer(protected(l.Phone.sdp(), tag80Key)).Expect(200).BodyHas(" RTP/SAVP 8")
			equal(l, "the keys", *l.Phone.stream().SRTP, call.SRTP{Local: d.Key(), Remote: phonesKey})
			d.Offer(l.Phone.sdp()).Expect(200).BodyHas(" RTP/AVP 8").BodyLacks("crypto")
			equal(l, "SRTP after a plain offer", l.Phone.stream().SRTP, nil)
			l.hangUp(c.Expect(CON), d)
		}
		c, d := l.Guest.connectWith(attributed(l.Guest.sdp(), tag80Key))
		equal(l, "SRTP where it is off", l.Guest.stream().SRTP, nil)
		l.hangUp(c, d.BodyLacks("crypto"))
	}, phoneKeys("srtp: optional"))
}

func faxOffer(p *phone, rate int) sipua.Content {
	c := changed(p.sdp(), "m=audio 6000 RTP/AVP 8\r\na=rtpmap:8 PCMA/8000", "m=image 6000 udptl t38")
	return attributed(c, "T38FaxVersion:0", fmt.Sprint("T38MaxBitRate:", rate), "X-private:1")
}

func (l *lab) assertCodecs(want call.Codec) {
	l.Helper()
	equal(l, "the peers' codecs", [2]call.Codec{l.Phone.stream().Codec, l.Guest.stream().Codec}, [2]call.Codec{want, want})
}

func TestT38CrossesBetweenPeers(t *testing.T) {
	inLab(t, func(l *lab) {
		a, b := l.connectPeers()
		b.Offer(changed(faxOffer(l.Guest, 14400), "m=image", "m=audio 0 RTP/AVP 8\r\nm=image"))
		a.ReplyToOffer(200, faxOffer(l.Phone, 9600)).BodyHas(" udptl t38\r\na=T38FaxVersion:0\r\na=T38MaxBitRate:14400\r\na=sendrecv").BodyLacks("m=audio")
		b.Expect(200).BodyHas("m=audio 0 RTP/AVP 8\r\nm=image 2").BodyHas("a=T38MaxBitRate:9600")
		l.assertCodecs(call.T38)
		l.assertTalking(l.Phone.voice(), l.Guest.voice())
		a.Offer(faxOffer(l.Phone, 9600)).Expect(200).BodyHas("m=image") // a refresh, of which the other hears nothing

		a.Offer(l.Phone.sdp())
		b.ReplyToOffer(200, l.Guest.sdp()).Formats(sim.PCMA, sim.PCMU)
		a.Expect(200).Formats(sim.PCMA)
		l.assertCodecs(call.PCMA)
		a.Bye()
		b.ExpectBye()
	}, toGuest)
}

func TestFaxStaysG711WhereT38IsRefused(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		d.Offer(faxOffer(l.Phone, 14400)).Expect(488)
		equal(l, "the codec", l.Phone.stream().Codec, call.PCMA)
		l.hangUp(c, d)
		l.Phone.Prepare("112").Offer(faxOffer(l.Phone, 14400)).Expect(488)

		a, b := l.connectPeers()
		a.Offer(faxOffer(l.Phone, 14400))
		b.ReplyToOffer(488)
		a.Expect(488).Offer(faxOffer(l.Phone, 14400))
		b.ReplyToOffer(200, changed(faxOffer(l.Guest, 14400), "6000", "0")).ReplyToOffer(200, l.Guest.sdp()).Formats(sim.PCMA, sim.PCMU)
		a.Expect(488)
		l.assertCodecs(call.PCMA)
		a.Bye()
		b.ExpectBye()
	}, toGuest)
}

func TestT38ThatIsAcceptedTooLateIsUndone(t *testing.T) {
	inLab(t, func(l *lab) {
		a, b := l.connectPeers()
		a.Offer(faxOffer(l.Phone, 14400))
		offer := b.Receive(sipua.INVITE, 0).last
		l.pass(20 * time.Second)
		a.Expect(488)
		b.replyTo(offer, 200, faxOffer(l.Guest, 14400)).ReplyToOffer(200, l.Guest.sdp()).Formats(sim.PCMA, sim.PCMU)
		l.assertCodecs(call.PCMA)

		a.Offer(faxOffer(l.Phone, 14400))
		offer = b.Receive(sipua.INVITE, 0).last
		b.Bye().replyTo(offer, 487, sipua.Content{})
		a.Expect(488).ExpectBye()
	}, toGuest)
}

func TestBothPeersAskForT38(t *testing.T) {
	inLab(t, func(l *lab) {
		a, b := l.connectPeers()
		a.Offer(faxOffer(l.Phone, 14400))
		b.ReplyToOffer(491).Offer(faxOffer(l.Guest, 9600)).Expect(200).BodyHas("T38MaxBitRate:14400")
		a.Expect(200).BodyHas("T38MaxBitRate:9600")
		l.assertCodecs(call.T38)
		a.Bye()
		b.ExpectBye()
	}, toGuest)
}

func TestCallEndsWhenItsVoiceHasStopped(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		d.Offer(attributed(l.Phone.sdp(), "sendonly")).Expect(200)
		l.relay.FallSilent(l.Phone.voice())
		l.pass(10 * time.Minute)
		c.Expect(CPG)
		l.assertQuiet()

		d.Offer(l.Phone.sdp()).Expect(200)
		l.pass(30 * time.Second)
		c.Expect(CPG).ExpectRelease(102)
		d.ExpectBye().Header("Reason", "Q.850;cause=102")
	}, section("media: {timeout: 30s}"))
}

// acknowledge sends the PRACK for the last response.
func (d *dialog) acknowledge(c sipua.Content) *dialog {
	d.phone.lab.Helper()
	d.Learn(d.last)
	d.Request(sipua.PRACK, with(c, fmt.Sprintf("RAck: %s %d INVITE", d.last.Header("RSeq"), d.last.CSeq)))
	return d.Expect(200)
}

func TestOurOfferGoesInAReliableResponse(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Prepare("112").Offer(headers("Require: 100rel"))
		c := l.Switch.ExpectIAM().Ring()
		d.Expect(180).Formats(sim.PCMA, sim.PCMU).acknowledge(l.Phone.sdp())
		l.assertHears(l.Phone.voice(), c.voice())
		c.Send(ANM)
		d.Expect(200).Formats()
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)

		d = l.Phone.Prepare("112").Offer(headers("Require: 100rel"))
		c = l.Switch.ExpectIAM().Ring()
		d.Expect(180).acknowledge(l.Phone.sdp("18 G729/8000")).Expect(503)
		c.ExpectRelease(88)
	})
}

func TestUpdateStartsAnInactiveSession(t *testing.T) {
	inLab(t, func(l *lab) {
		idle := attributed(l.Phone.sdp(), "inactive")
		d := l.Phone.Prepare("112").Offer(with(idle, "Require: 100rel"))
		c := l.Switch.ExpectIAM().Ring()
		d.Expect(180).BodyHas("a=inactive").acknowledge(sipua.Content{}).Request(sipua.UPDATE, l.Phone.sdp())
		d.Expect(200).BodyHas("a=sendrecv")
		c.Send(ANM)
		equal(l, "muted", l.Phone.stream().Mute, false)
		l.hangUp(c, d.Expect(200).Formats())

		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(183, with(idle, "Require: 100rel", "RSeq: 1")).ExpectRequest(sipua.PRACK)
		c.Expect(ACM).Event(isup.EventProgress)
		d.Request(sipua.UPDATE, l.Phone.sdp())
		d.Expect(200).BodyHas("a=sendrecv")
		c.Expect(CPG).Event(isup.EventInBand)
		l.assertHears(c.voice(), l.Phone.voice())
		d.Reply(200, idle) // it repeats its first answer
		equal(l, "muted", l.Phone.stream().Mute, false)
		l.hangUp(c.Expect(ANM), d)
	})
}
