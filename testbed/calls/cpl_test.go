package calls_test

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
)

// withFeatures runs a test from a time on. Alice is a subscriber, and the phone has every name.
func withFeatures(t *testing.T, from string, test func(l *lab, elsewhere *phone)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		if start, err := time.Parse(time.DateTime, from); err == nil {
			time.Sleep(time.Until(start))
		}
		l := startLab(t, append(hosting(t, featureSettings), ownLines))
		defer l.close()
		l.Switch.confirmResets()
		l.network.Hosts = func(string) []netip.Addr { return []netip.Addr{netip.MustParseAddr("127.0.0.9")} }
		l.addSubscriber(aliceDigits, "alice", "")
		test(l, l.phoneAt(sipua.UDP, "127.0.0.9:5060"))
		l.assertIdle()
	})
}

const featureSettings = `type: subscribers, allow_private: 127.0.0.9, time_zone: UTC, calendar_refresh: 1m, mail: {server: mail.example, tls: none, from: calls@example.com}`

// saveSection takes names and values in turn.
func (l *lab) saveSection(id string, form ...string) {
	l.Helper()
	if l.subscribers().Find("+44"+aliceDigits) == nil {
		l.addSubscriber(aliceDigits, "", "")
	}
	values := map[string]string{}
	for pair := range slices.Chunk(form, 2) {
		values[pair[0]] = pair[1]
	}
	if err := l.subscribers().SaveSection(l.Context(), l.subscribers().Find("+44"+aliceDigits), id, values); err != nil {
		l.Fatal(err)
	}
}

func (l *lab) setIncoming(nodes string) {
	l.Helper()
	l.saveSection("cpl", "script", "<cpl><incoming>"+nodes+"</incoming></cpl>")
}

func (l *lab) assertPageSays(text string) {
	l.Helper()
	l.pass(0)
	sections, err := l.subscribers().Sections(l.Context(), l.subscribers().Find("+44"+aliceDigits))
	if page := fmt.Sprint(sections); err != nil || !strings.Contains(page, text) {
		l.Errorf("the page lacks %q: %s, %v", text, page, err)
	}
}

func (l *lab) callAlice(lines ...string) *dialog { return l.Phone.Dial("+44"+aliceDigits, lines...) }

func (l *lab) callAliceFrom(uri string) *dialog {
	d := &dialog{Dialog: l.Phone.NewCall(uri, "sip:alice@127.0.0.1"), phone: l.Phone}
	return d.Offer(l.Phone.sdp())
}

// ringsOwnLine ends the call.
func (l *lab) ringsOwnLine(d *dialog) {
	l.Helper()
	l.calleeAt(aliceDigits).Busy()
	d.Expect(486)
}

var _ = addServiceRows(serviceRow{
	name: "a script proxies", settings: featureSettings,
	story: func(l *lab, caller serviceCaller) {
		l.setIncoming(`<address-switch field="origin"><address is="tel:01632-960999"><location url="tel:+441632960011"><proxy><busy>
			<location url="tel:+441632960012"><proxy timeout="12"><noanswer>
				<location url="tel:+441632960013"><proxy/></location>
			</noanswer></proxy></location></busy></proxy></location></address></address-switch>`)
		caller.Dial(aliceDigits)
		caller.Reaches("1632960011").Busy()
		second := caller.Reaches("1632960012")
		l.pass(12 * time.Second)
		second.Unanswered()
		third := caller.Reaches("1632960013")
		third.Answer()
		caller.Answered()
		caller.HangUp()
		third.Released()
	},
}, serviceRow{
	name: "a script redirects to what it looks up", settings: featureSettings,
	story: func(l *lab, caller serviceCaller) {
		l.serveWeb(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "# today\r\nsip:her@other.example\r\n") })
		l.setIncoming(`<lookup source="http://web.example/where"><success><redirect/></success></lookup>`)
		p := l.phoneAt(sipua.UDP, "127.0.0.9:5060")
		caller.Dial(aliceDigits)
		caller.Arrives()
		d := p.ExpectInvite().URI("sip:her@other.example").Reply(180).Answer()
		caller.Answered()
		caller.HangUp()
		d.ExpectBye()
	},
}, serviceRow{
	name: "a script rejects", settings: featureSettings,
	story: func(l *lab, caller serviceCaller) {
		l.setIncoming(`<log name="pests" comment="again"><reject status="410"/></log>`)
		caller.Dial(aliceDigits)
		caller.Released(22)
		l.assertPageSays("[pests] again: call from +441632960999 to +447009000001")
	},
})

