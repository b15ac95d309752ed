package calls_test

import (
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

const establishes = "Continue EstablishTemporaryConnection"

// assist takes a temporary connection as far as the server's voice.
func (l *lab) assist(in *transaction, server *dialog) *circuit {
	l.Helper()
	c := l.Switch.Dial(1, operation[*inap.EstablishTemporaryConnection](in.Expect(establishes)).Address.Digits).Expect(CON)
	server.ExpectReinvite("sendrecv")
	l.assertTalking(c.voice(), l.Phone.voice())
	return c
}

func TestAnnouncementThenOnward(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		invite := server.last
		c := l.assist(in, server.Answer())

		back := server.SendBack(invite, "+441632960002")
		in.Expect("Continue DisconnectForwardConnection RequestReportBCSMEvent Connect").To("1632960002")
		c.Release(16).Expect(RLC)
		server.ExpectReinvite("inactive")
		equal(l, "ports", l.relay.Ports(), 0)

		// The target is busy, and the server has something more to say.
		in.Continue(request(inap.OCalledPartyBusy, 17))
		back.Expect(486)
		l.expires(time.Second)
		c = l.assist(in, server)
		server.Bye()
		in.Expect("End DisconnectForwardConnection ReleaseCall")
		c.ExpectRelease(16)
	}, triggers)
}

func TestCallerLeavesAnAnnouncement(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		l.assist(in, server.Answer()).Release(16).Expect(RLC)
		server.ExpectBye()
		in.Expect(releases)
	}, triggers)
}

func TestSwitchWithoutTemporaryConnections(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		invite := server.last
		server.Answer()
		in.Expect("End Connect").To("1632960900")
		c := l.Switch.Dial(1, "1632960900").Expect(CON)
		server.ExpectReinvite("sendrecv")
		l.assertTalking(c.voice(), l.Phone.voice())

		back := server.SendBack(invite, "+441632960002")
		l.Switch.ExpectIAM().Release(17).Expect(RLC)
		back.Expect(486)
		l.hangUp(c, server)
	}, triggers, edit{"in:\n", "in:\n  temporary_connection: false\n"})
}

func TestRedirectionToASIPAddress(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		server.Reply(302, headers("Contact: <sip:1001@unknown.example>, <sip:desk@127.0.0.4>"))
		in.Expect("End Connect").To("1632960900")
		c := l.Switch.Dial(1, "1632960900")
		d := l.Guest.ExpectInvite().URI("sip:desk@127.0.0.4").BodyHas("a=sendrecv").Header("Route", "").Reply(180).Answer()
		l.assertTalking(c.voice(), l.Guest.voice())
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
	}, triggers)
}

func TestCallSentBackToASIPAddress(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		back := server.SendBack(server.last, "sip:desk@127.0.0.4")
		desk := l.Guest.ExpectInvite().Reply(180)
		back.Expect(180)
		server.Reply(180)
		in.Expect("End Connect").To("1632960900")
		c := l.Switch.Dial(1, "1632960900").Expect(ACM)
		equal(l, "the ringing tone", l.relay.Path(c.voice()).Ringing, true)
		desk.Answer()
		back.Expect(200)
		server.Answer().ExpectReinvite("sendrecv")
		c.Expect(ANM)
		l.assertHears(c.voice(), l.Phone.voice())
		l.hangUp(c, server)
		back.Bye()
		desk.ExpectBye()
	}, triggers)
}

func TestAnchoredCallForksInParallel(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Switch.Begin(inap.CS1, initialDP(12)).Expect("End Connect").To("1632960900")
		l.assertQuiet()
		caller := l.Switch.Dial(4, "1632960900")
		server := l.Phone.ExpectInvite().URI("sip:+448001234567@127.0.0.3:5060;user=phone").BodyHas("a=sendrecv")
		home, work := server.SendBack(server.last, "+441632960002"), server.SendBack(server.last, "+441632960003")
		atHome, atWork := l.Switch.ExpectIAM().Ring(), l.Switch.ExpectIAM().Send(ANM)
		work.Expect(200).BodyHas("a=sendrecv")
		home.Expect(180).GiveUp()
		atHome.ExpectRelease(16)
		server.Answer()
		l.hangUp(caller.Expect(CON), server)
		work.Bye()
		atWork.ExpectRelease(16)

		l.Switch.Begin(inap.CS1, initialDP(12)).Expect("End Connect").To("1632960901")
		caller = l.Switch.Dial(4, "1632960901")
		l.Phone.ExpectInvite().Reply(302, headers("Contact: <tel:+441632960002>"))
		callee := l.Switch.ExpectIAM().Send(ANM)
		l.assertTalking(caller.voice(), callee.voice())
		caller.Expect(CON).Release(16).Expect(RLC)
		callee.ExpectRelease(16)
	}, triggers)
}

func TestRoutingNumbersFailCleanly(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Switch.Dial(1, "1632960900").ExpectRelease(1)

		late, lateServer := l.trigger(10)
		lateServer.Answer()
		refusing, refusingServer := l.trigger(10)
		refusingServer.Answer()
		unlucky, unluckyServer := l.trigger(10)
		unluckyServer.Answer().ExpectBye()
		unlucky.Expect(releases).Cause(47)
		l.Guest.Dial("+441632960900").Expect(404) // only a trunk can bring the call

		id := refusing.Expect(establishes).last.Components[0].ID
		refusing.Send(tcap.Continue, tcap.Component{Type: tcap.Error, ID: id, Error: tcap.LocalCode(int(inap.ETCFailed))}).Expect(releases)
		refusingServer.ExpectBye()

		l.pass(10 * time.Second)
		late.Expect(establishes).Expect("Continue ResetTimer").Expect("End DisconnectForwardConnection ReleaseCall").Cause(102)
		lateServer.ExpectBye()
	}, triggers)
}

func TestOurReinviteMeetsTheirs(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		server.Answer()
		in.Expect(establishes)
		c := l.Switch.Dial(1, "1632960900").Expect(CON)
		ours := server.Receive(sipua.INVITE, 0).last
		server.Offer(l.Phone.sdp()).Expect(491)
		l.Phone.Respond(ours, 491)
		server.Receive(sipua.ACK, 0)
		l.expires(2100 * time.Millisecond)
		l.pass(1900 * time.Millisecond)
		server.ExpectReinvite("sendrecv")
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, server)
		in.Expect(releases)
	}, triggers, edit{"service_key: 10, to", "service_key: 10, timeout: 5s, to"})
}
