package calls_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/icholy/digest"

	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
)

const (
	aliceDigits, bobDigits = "7009000001", "7009000002"
	phonePassword          = "correct horse"
)

// withAlice runs a test with one subscriber, who has a password. The own line is on the switch.
func withAlice(t *testing.T, test func(*lab), edits ...edit) {
	t.Helper()
	inLab(t, func(l *lab) {
		l.addSubscriber(aliceDigits, "alice", phonePassword)
		test(l)
	}, slices.Concat(hosting(t, "type: subscribers"), []edit{ownLines}, edits)...)
}

var ownLines = edit{"{prefix: +44700, to: it}", "{prefix: +44700, to: [it, exchange]}"}

func subscribersKey(key string) edit { return edit{"type: subscribers", "type: subscribers, " + key} }

func (l *lab) subscribers() *subscriber.Service { return hosted[*subscriber.Service](l, "it") }

func (l *lab) addSubscriber(digits, name, password string) {
	l.Helper()
	if _, err := l.subscribers().Put(l.Context(), "+44"+digits, name, password); err != nil {
		l.Fatal(err)
	}
}

// A softphone is behind NAT: its contact leads nowhere.
type softphone struct {
	*phone
	registration                  *dialog
	user, password, algorithm, at string
}

func (l *lab) softphoneAt(protocol sipua.Protocol, host int) *softphone {
	p := &softphone{
		phone: l.phoneAt(protocol, fmt.Sprintf("127.0.1.%d:40000", host)), at: fmt.Sprintf("sip:alice@192.168.0.%d", host),
		user: "alice", password: phonePassword, algorithm: "MD5",
	}
	p.registration = &dialog{Dialog: p.NewCall("sip:alice@127.0.0.1", "sip:alice@127.0.0.1"), phone: p.phone}
	return p
}

// authorization answers the challenge that a dialog has just had.
func (p *softphone) authorization(d *dialog) string {
	p.lab.Helper()
	challenge, err := digest.ParseChallenge(d.last.Header("WWW-Authenticate"))
	if err != nil {
		p.lab.Fatal(err)
	}
	challenge.Algorithm = p.algorithm
	credentials, err := digest.Digest(challenge, digest.Options{Method: string(d.last.Method), URI: d.Target, Username: p.user, Password: p.password})
	if err != nil {
		p.lab.Fatal(err)
	}
	return "Authorization: " + credentials.String()
}

func (p *softphone) ask(lines ...string) *dialog {
	p.lab.Helper()
	d := p.registration
	d.Request(sipua.REGISTER, headers(lines...))
	d.Request(sipua.REGISTER, headers(append(lines, p.authorization(d.Expect(401)))...))
	return d
}

func (p *softphone) Register(params string) *softphone {
	p.lab.Helper()
	p.ask("Contact: <" + p.at + ">" + params).Expect(200)
	return p
}

func (p *softphone) Dial(target string, lines ...string) *dialog {
	p.lab.Helper()
	d := p.phone.Dial(target, lines...).Expect(401)
	return d.Offer(with(p.sdp(), append(lines, p.authorization(d))...))
}

func TestARegisteredPhoneIsCalledOverItsFlow(t *testing.T) {
	withAlice(t, func(l *lab) {
		for i, protocol := range []sipua.Protocol{sipua.UDP, sipua.TCP} {
			p := l.softphoneAt(protocol, i+1).Register("")
			c := l.Switch.Dial(1, aliceDigits)
			d := p.ExpectInvite().URI(p.at)
			equal(l, "the transport", d.last.Flow.Protocol, protocol)
			d.Reply(180).Reply(200, with(p.sdp(), "Contact: <"+p.at+">"))
			l.hangUp(c.Expect(ACM).Expect(ANM), d)
			equal(l, "the services", l.lastRecord().Services, "it")
			p.ask("Contact: <"+p.at+">;expires=0").Expect(200).Header("Contact", "")
		}
	})
}

func TestTheRegistrarsRules(t *testing.T) {
	withAlice(t, func(l *lab) {
		p := l.softphoneAt(sipua.UDP, 1)
		p.ask("Contact: <sip:a@h>", "Expires: 59").Expect(423).Header("Min-Expires", "60")
		p.ask("Contact: <sip:a@h>;expires=99999999999, <sip:b@h>;q=0.5", "Expires: 100").Expect(200).
			Header("Contact", "<sip:a@h>;q=1.000;expires=3600, <sip:b@h>;q=0.500;expires=100")
		l.pass(100 * time.Second)
		p.ask().Expect(200).Header("Contact", "<sip:a@h>;q=1.000;expires=3500")

		p.registration.CSeq = 0
		p.ask("Contact: <sip:c@h>, <sip:a@H>;expires=0").Expect(500)
		p.registration.CSeq = 100
		for _, bad := range []string{"*", "*, <sip:a@h>", "<mailto:a@h>", "<sip:a@h>;q=2", "<sip:a@h>;q=NaN", "<sip:a@h"} {
			p.ask("Contact: " + bad).Expect(400)
		}
		p.ask("Contact: <sip:c@h>", "Require: gruu").Expect(420)
		p.ask("Contact: <sip:c@h>, <sip:d@h>, <sip:e@h>").Expect(403)
		p.ask("Contact: <sip:c@h>").Expect(200).Header("Contact", "<sip:a@h>;q=1.000;expires=3500, <sip:c@h>;q=1.000;expires=3600")
		p.ask("Contact: <sip:d@h>").Expect(200).Header("Contact", "<sip:c@h>;q=1.000;expires=3600, <sip:d@h>;q=1.000;expires=3600")

		// Another phone's CSeq is its own, and its connection must not go idle.
		other := l.softphoneAt(sipua.TCP, 2)
		other.ask("Contact: *", "Expires: 0").Expect(200).Header("Contact", "")
		other.ask("Contact: <sip:a@h>").Expect(200).Header("Contact", "<sip:a@h>;q=1.000;expires=1500")
	}, subscribersKey("max_phones: 2"))
}

