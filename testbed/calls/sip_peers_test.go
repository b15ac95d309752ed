package calls_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/icholy/digest"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/leg/voip"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
)

var thenGuest = edit{"[enum, voip]", "[voip, guest]"}

func (l *lab) assertPeer(want voip.PeerState) {
	l.Helper()
	l.pass(0)
	equal(l, "the first peer's state", l.gateway.PeerStates()[0], want)
}

// login dials, and meets the challenge.
func (p *phone) login(username, password string) (d *dialog, authorization string) {
	p.lab.Helper()
	d = p.Dial("+441632960002").Expect(401)
	challenge, err := digest.ParseChallenge(d.last.Header("WWW-Authenticate"))
	if err != nil {
		p.lab.Fatal(err)
	}
	proof, err := digest.Digest(challenge, digest.Options{Method: "INVITE", URI: d.Target, Username: username, Password: password})
	if err != nil {
		p.lab.Fatal(err)
	}
	authorization = "Authorization: " + proof.String()
	return d.Offer(with(p.sdp(), authorization)), authorization
}

func TestSIPPasswords(t *testing.T) {
	inLab(t, func(l *lab) {
		stranger := l.phoneAt(sipua.UDP, "127.0.0.9:5099")
		for _, c := range []struct {
			from               *phone
			username, password string
			peer               string // none if it is refused
		}{
			{l.Phone, "fixed", "one", "voip"}, {l.Phone, "fixed", "two", ""}, {stranger, "fixed", "one", ""},
			{stranger, "roaming", "two", "pbx"}, {l.Phone, "roaming", "two", "pbx"}, {stranger, "nobody", "", ""},
		} {
			d, authorization := c.from.login(c.username, c.password)
			if c.peer == "" {
				d.Expect(403)
				continue
			}
			l.Switch.ExpectIAM().Release(17).Expect(RLC)
			d.Expect(486)
			equal(l, "the caller", l.lastRecord().From.Name, c.peer)
			c.from.Dial("+441632960002", authorization).Expect(401) // it serves once
		}
		for p, status := range map[*phone]sipua.Status{l.Phone: 200, stranger: 401} {
			d := p.Prepare("probe")
			d.Request(sipua.OPTIONS, sipua.Content{})
			d.Expect(status)
		}
	}, voipKeys("auth_in: {username: fixed, password: one}"),
		edit{"  peers:\n", "  peers:\n    - {name: pbx, any_address: true, auth_in: {username: roaming, password: two}}\n"})
}

func TestSIPPasswordGoesOnlyToItsPeer(t *testing.T) {
	challenge := headers(`WWW-Authenticate: Digest realm="r", nonce="n"`)
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(401, challenge)
		d := l.Phone.ExpectInvite()
		equal(l, "whether there are credentials", d.last.Header("Authorization") != "", true)
		d.Reply(302, headers("Contact: <sip:desk@127.0.0.4>"))
		l.Guest.ExpectInvite().Header("Authorization", "").Reply(401, challenge)
		c.ExpectRelease(21)
	}, voipKeys("auth_out: {username: us, password: secret}"))
}

func TestSIPSecureURINeedsTLS(t *testing.T) {
	inLab(t, func(l *lab) { l.Phone.Dial("sips:+441632960002@127.0.0.1").Expect(416) })
}

// publish gives pool.example two servers: the lab's Phone, and then the one returned.
func (l *lab) publish() *phone {
	l.gateway.Census() // the loops have done with the network's fields
	l.network.Services = func(string) []sipua.Service {
		return []sipua.Service{
			{Protocol: sipua.UDP, Host: "other.example", Port: 5070, Priority: 2},
			{Protocol: sipua.UDP, Host: "voip.example", Port: 5060, Priority: 1},
		}
	}
	l.gateway.Census()
	return l.phoneAt(sipua.UDP, "127.0.0.9:5070")
}

var voipByName = edit{"address: 127.0.0.3", "address: pool.example"}

func TestSIPPeerByName(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Phone.Dial("+441632960002").Expect(403)
		second := l.publish()
		l.pass(5 * time.Second)
		l.hangUp(l.connectFromPhone())

		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().URI("sip:+441632960001@pool.example;user=phone").Reply(503)
		second.ExpectInvite().Reply(486)
		c.ExpectRelease(17)

		c = l.Switch.Dial(1, "1632960001")
		slow := l.Phone.ExpectInvite()
		l.pass(4 * time.Second)
		d := second.ExpectInvite().Reply(180).Answer()
		slow.Reply(180).ExpectCancel()
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
	}, voipByName)
}

// What is written for a trusted peer must not fail over to a stranger.
func TestSIPFailoverKeepsToOnePeer(t *testing.T) {
	inLab(t, func(l *lab) {
		l.publish()
		l.enumAnswers(enum.Target{URI: "sip:desk@pool.example"})
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(503)
		c.ExpectRelease(41)
	}, edit{"[enum, voip]", "enum"})
}

func (p *phone) expectProbe() *sipua.Message {
	p.lab.Helper()
	return p.take("OPTIONS", func(m *sipua.Message) bool { return m.Method == sipua.OPTIONS })
}

