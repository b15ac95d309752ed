package sipua

import (
	"net/netip"
	"strconv"
	"testing"
	"time"
)

func TestCallThatWePlace(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.has(invite, "Max-Forwards: 9")
	l.has(invite, "Contact: <sip:192.0.2.1:5060>")
	l.reply(invite, Ringing, "a")
	l.reply(invite, OK, "a", "Contact: <sip:b@192.0.2.3:5070>")
	l.hears("180", "200")
	ack := l.expect("ACK")
	l.has(ack, "ACK sip:b@192.0.2.3:5070 SIP/2.0")
	l.has(ack, "To: <sip:200@192.0.2.2>;tag=a", "Call-ID: call", "CSeq: 1 ACK")
	l.goesTo(ack, "UDP 192.0.2.3:5070")
	if ack.via.branch == invite.via.branch {
		t.Error("the ACK of a 2xx has the INVITE's branch")
	}

	l.reply(invite, Ringing, "a") // overtaken by the 200
	l.session.Hangup(With("Reason", "Q.850;cause=16"))
	l.session.Hangup(Content{})
	bye := l.expect("BYE")
	l.has(bye, "CSeq: 2 BYE", "Reason: Q.850;cause=16")
	l.reply(bye, OK, "")

	// The ACK keeps the INVITE's number, whatever has been sent since.
	l.reply(invite, OK, "a")
	l.expectRepeats(ack, 0)
	l.assertIdle()
}

func TestCalleeHangsUp(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.reply(invite, OK, "peer")
	l.expect("ACK")
	l.receive(theirRequest(BYE, 0, "bye", invite.From.Tag))
	l.expect("200")
	l.hears("200", "ended by BYE")
	l.assertIdle()
}

func TestUnansweredInviteTimesOut(t *testing.T) {
	for p, repeats := range map[Protocol][]float64{UDP: {0.5, 1.5, 3.5, 7.5, 15.5, 31.5}, TCP: nil} {
		l := newLab(t, p)
		invite := l.dial()
		l.wait(32*time.Second - 1)
		l.expectRepeats(invite, repeats...)
		l.hears()
		l.wait(1)
		l.hears("ended by 408")
		l.assertIdle()
	}
}

func TestRingingHasNoTimerOfItsOwn(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.reply(invite, Trying, "")
	l.wait(time.Hour)
	l.reply(invite, OK, "a")
	l.expect("ACK")
	l.hears("100", "200")
}

func TestRefusalIsAcknowledgedInItsTransaction(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.reply(invite, 486, "a", "Contact: <sip:192.0.2.9>")
	ack := l.expect("ACK")
	l.has(ack, "ACK sip:200@192.0.2.2 SIP/2.0", "Via: "+invite.Header("Via"))
	l.has(ack, "To: <sip:200@192.0.2.2>;tag=a", "Call-ID: call", "CSeq: 1 ACK")
	l.wait(31 * time.Second)
	l.reply(invite, 486, "a")
	l.expectRepeats(ack, 31)
	l.hears("ended by 486")
	l.assertIdle()
}

func TestTransportFailureIs503(t *testing.T) {
	l := newLab(t, TCP)
	l.dial().failed()
	l.wait(0)
	l.hears("ended by 503")
	l.assertIdle()
}

func TestCancelWaitsForAProvisionalResponse(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.session.Hangup(With("Reason", "Q.850;cause=31"))
	l.wait(time.Second)
	l.expectRepeats(invite, 0.5)
	l.expectNothing()

	l.reply(invite, Trying, "")
	l.reply(invite, Ringing, "a")
	cancel := l.expect("CANCEL")
	l.has(cancel, "CANCEL sip:200@192.0.2.2 SIP/2.0", "Via: "+invite.Header("Via"))
	l.has(cancel, "To: <sip:200@192.0.2.2>", "Call-ID: call", "CSeq: 1 CANCEL", "Reason: Q.850;cause=31")
	l.reply(cancel, OK, "a")
	l.reply(invite, Terminated, "a")
	l.expect("ACK")
	l.assertIdle()
}

func TestCancelCrossingTheAnswer(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.reply(invite, Ringing, "a")
	l.hears("180")
	l.session.Hangup(With("Reason", "Q.850;cause=16"))
	cancel := l.expect("CANCEL")
	l.reply(invite, OK, "a")
	l.expect("ACK")
	bye := l.expect("BYE")
	l.has(bye, "Reason: Q.850;cause=16")
	l.reply(cancel, NoSuchCall, "a")
	l.reply(bye, OK, "")
	l.assertIdle()
}

func TestAnswerBeforeWeCouldCancel(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.session.Hangup(Content{})
	l.reply(invite, OK, "a")
	l.expect("ACK")
	l.reply(l.expect("BYE"), OK, "")
	l.assertIdle()
}

func TestCancelThatHasNoEffect(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.reply(invite, Ringing, "a")
	l.hears("180")
	l.session.Hangup(Content{})
	l.reply(l.expect("CANCEL"), OK, "a")
	l.reply(invite, Ringing, "a")
	l.wait(32 * time.Second)
	l.assertIdle()
}

