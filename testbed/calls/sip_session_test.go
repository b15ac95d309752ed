package calls_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// voipKeys adds keys to the peer that the lab's Phone is.
func voipKeys(keys string) edit { return edit{"{name: voip, ", "{name: voip, " + keys + ", "} }

// confirm sends the PRACK for the last response.
func (d *dialog) confirm(c ...sipua.Content) *dialog {
	d.phone.lab.Helper()
	d.Header("Require", "100rel").Learn(d.last)
	d.Request(sipua.PRACK, with(first(c), fmt.Sprintf("RAck: %s %d INVITE", d.last.Header("RSeq"), d.last.CSeq)))
	return d.Expect(200)
}

// branch is another fork of the same INVITE.
func (d *dialog) branch(invite *sipua.Message) *dialog {
	return &dialog{Dialog: d.Phone.Take(invite), phone: d.phone}
}

func TestSIPCallerConfirmsProgress(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Dial("+441632960002", "Supported: 100rel")
		c := l.Switch.ExpectIAM().Ring().Send(ANM)
		d.Expect(180)
		l.assertQuiet() // the 200 waits
		d.confirm().Expect(200)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)

		d = l.Phone.Dial("+441632960002", "Require: 100rel")
		c = l.Switch.ExpectIAM().Ring()
		l.pass(32 * time.Second)
		c.ExpectRelease(102)
		l.Phone.inbox = l.Phone.inbox[len(l.Phone.inbox)-1:] // after the 180 and its repeats
		d.Expect(500)
	})
}

func TestSIPOfferGoesInAReliableResponse(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Prepare("+441632960002").Offer(headers("Require: 100rel"))
		c := l.Switch.ExpectIAM().Ring()
		d.Expect(180).BodyHas("m=audio").confirm(l.Phone.sdp())
		l.assertHears(l.Phone.voice(), c.voice())
		c.Send(ANM)
		equal(l, "the 200's body", string(d.Expect(200).last.Body), "")
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	})
}

func TestSIPUpdateMovesEarlyMedia(t *testing.T) {
	moved := netip.MustParseAddrPort("127.0.0.3:7000")
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Header("Require", "100rel")
		d.Reply(183, with(l.Phone.sdp(), "Require: 100rel", "RSeq: 7")).ExpectRequest(sipua.PRACK).Header("RAck", "7 1 INVITE")
		d.Request(sipua.UPDATE, sim.SDP(moved, sim.PCMA))
		d.Expect(200).Formats(sim.PCMA)
		l.assertHears(c.voice(), moved)
		d.Reply(200)
		l.assertTalking(c.voice(), moved)
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
	}, voipKeys("prack: required"))
}

func TestSIPForkThatAnswersBringsItsOwnMedia(t *testing.T) {
	other := netip.MustParseAddrPort("127.0.0.3:7000")
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		a := l.Phone.ExpectInvite()
		b := a.branch(a.last)
		a.Reply(183, l.Phone.sdp())
		b.Reply(183, sim.SDP(other, sim.PCMU))
		l.assertHears(c.voice(), other)
		a.Reply(200)
		b.Reply(200).ExpectBye()
		l.assertTalking(c.voice(), l.Phone.voice())
		l.Switch.inbox = l.Switch.inbox[len(l.Switch.inbox)-1:] // after the progress
		l.hangUp(c.Expect(ANM), a)
	})
}

func TestSIPSessionTimer(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Header("Session-Expires", "120")
		offer := d.last.Body
		d.Reply(180).Answer()
		c.Expect(ACM).Expect(ANM)
		for range 3 {
			l.pass(time.Minute)
			refresh := d.Receive(sipua.INVITE, 0).Header("Session-Expires", "120;refresher=uac").last
			equal(l, "whether the refresh repeats the offer", bytes.Equal(refresh.Body, offer), true)
			l.Phone.Send(refresh.Response(200, "", l.Phone.sdp()))
			d.Receive(sipua.ACK, 0)
		}
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)

		d = l.Phone.Dial("+441632960002", "Supported: timer")
		c = l.Switch.ExpectIAM().Ring().Send(ANM)
		d.Expect(180).Expect(200).Header("Session-Expires", "120;refresher=uac")
		l.pass(88 * time.Second)
		d.ExpectBye()
		c.ExpectRelease(102)
	}, voipKeys("session_timer: 2m"))
}

func TestSIPRedirects(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(302, headers("Contact: <sip:last@127.0.0.4>;q=0.1, <sip:first@127.0.0.9>;q=0.9"))
		l.Guest.ExpectInvite().URI("sip:last@127.0.0.4").Reply(486) // nobody is at the first
		c.ExpectRelease(17)

		c = l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(301, headers("Contact: <tel:+441632960002>"))
		l.Switch.ExpectIAM().Release(17).Expect(RLC)
		c.ExpectRelease(17)

		c = l.Switch.Dial(1, "1632960001")
		for range 6 {
			l.Phone.ExpectInvite().Reply(302, headers("Contact: <sip:again@127.0.0.3>"))
		}
		c.ExpectRelease(25)
	})
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(302, headers("Contact: <sip:desk@127.0.0.4>"))
		c.ExpectRelease(31)
	}, voipKeys("follow_redirects: false"))
}

func TestSIPPeerBehindNAT(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Phone.Address = netip.MustParseAddrPort("10.0.0.1:5099") // in Via and Contact
		d := l.Phone.Dial("+441632960002")
		c := l.Switch.ExpectIAM().Ring().Send(ANM)
		l.hangUp(c, d.Expect(180).Expect(200))

		l.hangUp(l.connectFromSwitch())
	}, voipKeys("nat: true"))
}

func TestSIPOverIPv6(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Phone = l.phoneAt(sipua.UDP, "[2001:db8::3]:5060")
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().URI("sip:+441632960001@[2001:db8::3]:5060;user=phone").Header("Contact", "<sip:[::1]:5060>")
		d.BodyHas("c=IN IP6 ::1").Reply(180).Answer()
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
		l.hangUp(l.connectFromPhone())
	}, edit{"[udp:127.0.0.1, tcp:127.0.0.1]", `"udp:[::1]"`}, edit{"address: 127.0.0.3", `address: "2001:db8::3"`}, section(`media: {address: "::1"}`))
}
