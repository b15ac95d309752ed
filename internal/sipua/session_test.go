package sipua

import (
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestCallThatWeTake(t *testing.T) {
	l := newLab(t, UDP)
	invite := theirRequest(INVITE, 1, "invite", "", "Timestamp: 54", "Record-Route: <sip:192.0.2.2;lr>")
	l.receive(invite)
	trying := l.expect("100")
	l.has(trying, "Timestamp: 54")
	l.has(trying, "To: <sip:100@192.0.2.1>")
	l.session.Respond(Ringing, Content{})
	ringing := l.expect("180")
	l.receive(invite)
	l.expectRepeats(ringing, 0)

	const body = "\x00\r\n\r\n\xff"
	l.session.Respond(OK, Content{Type: "application/isup", Body: []byte(body)})
	answer := l.expect("200")
	l.has(answer, "Record-Route: <sip:192.0.2.2;lr>")
	l.has(answer, "To: <sip:100@192.0.2.1>;tag="+ringing.To.Tag)
	if !strings.HasSuffix(answer.text, "Content-Type: application/isup\r\nContent-Length: 6\r\n\r\n"+body) {
		t.Errorf("the body has changed: %q", answer.text)
	}
	for range 2 {
		l.receive(theirRequest(ACK, 1, "ack", answer.To.Tag))
	}
	l.receive(invite) // a late repeat is no second call
	l.expectNothing()

	for range 2 {
		l.receive(theirRequest(BYE, 2, "bye", answer.To.Tag))
		l.has(l.expect("200"), "CSeq: 2 BYE")
	}
	l.hears("ACK", "ended by BYE")
	l.assertIdle()
}

func TestRingingIsRepeatedEveryMinute(t *testing.T) {
	l := newLab(t, TCP)
	tag := l.offer()
	l.session.Respond(Ringing, Content{})
	l.wait(150 * time.Second)
	l.expectRepeats(l.expect("180"), 60, 120)
	l.session.Hangup(Content{})
	l.expect("503")
	l.receive(theirRequest(ACK, 1, "invite", tag))
	l.assertIdle()
}

func TestAnswerWithoutAckEndsTheCall(t *testing.T) {
	for _, p := range []Protocol{UDP, TCP} {
		l := newLab(t, p)
		tag := l.offer()
		l.session.Respond(OK, Content{})
		l.receive(theirRequest(ACK, 7, "ack", tag)) // of some other INVITE
		l.wait(32 * time.Second)
		l.expectRepeats(l.expect("200"), upToT2...)
		l.reply(l.expect("BYE"), OK, "")
		l.hears("ended by 408")
		l.assertIdle()
	}
}

func TestRefusalWithoutAck(t *testing.T) {
	for p, repeats := range map[Protocol][]float64{UDP: upToT2, TCP: nil} {
		l := newLab(t, p)
		l.offer()
		l.session.Respond(486, Content{})
		l.session.Respond(OK, Content{})
		l.wait(32 * time.Second)
		l.expectRepeats(l.expect("486"), repeats...)
		l.assertIdle()
	}
}

func TestOurByeWaitsForTheAck(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.offer()
	l.session.Respond(OK, Content{})
	l.session.Hangup(Content{})
	l.expect("200")
	l.expectNothing()
	l.receive(theirRequest(ACK, 1, "invite", tag)) // some peers keep the INVITE's branch
	bye := l.expect("BYE")
	l.has(bye, "From: <sip:100@192.0.2.1>;tag="+tag, "To: <sip:200@192.0.2.2>;tag=peer")
	l.reply(bye, OK, "")
	l.assertIdle()
}

func TestTheirByeOvertakesTheAck(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.offer()
	l.session.Respond(OK, Content{})
	l.expect("200")
	l.receive(theirRequest(BYE, 2, "bye", tag))
	l.has(l.expect("200"), "CSeq: 2 BYE")
	l.receive(theirRequest(ACK, 1, "ack", tag))
	l.hears("ended by BYE")
	l.assertIdle()
}

func TestCallerGivesUp(t *testing.T) {
	for _, method := range []Method{CANCEL, BYE} {
		l := newLab(t, UDP)
		tag := l.offer()
		if method == CANCEL {
			l.receive(theirRequest(CANCEL, 1, "invite", ""))
		} else {
			l.receive(theirRequest(BYE, 2, "bye", tag))
		}
		l.has(l.expect("200"), "To: <sip:100@192.0.2.1>;tag="+tag)
		l.has(l.expect("487"), "To: <sip:100@192.0.2.1>;tag="+tag, "Call-ID: call", "CSeq: 1 INVITE")
		l.session.Respond(OK, Content{})
		l.receive(theirRequest(ACK, 1, "invite", tag))
		l.hears("ended by " + string(method))
		l.assertIdle()
	}
}

func TestCancelAfterOurAnswerChangesNothing(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.offer()
	l.session.Respond(OK, Content{})
	l.expect("200")
	l.receive(theirRequest(CANCEL, 1, "invite", ""))
	l.has(l.expect("200"), "CSeq: 1 CANCEL")
	l.receive(theirRequest(ACK, 1, "ack", tag))
	l.expectNothing()
	l.hears("ACK")
}

func TestReinvite(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.establish("Contact: <sip:192.0.2.3>")
	l.receive(theirRequest(INVITE, 5, "5", tag, "Contact: <sip:192.0.2.4>", "Record-Route: <sip:192.0.2.8;lr>"))
	l.expect("200")
	l.receive(theirRequest(INVITE, 6, "6", tag))
	if wait, err := strconv.Atoi(l.expect("500").Header("Retry-After")); err != nil || wait > 10 {
		t.Errorf("Retry-After is %d, %v", wait, err)
	}
	l.receive(theirRequest(ACK, 6, "6", tag))
	l.receive(theirRequest(ACK, 5, "ack5", tag))
	l.receive(theirRequest(BYE, 4, "stale", tag))
	l.expect("500")

	l.reinvite = func() Status { return NotAcceptableHere }
	l.receive(theirRequest(INVITE, 7, "7", tag, "Contact: <sip:192.0.2.5>"))
	l.expect("488")
	l.receive(theirRequest(ACK, 7, "7", tag))
	l.hears("INVITE", "ACK", "INVITE")

	// Only the accepted one has moved the target, and none the route set.
	l.session.Hangup(Content{})
	bye := l.expect("BYE")
	l.goesTo(bye, "UDP 192.0.2.4:5060")
	l.reply(bye, OK, "")
	l.assertIdle()
}

func TestHandlerHangsUpDuringAReinvite(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.establish()
	l.reinvite = func() Status {
		l.session.Hangup(Content{})
		return OK
	}
	l.receive(theirRequest(INVITE, 2, "2", tag))
	l.reply(l.expect("BYE"), OK, "")
	l.expect("487")
	l.receive(theirRequest(ACK, 2, "2", tag))
	l.hears("INVITE")
	l.assertIdle()
}

func TestFaultDuringAReinviteLeavesNothing(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.establish()
	l.reinvite = func() Status { panic("fault") }
	func() {
		defer func() { _ = recover() }()
		l.receive(theirRequest(INVITE, 2, "2", tag))
	}()
	l.session.Hangup(Content{})
	l.reply(l.expect("BYE"), OK, "")
	l.hears("INVITE")
	l.assertIdle()
}

func TestRequestsThatKeepNoState(t *testing.T) {
	for _, c := range []struct {
		request, want, line string
		stranger            bool
	}{
		{theirRequest(INVITE, 1, "b", ""), "403", "CSeq: 1 INVITE", true},
		{theirRequest(OPTIONS, 1, "b", ""), "403", "CSeq: 1 OPTIONS", true},
		{theirRequest(OPTIONS, 1, "b", ""), "200", "Accept: application/sdp", false},
		{theirRequest("REGISTER", 1, "b", ""), "405", "Allow: " + allowed, false},
		{theirRequest("invite", 1, "b", ""), "501", "CSeq: 1 invite", false},
		{theirRequest(INVITE, 1, "b", "", "Require: a,b", "Require: c"), "420", "Unsupported: a, b, c", false},
		{theirRequest(BYE, 1, "b", ""), "481", "CSeq: 1 BYE", false},
		{theirRequest(INVITE, 1, "b", "gone"), "481", "To: <sip:100@192.0.2.1>;tag=gone", false},
		{theirRequest(CANCEL, 1, "b", ""), "481", "CSeq: 1 CANCEL", false},
	} {
		l := newLab(t, TCP)
		l.stranger = c.stranger
		l.receive(c.request)
		l.receive(c.request)
		response := l.expect(c.want)
		l.expectRepeats(response, 0)
		l.has(response, c.line)
		if response.To.Tag == "" || response.Flow.Redial.IsValid() || l.agent.Transactions() != 0 {
			t.Errorf("%s: tag %q, redial %v, %d transactions", c.want, response.To.Tag, response.Flow.Redial, l.agent.Transactions())
		}
		l.receive(theirRequest(ACK, 1, "b", response.To.Tag))
		l.assertIdle()
	}
}

func TestDialogNeedsAllThreeIdentifiers(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.establish()
	for _, part := range []string{"tag=" + tag, "tag=peer", "Call-ID: call"} {
		l.receive(strings.Replace(theirRequest(BYE, 2, "bye", tag), part, part+"x", 1))
		l.expect("481")
	}
	l.hears()
}

func TestInvitesAreRefusedWhenFull(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.establish()
	for i := range uint32(maxTransactions) {
		l.agent.servers[serverKey{cseq: i}] = nil
	}
	for _, tag := range []string{"", tag} {
		l.receive(theirRequest(INVITE, 2, "more", tag))
		l.has(l.expect("503"), "Retry-After: 5")
	}
	l.receive(theirRequest(BYE, 3, "bye", tag))
	l.expect("200")
}

func TestLosslessAgentForgetsAtOnce(t *testing.T) {
	l := newLab(t, UDP)
	l.agent.Lossless = true
	l.receive(theirRequest(BYE, 2, "bye", l.establish()))
	if l.agent.Transactions() != 0 || len(l.timers) != 0 {
		t.Errorf("%d transactions and %d timers are left", l.agent.Transactions(), len(l.timers))
	}
}

func TestResponsesFindTheirWayBack(t *testing.T) {
	for _, c := range []struct{ source, via, want, stamped string }{
		{"192.0.2.2:4000", "192.0.2.2", "192.0.2.2:5060", "192.0.2.2"},
		{"192.0.2.2:4000", "pbx.example:5070", "192.0.2.2:5070", "pbx.example:5070;received=192.0.2.2"},
		{"192.0.2.2:4000", "192.0.2.2;RPORT", "192.0.2.2:4000", "192.0.2.2;received=192.0.2.2;rport=4000"},
		{"192.0.2.2:4000", `10.0.0.1;received=10.0.0.2;x="a;rport"`, "192.0.2.2:5060", `10.0.0.1;x="a;rport";received=192.0.2.2`},
		{"192.0.2.2:4000", "192.0.2.2;maddr=192.0.2.99", "192.0.2.2:5060", "192.0.2.2;maddr=192.0.2.99"},
		{"[2001:db8::2]:4000", "[2001:db8::2]:5070", "[2001:db8::2]:5070", "[2001:db8::2]:5070"},
		{"[2001:db8::2]:4000", "[2001:db8::3];rport", "[2001:db8::2]:4000", "[2001:db8::3];received=2001:db8::2;rport=4000"},
	} {
		l := newLab(t, UDP)
		l.flow.Remote = netip.MustParseAddrPort(c.source)
		request := theirRequest(OPTIONS, 1, "b", "", "v: SIP/2.0/TCP third.example")
		l.receive(strings.Replace(request, "192.0.2.2;branch=z9hG4bKb", c.via+", SIP/2.0/UDP second.example;rport", 1))
		response := l.expect("200")
		l.goesTo(response, "UDP "+c.want)
		l.has(response, "Via: SIP/2.0/UDP "+c.stamped, "Via: SIP/2.0/UDP second.example;rport", "Via: SIP/2.0/TCP third.example")
	}
}

// An RFC 2543 peer has no branch, From tag or Contact.
func TestCallFromAnOldPeer(t *testing.T) {
	l := newLab(t, UDP)
	old := strings.NewReplacer(";branch=z9hG4bK", "", ";tag=peer", "")
	l.receive(old.Replace(theirRequest(INVITE, 1, "", "")))
	l.session.Respond(OK, Content{})
	l.expect("100")
	l.receive(old.Replace(theirRequest(ACK, 1, "", l.expect("200").To.Tag)))
	l.hears("ACK")
	l.session.Hangup(Content{})
	bye := l.expect("BYE")
	l.has(bye, "BYE sip:200@192.0.2.2 SIP/2.0")
	l.reply(bye, OK, "")
	l.assertIdle()
}

func TestReceivedTextCannotAddAHeader(t *testing.T) {
	invite := theirRequest(INVITE, 1, "invite", "", "Contact: <sip:a@192.0.2.2>", "Record-Route: <sip:192.0.2.2;lr>", "Timestamp: 1")
	for _, breaker := range []string{"\n", "\r", "\x00", "\n\n", "\r\n "} {
		for at := range len(invite) {
			l := newLab(t, UDP)
			text := invite[:at] + breaker + "Evil:1" + invite[at:]
			r := &recorder{Network: l}
			l.agent.Network = r
			if m, err := Parse([]byte(text), l.flow); err == nil {
				l.agent.Receive(m)
			} else if m != nil {
				RefuseMalformed(r, m, err)
			}
			if l.session != nil {
				l.session.Respond(OK, With("Subject", text))
				l.wait(patience) // for the BYE
			}
			for _, out := range r.texts {
				if strings.Contains(out, "\nEvil") || !linesAreWhole(out) {
					t.Fatalf("%q\nled to\n%q", text, out)
				}
			}
		}
	}
}

// linesAreWhole reports whether a message with no body has line ends only where they belong.
func linesAreWhole(text string) bool {
	return strings.Index(text, "\r\n\r\n") == len(text)-4 && !strings.ContainsAny(strings.ReplaceAll(text, "\r\n", ""), "\r\n\x00")
}
