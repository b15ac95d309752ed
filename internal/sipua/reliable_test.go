package sipua

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// withSDP gives a message a session description.
func withSDP(text string) string {
	text = strings.Replace(text, "Content-Length: 0\r\n", "", 1)
	return strings.TrimSuffix(text, "\r\n") + "Content-Type: application/sdp\r\nContent-Length: 3\r\n\r\nv=0"
}

func prack(cseq int, of packet) string {
	return theirRequest(PRACK, cseq, decimal(uint32(cseq)), of.To.Tag, "RAck: "+of.Header("RSeq")+" 1 INVITE")
}

func (l *lab) offerWithSDP(headers ...string) string {
	l.Helper()
	l.receive(withSDP(theirRequest(INVITE, 1, "invite", "", headers...)))
	l.expect("100")
	return l.session.localTag
}

func TestOurProvisionalResponsesWaitForEachPRACK(t *testing.T) {
	l := newLab(t, TCP)
	tag := l.offerWithSDP("k: timer, 100REL")
	l.session.Respond(SessionProgress, described)
	l.session.Respond(Ringing, Content{})
	l.session.Respond(OK, described)
	progress := l.expect("183")
	l.has(progress, "Require: 100rel")
	l.wait(2 * time.Second)
	l.expectRepeats(progress, 0.5, 1.5)
	l.receive(theirRequest(PRACK, 2, "wrong", tag, "RAck: "+progress.Header("RSeq")+" 2 INVITE"))
	l.expect("481")
	l.expectNothing()

	// The 180 has no description, so the 200 need not wait for its PRACK, which is still taken.
	l.receive(prack(3, progress))
	l.has(l.expect("200"), "CSeq: 3 PRACK")
	ringing := l.expect("180")
	if first, _ := progress.interval("RSeq"); ringing.Header("RSeq") != decimal(first+1) {
		t.Errorf("RSeq %s follows %d", ringing.Header("RSeq"), first)
	}
	l.has(l.expect("200"), "CSeq: 1 INVITE")
	l.receive(theirRequest(ACK, 1, "ack", tag))
	l.receive(prack(4, ringing))
	l.expect("200")
	l.receive(prack(5, ringing))
	l.expect("481")
	l.wait(time.Hour)
	l.expectNothing()
	l.hears("ACK")
}

func TestMissingPRACKEndsTheCall(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.offerWithSDP("Require: 100rel")
	l.session.Respond(Ringing, Content{})
	l.wait(patience)
	l.expectRepeats(l.expect("180"), 0.5, 1.5, 3.5, 7.5, 15.5, 31.5)
	l.expect("500")
	l.receive(theirRequest(ACK, 1, "invite", tag))
	l.hears("ended by 408")
	l.assertIdle()
}

func TestRefusalOvertakesAHeldAnswer(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.offerWithSDP("Supported: 100rel")
	l.session.Respond(SessionProgress, described)
	l.session.Respond(OK, described)
	l.expect("183")
	l.receive(theirRequest(CANCEL, 1, "invite", ""))
	l.expect("200")
	l.expect("487")
	l.receive(theirRequest(ACK, 1, "invite", tag))
	l.hears("ended by CANCEL")
	l.assertIdle()
}

func TestOffersInPRACKAndProvisionalResponses(t *testing.T) {
	for _, inviteOffers := range []bool{false, true} {
		l := newLab(t, UDP)
		if inviteOffers {
			l.offerWithSDP("Supported: 100rel")
			l.reinvite = func() Status { return 0 }
		} else {
			l.offer("Supported: 100rel")
			if l.session.Respond(Ringing, Content{}); l.expect("180").Header("RSeq") != "" {
				t.Error("a reliable response went ahead of our offer")
			}
		}
		l.session.Respond(SessionProgress, described)
		l.receive(withSDP(prack(2, l.expect("183"))))
		l.hears("PRACK")
		l.session.AnswerChange(OK, described)
		if got := l.expect("200").describes(); got != inviteOffers {
			t.Errorf("the 200 to PRACK has a description: %t", got)
		}
		if l.session.Respond(OK, described); l.expect("200").describes() {
			t.Error("the 200 has a description after the exchange was over")
		}
	}
}

func TestReliabilityByPolicy(t *testing.T) {
	for _, c := range []struct {
		policy             Reliability
		header, want, line string
		ours               []string
	}{
		{ReliableAlways, "Supported: timer", "421", "Require: 100rel", []string{"100rel", "timer", "100rel"}},
		{ReliableNever, "Require: 100rel", "420", "Unsupported: 100rel", []string{"timer"}},
		{ReliableNever, "Supported: 100rel", "100", "CSeq: 1 INVITE", []string{"timer"}},
		{ReliableIfSupported, "Supported: path", "100", "CSeq: 1 INVITE", []string{"100rel", "timer"}},
	} {
		l := newLab(t, UDP)
		l.policy.Reliability = c.policy
		l.receive(theirRequest(INVITE, 1, "b", "", c.header))
		if l.has(l.expect(c.want), c.line); l.session != nil && l.session.Reliable() {
			t.Errorf("%+v is reliable", c)
		}
		invite := l.dial()
		if got := append(invite.List("Supported"), invite.List("Require")...); !slices.Equal(got, c.ours) {
			t.Errorf("%+v: our INVITE lists %q", c, got)
		}
	}
}