func TestARepeatedRegisterGetsTheSameAnswer(t *testing.T) {
	withAlice(t, func(l *lab) {
		p := l.softphoneAt(sipua.UDP, 1)
		var last []byte
		send := p.Send
		p.Send = func(data []byte) { last = data; send(data) }
		p.Register("")
		send(last)
		l.pass(0)
		equal(l, "the times that the 200 came", p.seen[identity(p.registration.last)], 2)
	})
}

func TestOnlyASubscriberRegistersAndOnlyAsThemself(t *testing.T) {
	withAlice(t, func(l *lab) {
		l.addSubscriber(bobDigits, "bob", "")
		p := l.softphoneAt(sipua.UDP, 1)
		p.algorithm = "SHA-256"
		for _, p.user = range []string{"alice", "+44" + aliceDigits, "44" + aliceDigits} {
			p.Register("")
		}
		p.registration.To = "<sip:bob@127.0.0.1>"
		p.ask().Expect(403)
		p.password = ""
		for _, p.user = range []string{"bob", "nobody"} {
			p.ask().Expect(403)
		}

		guesser := l.softphoneAt(sipua.UDP, 2)
		guesser.password = "a wrong guess"
		for range 10 {
			guesser.ask().Expect(403)
		}
		guesser.password = phonePassword
		guesser.ask().Expect(403)
		l.softphoneAt(sipua.UDP, 3).Register("")
		l.pass(time.Minute)
		guesser.Register("")

		l.addSubscriber(aliceDigits, "alice", "another password")
		equal(l, "the phones after a new password", len(l.subscribers().Bindings(l.subscribers().Find("alice"))), 0)
		guesser.ask().Expect(403)
	})
}

func TestWithNoSubscribersThereIsNoRegistrar(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.softphoneAt(sipua.UDP, 1).registration
		d.Request(sipua.REGISTER, sipua.Content{})
		d.Expect(403).phone.Dial("+441632960002").Expect(403)
	})
}

func TestASoftphoneCallsAsItsSubscriber(t *testing.T) {
	withAlice(t, func(l *lab) {
		p := l.softphoneAt(sipua.UDP, 1)
		d := p.Dial("+441632960002", "P-Asserted-Identity: <tel:+441632960777>", "Diversion: <tel:+441632960777>;reason=unconditional")
		c := l.Switch.ExpectIAM()
		value, _ := c.last.Get(isup.ParamCallingPartyNumber)
		caller, _ := isup.ParseNumber(value)
		equal(l, "the caller", caller.Digits, aliceDigits)
		equal(l, "the screening", caller.Screening, isup.ScreeningNetwork)
		_, redirected := c.last.Get(isup.ParamRedirectionInformation)
		equal(l, "a redirection", redirected, false)
		c.Release(17).Expect(RLC)
		d.Expect(486)
		equal(l, "the source", l.lastRecord().From.Name, "it")

		d = p.Dial("+441632960555")
		l.Phone.ExpectInvite().Reply(486)
		d.Expect(486)
		p.password = "a wrong guess"
		p.Dial("+441632960002").Expect(403)
	}, route("{from: it, prefix: +441632960555, to: voip}"))
}

func TestANameReachesItsSubscriber(t *testing.T) {
	withAlice(t, func(l *lab) {
		p := l.softphoneAt(sipua.UDP, 1).Register("")
		d := l.Guest.Dial("Alice")
		p.ExpectInvite().Reply(486)
		d.Expect(486)
		l.Guest.Dial("nobody").Expect(404)
		p.Dial("sip:alice@elsewhere.example").Expect(404)
	}, route("{from: guest, prepend: '9', to: exchange}"))
}

func TestPhonesRingInOrderOfQValue(t *testing.T) {
	withAlice(t, func(l *lab) {
		last := l.softphoneAt(sipua.UDP, 1).Register(";q=0.1")
		one, other := l.softphoneAt(sipua.UDP, 2).Register(";q=0.9"), l.softphoneAt(sipua.UDP, 3).Register(";q=0.9")
		c := l.Switch.Dial(1, aliceDigits)
		ringing := one.ExpectInvite().Reply(180)
		other.ExpectInvite().Reply(486)
		c.Expect(ACM)
		l.pass(20*time.Second - time.Millisecond)
		l.assertQuiet()
		l.pass(time.Millisecond)
		ringing.ExpectCancel()
		d := last.ExpectInvite().Answer()
		c.Expect(ANM)
		l.pass(time.Minute)
		l.assertTalking(c.voice(), last.voice())
		l.hangUp(c, d)
	})
}