func TestCPLSwitches(t *testing.T) {
	const present, absent, other = 486, 404, 603
	withFeatures(t, "2026-07-31 09:30:00", func(l *lab, _ *phone) {
		const from = `sip:Bob@Sales.Example.com:05070`
		for _, c := range []struct {
			node, output, header string
			want                 sipua.Status
		}{
			{`address-switch field="origin"`, `is="sip:Bob@sales.example.com:5070"`, "", present},
			{`address-switch field="origin" subfield="user"`, `is="bob"`, "", other},
			{`address-switch field="origin" subfield="host"`, `subdomain-of=".EXAMPLE.com"`, "", present},
			{`address-switch field="origin" subfield="host"`, `subdomain-of="ample.com"`, "", other},
			{`address-switch field="origin" subfield="port"`, `is="5070"`, "", present},
			{`address-switch field="origin" subfield="address-type"`, `is="SIP"`, "", present},
			{`address-switch field="origin" subfield="tel"`, `subdomain-of="01632"`, "P-Asserted-Identity: <tel:+441632960999>", present},
			{`address-switch field="origin" subfield="tel"`, `subdomain-of="44"`, "P-Asserted-Identity: <tel:+441632960999>\nPrivacy: id", absent},
			{`address-switch field="destination" subfield="user"`, `is="alice"`, "", present},
			{`address-switch field="destination" subfield="display"`, `contains="a"`, "", absent},
			{`address-switch field="original-destination" subfield="tel"`, `is="441632960007"`, "Diversion: <tel:+441632960007>", present},
			{`string-switch field="subject"`, `contains="STRASSE fi"`, "Subject: Die Straße ﬁnden", present},
			{`string-switch field="organization"`, `is="a"`, "Organization: ab", other},
			{`string-switch field="display"`, `is=""`, "", absent},
			{`language-switch`, `matches="en-GB"`, "Accept-Language: da, EN;q=0.2", present},
			{`language-switch`, `matches="en"`, "Accept-Language: *, en-GB, en;q=0", other},
			{`language-switch`, `matches="en"`, "", absent},
			{`priority-switch`, `equal="Normal"`, "", present},
			{`priority-switch`, `less="urgent"`, "Priority: odd", present},
			{`priority-switch`, `equal="normal"`, "Priority: odd", other},
			{`time-switch`, `dtstart="20260101T090000" duration="PT1H" freq="monthly" byday="MO,TU,WE,TH,FR" bysetpos="-1"`, "", present},
			{`time-switch`, `dtstart="20260701T090000" duration="PT1H" freq="daily" count="30"`, "", other},
			{`time-switch`, `dtstart="20260731T090000" dtend="20260731T093000"`, "", other},
			{`time-switch tzid="Asia/Tokyo"`, `dtstart="20260731T183000" duration="PT1S"`, "", present},
		} {
			name, _, _ := strings.Cut(c.node, "-")
			l.setIncoming(fmt.Sprintf(`<%s><not-present><reject status="notfound"/></not-present><%s %s><reject status="busy"/></%[2]s>
				<otherwise><reject status="reject"/></otherwise></%[2]s-switch>`, c.node, name, c.output))
			l.Log(c)
			d := &dialog{Dialog: l.Phone.NewCall(from, "sip:alice@127.0.0.1"), phone: l.Phone}
			d.Offer(with(l.Phone.sdp(), strings.FieldsFunc(c.header, func(r rune) bool { return r == '\n' })...)).Expect(c.want)
		}
	})
}

