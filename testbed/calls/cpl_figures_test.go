package calls_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
)

const jonesVoicemail = "sip:jones@voicemail.example.com"

// refusedAt ends a call at the address that it must have reached.
func refusedAt(p *phone, uri string, caller *dialog) {
	p.lab.Helper()
	p.ExpectInvite().URI(uri).Reply(486)
	caller.Expect(486)
}

// ringsOut lets a call ring for exactly its timeout.
func ringsOut(p *phone, uri string, caller *dialog, timeout time.Duration) {
	p.lab.Helper()
	d := p.ExpectInvite().URI(uri).Reply(180)
	caller.Expect(180)
	p.lab.pass(timeout - 1)
	p.lab.assertQuiet()
	p.lab.pass(1)
	d.ExpectCancel()
}

func (l *lab) registerAlice(host int, contact string) *phone {
	if !l.subscribers().Find("alice").HasPassword() {
		l.addSubscriber(aliceDigits, "alice", phonePassword)
	}
	p := l.softphoneAt(sipua.UDP, host)
	p.at = contact
	return p.Register("").phone
}

var cplFigures = map[string]func(l *lab, far *phone){
	"no-namespace": func(l *lab, _ *phone) { l.callAlice().Expect(400).Header("Reason", `Q.850;cause=41;text="Busy"`) },
	"rfc3880-figure-2": func(l *lab, far *phone) {
		refusedAt(far, jonesVoicemail, l.callAliceFrom("sip:a@example.org"))
		d := l.callAliceFrom("sip:a@research.example.com")
		ringsOut(far, "sip:jones@example.com", d, 10*time.Second)
		refusedAt(far, jonesVoicemail, d)
		d = l.callAliceFrom("sip:a@example.com")
		far.ExpectInvite().Reply(500)
		refusedAt(far, jonesVoicemail, d)
	},
	"rfc3880-figure-19": func(l *lab, far *phone) {
		c := l.Switch.Dial(1, aliceDigits)
		d := far.ExpectInvite().URI("sip:smith@phone.example.com").Reply(180).Answer()
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
	},
	"rfc3880-figure-20": func(l *lab, far *phone) {
		d := l.callAlice()
		ringsOut(far, "sip:jones@jonespc.example.com", d, 8*time.Second)
		refusedAt(far, jonesVoicemail, d)
		d = l.callAlice()
		far.ExpectInvite().Reply(486)
		refusedAt(far, jonesVoicemail, d)
		d = l.callAlice()
		far.ExpectInvite().Reply(404) // for which it has no output
		d.Expect(404)
	},
	"rfc3880-figure-21": func(l *lab, far *phone) {
		d := l.callAlice()
		far.ExpectInvite().Reply(302, headers("Contact: <sip:jones@lab.example.com>"))
		ringsOut(far, "sip:jones@lab.example.com", d, 20*time.Second)
		refusedAt(far, jonesVoicemail, d)
	},
	"rfc3880-figure-22": func(l *lab, _ *phone) {
		l.callAliceFrom("sip:anonymous@example.com").Expect(603).Header("Reason", `Q.850;cause=21;text="I reject anonymous calls"`)
		l.callAlice("Privacy: id").Expect(603)
		l.ringsOwnLine(l.callAlice())
	},
	"rfc3880-figure-23": func(l *lab, far *phone) {
		l.ringsOwnLine(l.callAlice("Priority: emergency"))
		refusedAt(far, "sip:spanish@operator.example.com", l.callAlice("Priority: urgent", "Accept-Language: fr, es;q=0.5"))
		refusedAt(far, "sip:english@operator.example.com", l.callAlice())
	},
	"rfc3880-figure-24": func(l *lab, _ *phone) {
		const alice = "P-Asserted-Identity: <tel:+44" + aliceDigits + ">"
		l.Phone.Dial("+19005550100", alice).Expect(603)
		d := l.Phone.Dial("+18005550100", alice)
		l.calleeAt("18005550100").Busy()
		d.Expect(486)
		l.forwardAll(aliceDigits, "+19005550100")
		l.Switch.Dial(1, aliceDigits).ExpectRelease(21)
	},
	"rfc3880-figure-25": func(l *lab, far *phone) {
		desk := l.registerAlice(1, "sip:jones@desk.example.com")
		refusedAt(desk, "sip:jones@desk.example.com", l.callAlice())
		l.pass(time.Second) // to five o'clock in New York
		refusedAt(far, jonesVoicemail, l.callAlice())
	},
	"rfc3880-figure-26": func(l *lab, _ *phone) {
		desk, mobile := l.registerAlice(1, "sip:me@desk.example.com"), l.registerAlice(2, "sip:me@mobile.provider.net")
		refusedAt(desk, "sip:me@desk.example.com", l.callAlice("User-Agent: Inadequate Software SIP User Agent/0.9beta2"))
		l.assertQuiet()
		d := l.callAlice()
		mobile.ExpectInvite().Reply(486)
		refusedAt(desk, "sip:me@desk.example.com", d)
	},
	"rfc3880-figure-27": func(l *lab, _ *phone) {
		inbox := l.serveMail()
		l.callAlice().Expect(404)
		equal(l, "the e-mails about a look-up that found nothing, but did not fail", len(inbox), 0)
		desk := l.registerAlice(1, "sip:mary@desk.example.com")
		refusedAt(desk, "sip:mary@desk.example.com", l.callAlice())
	},
	"rfc3880-figure-30": func(l *lab, far *phone) {
		d := l.callAliceFrom("sip:boss@example.com")
		ringsOut(far, "sip:jones@phone.example.com", d, 8*time.Second)
		l.calleeAt("19175551212").Busy()
		d.Expect(486)
		d = l.callAliceFrom("sip:clerk@example.com")
		ringsOut(far, "sip:jones@phone.example.com", d, 8*time.Second)
		refusedAt(far, jonesVoicemail, d)
	},
}

func (l *lab) uploadShared(section, name string) error {
	l.Helper()
	file, err := os.ReadFile(testenv.Shared(l.T, name))
	if err != nil {
		l.Fatal(err)
	}
	return l.subscribers().Upload(l.Context(), l.subscribers().Find("alice"), section, file)
}

func TestTheFiguresOfRFC3880(t *testing.T) {
	testenv.Shared(t, "cpl")
	for name, story := range cplFigures {
		t.Run(name, func(t *testing.T) {
			withFeatures(t, "2026-01-09 21:59:59", func(l *lab, far *phone) { // a Friday
				if err := l.uploadShared("cpl", "cpl/"+name+".cpl"); err != nil {
					l.Fatal(err)
				}
				// A script that is refused leaves the one before in use.
				if err := l.uploadShared("cpl", "cpl/invalid-forward-reference.cpl"); err == nil || !strings.HasPrefix(err.Error(), "line 6: <sub>") {
					l.Errorf("a forward reference gives %v", err)
				}
				story(l, far)
			})
		})
	}
}