func TestSecondForkIsAcknowledgedAndEnded(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.reply(invite, OK, "a", "Contact: <sip:192.0.2.3>")
	l.expect("ACK")
	l.reply(invite, OK, "b", "Contact: <sip:192.0.2.4>")
	ack, bye := l.expect("ACK"), l.expect("BYE")
	for _, p := range []packet{ack, bye} {
		l.has(p, "To: <sip:200@192.0.2.2>;tag=b")
		l.goesTo(p, "UDP 192.0.2.4:5060")
	}
	l.reply(bye, OK, "")
	l.reply(invite, OK, "b")
	l.expectRepeats(ack, 0)
	l.hears("200")

	l.session.Hangup(Content{})
	bye = l.expect("BYE")
	l.has(bye, "To: <sip:200@192.0.2.2>;tag=a", "Call-ID: call", "CSeq: 2 BYE")
	l.goesTo(bye, "UDP 192.0.2.3:5060")
	l.reply(bye, OK, "")
	l.assertIdle()
}

func TestAnswersAfterARefusalAreEndedUpToALimit(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.reply(invite, 603, "a")
	l.expect("ACK")
	l.hears("ended by 603")
	for fork := range maxForks {
		l.reply(invite, OK, strconv.Itoa(fork))
		l.expect("ACK")
		l.reply(l.expect("BYE"), OK, "")
	}
	l.reply(invite, OK, "more")
	l.assertIdle()
}

func TestByeIsRepeated(t *testing.T) {
	l := newLab(t, UDP)
	l.establish()
	l.session.Hangup(Content{})
	l.wait(32 * time.Second)
	l.expectRepeats(l.expect("BYE"), upToT2...)
	l.assertIdle()

	l = newLab(t, UDP)
	l.establish()
	l.session.Hangup(Content{})
	bye := l.expect("BYE")
	l.reply(bye, Trying, "")
	l.wait(9 * time.Second)
	l.expectRepeats(bye, 0.5, 4.5, 8.5)
	l.reply(bye, OK, "")
	l.assertIdle()
}

func TestRouteSets(t *testing.T) {
	const contact = "Contact: <sip:b?c@192.0.2.9?Subject=x>"
	for name, c := range map[string]struct {
		weCall    bool
		recorded  []string
		uri, next string
		routes    []string
	}{
		"none": {false, nil, "sip:b?c@192.0.2.9", "UDP 192.0.2.9:5060", nil},
		"loose, as callee": {
			false, []string{`Record-Route: "a, b" <sip:192.0.2.3;lr>;x=1, <sip:192.0.2.4;lr>`, "Record-Route: <sip:192.0.2.5;lr>"},
			"sip:b?c@192.0.2.9", "UDP 192.0.2.3:5060",
			[]string{`Route: "a, b" <sip:192.0.2.3;lr>;x=1`, "Route: <sip:192.0.2.4;lr>", "Route: <sip:192.0.2.5;lr>"},
		},
		"loose, as caller": {
			true, []string{"Record-Route: <sip:192.0.2.3;lr>, <sip:192.0.2.4:5070;transport=TCP;LR=on>"},
			"sip:b?c@192.0.2.9", "TCP 192.0.2.4:5070",
			[]string{"Route: <sip:192.0.2.4:5070;transport=TCP;LR=on>", "Route: <sip:192.0.2.3;lr>"},
		},
		"strict": {
			false, []string{"Record-Route: <sip:192.0.2.3?a=b>, <sip:192.0.2.4;lr>"},
			"sip:192.0.2.3", "UDP 192.0.2.3:5060",
			[]string{"Route: <sip:192.0.2.4;lr>", "Route: <sip:b?c@192.0.2.9>"},
		},
		"a name": {
			false, []string{"Record-Route: <sip:proxy.example;lr>"},
			"sip:b?c@192.0.2.9", "UDP 192.0.2.7:5060", []string{"Route: <sip:proxy.example;lr>"},
		},
		"a name with no address": {
			false, []string{"Record-Route: <sip:gone.example;lr>"},
			"sip:b?c@192.0.2.9", "UDP 192.0.2.2:5060", []string{"Route: <sip:gone.example;lr>"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t, UDP)
			l.hosts = map[string][]netip.Addr{"proxy.example": {netip.MustParseAddr("2001:db8::7"), netip.MustParseAddr("192.0.2.7")}}
			if c.weCall {
				l.reply(l.dial(), OK, "a", append(c.recorded, contact)...)
				l.goesTo(l.expect("ACK"), c.next)
			} else {
				l.establish(append(c.recorded, contact)...)
			}
			l.wait(0)
			l.session.Hangup(Content{})
			bye := l.expect("BYE")
			l.goesTo(bye, c.next)
			l.has(bye, "BYE "+c.uri+" SIP/2.0")
			l.has(bye, append(c.routes, "From: "+bye.Header("From"))...)
			if got := bye.List("Route"); len(got) != len(c.routes) {
				t.Errorf("routes %q", got)
			}
		})
	}
}

func TestDialogKeepsItsConnection(t *testing.T) {
	l := newLab(t, TCP)
	l.flow.Remote = netip.MustParseAddrPort("192.0.2.2:40000")
	l.establish("Contact: <sip:192.0.2.2:5080;transport=tcp>")
	l.session.Hangup(Content{})
	bye := l.expect("BYE")
	l.goesTo(bye, "TCP 192.0.2.2:40000")
	if bye.Flow.Redial.String() != "192.0.2.2:5080" {
		t.Errorf("without the connection it would go to %v", bye.Flow.Redial)
	}
}

func TestAdvertisedAddress(t *testing.T) {
	l := newLab(t, TCP)
	l.agent.Advertise = netip.MustParseAddr("198.51.100.1")
	invite := l.dial()
	l.has(invite, "Via: SIP/2.0/TCP 198.51.100.1:5060;branch="+invite.via.branch+";rport")
	l.has(invite, "Contact: <sip:198.51.100.1:5060;transport=tcp>")
}