// inProbingLab does without the lab's last wait, since probes never cease.
func inProbingLab(t *testing.T, test func(*lab), edits ...edit) {
	synctest.Test(t, func(t *testing.T) {
		l := startLab(t, append(edits, voipKeys("probe: 10s")))
		defer l.close()
		l.Switch.confirmResets()
		l.pass(10*time.Second - time.Since(time.Now().Truncate(10*time.Second)))
		l.Phone.inbox = l.Phone.inbox[max(0, len(l.Phone.inbox)-1):] // the first probe may come before the phone is there
		test(l)
		l.assertQuiet()
	})
}

func TestSIPDeadPeerIsSkippedUntilItAnswers(t *testing.T) {
	inProbingLab(t, func(l *lab) {
		l.Phone.Respond(l.Phone.expectProbe(), 404)
		l.log.Reset()
		l.assertPeer(voip.PeerState{Name: "voip", Up: true})
		l.pass(10 * time.Second)
		l.Phone.expectProbe()
		equal(l, "whether a probe would hold up a shutdown", l.gateway.Census().SIP.Unsettled, false)
		l.pass(4 * time.Second)
		l.assertPeer(voip.PeerState{Name: "voip"})
		c := l.Switch.Dial(1, "1632960001")
		l.Guest.ExpectInvite().Reply(486)
		c.ExpectRelease(17)

		l.pass(6 * time.Second)
		l.Phone.Respond(l.Phone.expectProbe(), 503)
		l.assertLogged("alarm: sip-peer-down", 1)
		l.pass(10 * time.Second)
		l.Phone.Respond(l.Phone.expectProbe(), 200)
		l.assertLogged("alarm cleared: sip-peer-down", 1)
		l.hangUp(l.connectFromSwitch())
	}, thenGuest)
}

func TestSIPDeadAddressIsTriedLast(t *testing.T) {
	inProbingLab(t, func(l *lab) {
		second := l.publish()
		l.pass(10 * time.Second)
		l.Phone.expectProbe()
		second.Respond(second.expectProbe(), 200)
		l.pass(4 * time.Second)
		c := l.Switch.Dial(1, "1632960001")
		second.ExpectInvite().Reply(486)
		c.ExpectRelease(17)
	}, voipByName)
}

func TestSIPLimitOnCalls(t *testing.T) {
	inLab(t, func(l *lab) {
		c1, d1 := l.connectFromSwitch()
		c2, d2 := l.connectFromPhone()
		l.Phone.Dial("+441632960002").Expect(503).Header("Retry-After", "1").Header("Reason", "Q.850;cause=34")
		free := isup.CIC(2)
		if c2.cic == free {
			free++
		}
		c := l.Switch.Dial(free, "1632960001")
		l.Guest.ExpectInvite().Reply(486)
		c.ExpectRelease(17)
		l.assertPeer(voip.PeerState{Name: "voip", Up: true, Calls: 2, Refused: 2})
		l.hangUp(c1, d1)
		l.hangUp(l.connectFromSwitch())
		l.hangUp(c2, d2)
		l.assertPeer(voip.PeerState{Name: "voip", Up: true, Refused: 2})
	}, voipKeys("max_calls: 2"), thenGuest)
}

func TestSIPLimitOnRate(t *testing.T) {
	inLab(t, func(l *lab) {
		for range 2 {
			l.hangUp(l.connectFromPhone())
			l.hangUp(l.connectFromSwitch())
			l.pass(400 * time.Millisecond)
		}
		l.Phone.Dial("+441632960002").Expect(503)
		l.Switch.Dial(1, "1632960001").ExpectRelease(34)
		l.pass(200 * time.Millisecond)
		l.hangUp(l.connectFromPhone())
		l.Phone.Dial("+441632960002").Expect(503)
	}, voipKeys("max_call_rate: 2"))
}

func TestSIPGroup(t *testing.T) {
	const calls = 200
	inLab(t, func(l *lab) {
		spare, heavy := l.phoneAt(sipua.UDP, "127.0.0.5:5060"), 0
		for range calls {
			c := l.Switch.Dial(1, "1632960001")
			l.pass(0)
			order := []*phone{l.Guest, l.Phone}
			if len(l.Phone.inbox) > 0 {
				order, heavy = []*phone{l.Phone, l.Guest}, heavy+1
			}
			for _, p := range order {
				p.ExpectInvite().Reply(503)
			}
			spare.ExpectInvite().Reply(486)
			c.ExpectRelease(17)
		}
		if heavy < calls*3/4 || heavy == calls { // either has a chance of one in a billion
			l.Errorf("the peer with nine tenths of the weight was first in %d calls of %d", heavy, calls)
		}
	}, edit{"[enum, voip]", "carriers"}, edit{"  peers:\n", `  groups:
    - {name: carriers, members: [{peer: spare, priority: 2, weight: 99}, {peer: guest}, {peer: voip, weight: 9}]}
  peers:
    - {name: spare, address: 127.0.0.5}
`})
}
