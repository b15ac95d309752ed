package calls_test

import (
	"slices"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/sipua"
)

const aliceTel = "tel:+44" + aliceDigits

// assertAdvice asks about a call to Alice from sip:bob@example.com.
func (l *lab) assertAdvice(reason string, want ...service.Element) {
	l.Helper()
	g, err := l.subscribers().Graph(l.Context(), service.Question{Address: "sip:bob@example.com", Called: call.ParseNumber("+44"+aliceDigits, 0)})
	if err != nil || g.Reason != reason || !slices.Equal(g.Elements, want) {
		l.Errorf("the graph is %+v, %v; want %+v with the reason %q", g, err, want, reason)
	}
}

func TestACalendarAsAGraph(t *testing.T) {
	withFeatures(t, "", func(l *lab, _ *phone) {
		inbox := l.serveMail()
		l.saveSection("calendar", "file", meetingIn(0), "when_busy", "ring anyway")
		l.assertAdvice("", service.Element{ID: aliceTel})
		l.saveSection("calendar", "when_busy", "forward", "forward_to", "01632 960011")
		l.assertAdvice("", service.Element{ID: "tel:+441632960011"})
		l.saveSection("calendar", "when_busy", "forward", "forward_to", "sip:desk@example.com")
		l.assertAdvice("", service.Element{ID: "sip:desk@example.com"})
		l.saveSection("calendar", "when_busy", "decline", "email", "alice@example.com")
		l.assertAdvice("the subscriber is busy")
		l.pass(10 * time.Second)
		l.assertAdvice("", service.Element{ID: aliceTel})
		equal(l, "the e-mails", len(inbox), 0)
	})
}

func TestCPLAsAGraph(t *testing.T) {
	const a, b, c = "tel:+441632960011", "sip:b@example.com", "sip:c@example.com"
	at := func(url, next string) string { return `<location url="` + url + `">` + next + `</location>` }
	type elements = []service.Element
	withFeatures(t, "", func(l *lab, _ *phone) {
		inbox := l.serveMail()
		for _, row := range []struct {
			nodes, reason string
			want          elements
		}{
			{`<mail url="mailto:alice@example.com"><log/></mail>`, "", elements{{ID: aliceTel}}},
			{`<address-switch field="origin" subfield="user"><address is="bob"><reject status="603" reason="Not you"/></address></address-switch>`, "Not you", nil},
			{`<address-switch field="destination" subfield="tel"><address is="+44` + aliceDigits + `">` + at(b, "") + `</address></address-switch>`, "", elements{{ID: b}}},
			{`<proxy/>`, "the subscriber's script refuses the call", nil},
			{`<location url="` + b + `" priority="0.5">` + at(a, `<redirect/>`) + `</location>`, "", elements{{ID: a, Busy: b, NoAnswer: b}, {ID: b}}},
			{at(a, at(b, `<proxy><busy><reject status="busy"/></busy><noanswer>`+at(c, `<proxy/>`)+`</noanswer></proxy>`)), "", elements{{ID: a, Busy: b, NoAnswer: b}, {ID: b, NoAnswer: c}, {ID: c}}},
			{at(a, `<proxy><default>`+at(a, at(b, `<proxy/>`))+`</default></proxy>`), "", elements{{ID: a, Busy: b, NoAnswer: b}, {ID: b}}},
			{at(a, at(b, `<proxy ordering="first-only"><busy><proxy/></busy></proxy>`)), "", elements{{ID: a, Busy: b}, {ID: b}}},
			{`<lookup source="http://web.example/"><failure>` + at(c, `<proxy/>`) + `</failure></lookup>`, "", elements{{ID: c}}},
		} {
			l.setIncoming(row.nodes)
			l.assertAdvice(row.reason, row.want...)
		}
		l.pass(0)
		equal(l, "the e-mails", len(inbox), 0)
	})
}

func TestCPLGraphHasRegisteredPhones(t *testing.T) {
	inLab(t, func(l *lab) {
		const voicemail = "sip:mail@example.com"
		l.addSubscriber(aliceDigits, "alice", phonePassword)
		l.softphoneAt(sipua.UDP, 1).Register("")
		l.setIncoming(`<lookup source="registration"><success><proxy><busy><location url="` + voicemail + `"><proxy/></location></busy></proxy></success></lookup>`)
		contact := l.subscribers().Bindings(l.subscribers().Find("alice"))[0].URI
		l.assertAdvice("", service.Element{ID: contact, Busy: voicemail}, service.Element{ID: voicemail})
	}, hosting(t, "type: subscribers")...)
}