func TestEachForkHasItsOwnSequence(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	reliably := func(tag, rseq string) {
		l.reply(invite, Ringing, tag, "Require: 100rel", "RSeq: "+rseq, "Contact: <sip:192.0.2."+tag+">")
	}
	expectPRACK := func(tag, cseq, rseq string) {
		t.Helper()
		p := l.expect("PRACK")
		l.has(p, "To: <sip:200@192.0.2.2>;tag="+tag, "Call-ID: call", "CSeq: "+cseq+" PRACK", "RAck: "+rseq+" 1 INVITE")
		l.goesTo(p, "UDP 192.0.2."+tag+":5060")
		l.reply(p, OK, "")
	}
	reliably("3", "70")
	expectPRACK("3", "2", "70")
	reliably("4", "9")
	expectPRACK("4", "2", "9")
	reliably("3", "70")
	reliably("3", "72")
	l.expectNothing()
	reliably("3", "71")
	expectPRACK("3", "3", "71")
	l.hears("180", "180", "180")

	l.reply(invite, OK, "4")
	l.has(l.expect("ACK"), "CSeq: 1 ACK")
	l.reply(invite, OK, "3")
	l.has(l.expect("ACK"), "CSeq: 1 ACK")
	bye := l.expect("BYE")
	l.has(bye, "To: <sip:200@192.0.2.2>;tag=3", "Call-ID: call", "CSeq: 4 BYE")
	l.reply(bye, OK, "")
	l.session.Hangup(Content{})
	bye = l.expect("BYE")
	l.has(bye, "To: <sip:200@192.0.2.2>;tag=4", "Call-ID: call", "CSeq: 3 BYE")
	l.reply(bye, OK, "")
	l.hears("200")
	l.assertIdle()
}

func TestOffersThatComeTooEarly(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.offerWithSDP()
	update := func(cseq int, tag, want string) {
		t.Helper()
		l.receive(withSDP(theirRequest(UPDATE, cseq, decimal(uint32(cseq)), tag)))
		l.expect(want)
	}
	update(2, tag, "500") // we owe an answer
	l.session.Respond(SessionProgress, described)
	l.expect("183")
	update(3, tag, "200")
	l.hears("UPDATE")

	l = newLab(t, UDP)
	invite := l.dial()
	tag = invite.From.Tag
	update(1, tag, "481") // there is no dialog yet
	l.reply(invite, Ringing, "peer")
	update(2, tag, "491") // they owe one
	l.receive(withSDP(theirResponse(invite, SessionProgress, "peer")))
	update(3, tag, "200")
	l.hears("180", "183", "UPDATE")
}

func TestAnswerThatIsPutOff(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.establish()
	l.reinvite = func() Status { return 0 }
	l.receive(withSDP(theirRequest(INVITE, 2, "2", tag)))
	l.expect("100")
	l.session.Reinvite(l.Refresh())
	l.receive(withSDP(theirRequest(UPDATE, 3, "3", tag)))
	l.expect("500")
	l.session.AnswerChange(OK, described)
	l.expect("200")
	l.expectNothing()
	l.receive(theirRequest(ACK, 2, "ack", tag))
	l.reply(l.expect("INVITE"), OK, "")
	l.expect("ACK")

	l.receive(withSDP(theirRequest(UPDATE, 4, "4", tag)))
	l.receive(theirRequest(BYE, 5, "5", tag))
	l.expect("200")
	l.has(l.expect("487"), "CSeq: 4 UPDATE")
	l.hears("INVITE", "ACK", "200", "UPDATE", "ended by BYE")
	l.assertIdle()
}

func TestInfoGoesInTurn(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	l.session.Info(With("Subject", "1"))
	l.session.Info(With("Subject", "2"))
	l.reply(invite, Trying, "")
	l.expectNothing()
	l.reply(invite, SessionProgress, "peer", "Contact: <sip:192.0.2.3>")
	for _, subject := range []string{"1", "2"} {
		info := l.expect("INFO")
		l.has(info, "Subject: "+subject)
		l.goesTo(info, "UDP 192.0.2.3:5060")
		l.expectNothing()
		l.reply(info, OK, "")
	}
	l.receive(theirRequest(INFO, 1, "info", invite.From.Tag))
	l.expect("200")
	l.hears("100", "183", "INFO")
}
