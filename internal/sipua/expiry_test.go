package sipua

import (
	"testing"
	"time"
)

func TestWhoRefreshes(t *testing.T) {
	const timer = "Supported: timer"
	for _, c := range []struct {
		ours           time.Duration
		headers        []string
		grant, require string
	}{
		{0, []string{timer}, "", ""},
		{0, []string{timer, "x: 600"}, "600;refresher=uac", "timer"},
		{0, []string{"Require: timer", "Session-Expires: 600 ;Refresher=UAS"}, "600;refresher=uas", "timer"},
		{0, []string{"Session-Expires: 600"}, "600;refresher=uas", ""},
		{0, []string{timer, "Session-Expires: soon"}, "", ""},
		{2 * time.Minute, nil, "120;refresher=uas", ""},
		{2 * time.Minute, []string{timer, "Session-Expires: 100"}, "100;refresher=uac", "timer"},
		{2 * time.Minute, []string{timer, "Session-Expires: 600", "Min-SE: 300"}, "300;refresher=uac", "timer"},
	} {
		l := newLab(t, UDP)
		l.policy.SessionInterval = c.ours
		l.offer(c.headers...)
		l.session.Respond(OK, Content{})
		if answer := l.expect("200"); answer.Header("Session-Expires") != c.grant || answer.Header("Require") != c.require {
			t.Errorf("%+v got\n%s", c, answer.text)
		}
	}
}

func TestTheirRefreshesKeepTheSessionUntilTheyStop(t *testing.T) {
	l := newLab(t, UDP)
	l.receive(theirRequest(INVITE, 1, "brief", "", "Supported: timer", "Session-Expires: 89"))
	l.has(l.expect("422"), "Min-SE: 90")
	timer := []string{"Supported: timer", "Session-Expires: 120;refresher=uac"}
	tag := l.establish(timer...)
	l.wait(time.Minute)
	l.receive(theirRequest(UPDATE, 2, "2", tag, timer...))
	l.has(l.expect("200"), timer[1])
	l.wait(88*time.Second - 1)
	l.expectNothing()
	l.wait(1)
	l.reply(l.expect("BYE"), OK, "")
	l.hears("ended by 408")
	l.assertIdle()
}

func TestOurRefreshes(t *testing.T) {
	l := newLab(t, TCP)
	l.policy.SessionInterval = 100 * time.Second
	invite := l.dial()
	l.has(invite, "Session-Expires: 100")
	l.reply(invite, IntervalTooSmall, "proxy", "Min-SE: 200")
	l.expect("ACK")
	invite = l.expect("INVITE")
	l.has(invite, "Session-Expires: 200", "Min-SE: 200")
	l.reply(invite, OK, "peer", "Allow: INVITE,UPDATE") // it has no timers
	l.has(l.expect("ACK"), "CSeq: 2 ACK")

	l.wait(100 * time.Second)
	update := l.expect("UPDATE")
	l.has(update, "Session-Expires: 200;refresher=uac")
	l.reply(update, OK, "", "Session-Expires: 200;refresher=uac")

	// After a 405 it is a re-INVITE, which is tried once more before the session ends.
	l.wait(100 * time.Second)
	l.reply(l.expect("UPDATE"), MethodNotAllowed, "")
	for range 2 {
		l.reply(l.expect("INVITE"), ServerError, "")
		l.expect("ACK")
		l.wait(50 * time.Second)
	}
	l.reply(l.expect("BYE"), OK, "")
	l.hears("200", "500", "500", "ended by 408")
	l.assertIdle()
}

func TestRefreshThatFindsNoDialogEndsTheCall(t *testing.T) {
	l := newLab(t, UDP)
	l.establish("Session-Expires: 90", "Allow: UPDATE")
	l.wait(45 * time.Second)
	l.reply(l.expect("UPDATE"), NoSuchCall, "")
	l.reply(l.expect("BYE"), NoSuchCall, "")
	l.hears("ended by 481")
	l.assertIdle()
}

func TestRefusalsOfTheIntervalEnd(t *testing.T) {
	l := newLab(t, UDP)
	invite := l.dial()
	for i := range uint32(maxRetries + 1) {
		l.reply(invite, IntervalTooSmall, "a", "Min-SE: "+decimal(100+i))
		if l.expect("ACK"); i < maxRetries {
			invite = l.expect("INVITE")
		}
	}
	l.hears("ended by 422")
	l.assertIdle()
}

func TestInviteExpires(t *testing.T) {
	l := newLab(t, UDP)
	tag := l.offer("Expires: 20")
	l.wait(20 * time.Second)
	l.expect("487")
	l.receive(theirRequest(ACK, 1, "invite", tag))
	l.hears("ended by 408")
	l.assertIdle()

	l.establish("Expires: 20")
	l.wait(time.Hour)
	l.expectNothing()
}