func TestCPLProxies(t *testing.T) {
	two := func(nodes string) string {
		return `<location url="sip:b@x.example" priority="0.5"><location url="sip:a@x.example">` + nodes + `</location></location>`
	}
	const outputs = `<busy><reject status="491"/></busy><noanswer><reject status="493"/></noanswer><failure><reject status="494"/></failure></proxy>`
	moved := headers("Contact: <sip:c@x.example>")
	withFeatures(t, "", func(l *lab, far *phone) {
		rings := func(user string) *dialog { l.Helper(); return far.ExpectInvite().URI("sip:" + user + "@x.example") }

		l.setIncoming(two(`<proxy>` + outputs))
		d := l.callAlice()
		a, b := rings("a"), rings("b")
		a.Reply(404)
		b.Reply(486)
		d.Expect(491)

		l.setIncoming(two(`<proxy ordering="sequential" timeout="5">` + outputs))
		d = l.callAlice()
		a = rings("a").Reply(180)
		l.pass(5*time.Second - 1)
		d.Expect(180)
		l.assertQuiet()
		l.pass(1)
		a.ExpectCancel()
		rings("b").Reply(480)
		d.Expect(493)
		d = l.callAlice()
		rings("a").Reply(603) // which ends the search
		d.Expect(494)
		d = l.callAlice()
		a = rings("a").Reply(180)
		d.Expect(180).GiveUp()
		a.ExpectCancel()

		l.setIncoming(two(`<proxy ordering="first-only"><default><proxy/></default></proxy>`))
		d = l.callAlice()
		rings("a").Reply(486)
		rings("b").Reply(302, moved)
		rings("c").Reply(302, moved)
		d.Expect(486) // the best of all

		l.setIncoming(two(`<proxy ordering="first-only" recurse="no"><redirection><remove-location location="sip:b@X.example">
			<mail url="mailto:a@example.com?subject=Moved%0D%0ABcc:%20x+y"/></remove-location></redirection></proxy>`))
		inbox := l.serveMail()
		d = l.callAlice()
		rings("a").Reply(302, moved)
		rings("c").Reply(404)
		d.Expect(404)
		l.expectMail(inbox, "\nSubject: Moved Bcc: x+y\n", "Caller: +441632960888")

		l.setIncoming(`<proxy>` + outputs)
		l.callAlice().Expect(494)
		l.setIncoming(two(`<remove-location/>`))
		l.callAlice().Expect(404)
		l.setIncoming(two(`<location url="sip:c@x.example" clear="yes"/>`))
		d = l.callAlice()
		rings("c").Reply(486)
		d.Expect(486)
	})
}

func TestADeadLookupDelaysOnlyItsOwnCall(t *testing.T) {
	withFeatures(t, "", func(l *lab, _ *phone) {
		l.serveWeb(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		l.setIncoming(`<lookup source="http://web.example/" timeout="3"><failure><reject status="busy"/></failure></lookup>`)
		var waiting []*dialog
		for range 8 {
			waiting = append(waiting, l.callAlice())
		}
		l.callAlice().Expect(486) // one too many
		waiting[0].GiveUp()
		l.hangUp(l.connectFromSwitch())
		l.pass(3 * time.Second)
		for _, d := range waiting[1:] {
			d.Expect(486)
		}
		l.assertPageSays("lookup failed: the server did not answer in time")
	})
}

func TestAnOutgoingActionSendsACallElsewhere(t *testing.T) {
	withFeatures(t, "", func(l *lab, _ *phone) {
		l.saveSection("cpl", "script", `<cpl><outgoing><proxy><busy><location url="tel:+441632960012"><proxy/></location></busy></proxy></outgoing></cpl>`)
		d := l.Phone.Dial("+441632960011", "P-Asserted-Identity: <tel:+44"+aliceDigits+">")
		l.calleeAt("1632960011").Busy()
		l.calleeAt("1632960012").Busy()
		d.Expect(486)
	})
}
