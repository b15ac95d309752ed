package calls_test

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
)

// setRules adds the subscriber if need be.
func (l *lab) setRules(digits, text string) {
	l.Helper()
	if l.subscribers().Find("+44"+digits) == nil {
		l.addSubscriber(digits, "", "")
	}
	var rules subscriber.Rules
	if err := json.Unmarshal([]byte(text), &rules); err != nil {
		l.Fatal(err)
	}
	if _, err := l.subscribers().SetRules(l.Context(), call.ParseNumber("+44"+digits, 0), rules); err != nil {
		l.Fatal(err)
	}
}

func (l *lab) forwardAll(digits, to string) {
	l.Helper()
	l.setRules(digits, `{"devices": [{"name": "d", "to": "`+to+`"}], "everyone_else": {"d": 1}}`)
}

const threeDevices = `"devices": [{"name": "desk", "to": "01632 960011"}, {"name": "home", "to": "+441632960012"}, {"name": "car", "to": "tel:+441632960013"}]`

var _ = addServiceRows(serviceRow{
	name: "one number in turn", settings: "type: subscribers",
	story: func(l *lab, caller serviceCaller) {
		l.setRules(aliceDigits, `{`+threeDevices+`, "ring_seconds": 10, "everyone_else": {"car": 1},
			"groups": [{"name": "family", "contacts": ["01632 960999"], "ranks": {"desk": 1, "home": 2, "car": 5}}]}`)
		caller.Dial(aliceDigits)
		caller.Reaches("1632960011").Busy()
		home := caller.Reaches("1632960012")
		l.pass(10 * time.Second)
		home.Unanswered()
		car := caller.Reaches("1632960013")
		car.Answer()
		caller.Answered()
		caller.HangUp()
		car.Released()
	},
}, serviceRow{
	name: "one number together", settings: "type: subscribers",
	story: func(l *lab, caller serviceCaller) {
		l.setRules(aliceDigits, `{`+threeDevices+`, "everyone_else": {"desk": 1, "home": 1}}`)
		caller.Dial(aliceDigits)
		caller.Arrives()
		desk, home := caller.Reaches("1632960011"), caller.Reaches("1632960012")
		home.Answer()
		desk.Unanswered()
		caller.Answered()
		caller.HangUp()
		home.Released()
	},
}, serviceRow{
	name: "one number declines", settings: "type: subscribers",
	story: func(l *lab, caller serviceCaller) {
		l.setRules(aliceDigits, `{"groups": [{"name": "pests", "contacts": ["+441632960999"], "ranks": {}}]}`)
		caller.Dial(aliceDigits)
		caller.Released(21)
	},
}, serviceRow{
	name: "a subscriber's own line", settings: "type: subscribers", edits: []edit{ownLines},
	story: func(l *lab, caller serviceCaller) {
		l.addSubscriber(aliceDigits, "", "")
		for _, digits := range []string{aliceDigits, bobDigits} { // the second is no subscriber
			caller.Dial(digits)
			line := caller.Reaches(digits)
			line.Answer()
			caller.Answered()
			caller.HangUp()
			line.Released()
		}
	},
}, serviceRow{
	name: "a registered phone", settings: "type: subscribers",
	story: func(l *lab, caller serviceCaller) {
		l.addSubscriber(aliceDigits, "alice", phonePassword)
		p := l.softphoneAt(sipua.UDP, 1).Register("")
		caller.Dial(aliceDigits)
		caller.Arrives()
		d := p.ExpectInvite().Reply(180).Answer()
		caller.Answered()
		caller.HangUp()
		d.ExpectBye()
	},
}, serviceRow{
	name: "a forwarding loop", settings: "type: subscribers",
	story: func(l *lab, caller serviceCaller) {
		l.addSubscriber(aliceDigits, "alice", "")
		l.forwardAll(aliceDigits, "+44"+bobDigits)
		l.forwardAll(bobDigits, "sip:alice@127.0.0.1")
		caller.Dial(aliceDigits)
		caller.Released(25)
	},
})

func TestForwardingToAnotherSubscribersOwnLineIsNoLoop(t *testing.T) {
	inLab(t, func(l *lab) {
		l.addSubscriber(bobDigits, "", "")
		l.forwardAll(aliceDigits, "+44"+bobDigits)
		d := l.Phone.Dial("+44" + aliceDigits)
		line := l.calleeAt(bobDigits)
		value, _ := line.(trunkCallee).last.Get(isup.ParamRedirectingNumber)
		by, _ := isup.ParseNumber(value)
		equal(l, "who forwarded", by.Digits, aliceDigits)
		line.Busy()
		d.Expect(486)
	}, append(hosting(t, "type: subscribers"), ownLines)...)
}

func TestWhatACallerIsToldWhenNothingAnswers(t *testing.T) {
	inLab(t, func(l *lab) {
		l.addSubscriber(aliceDigits, "", "")
		l.Switch.Dial(1, aliceDigits).ExpectRelease(20) // no phone, and no route to a line

		l.setRules(aliceDigits, `{`+threeDevices+`, "everyone_else": {"desk": 1, "home": 2},
			"groups": [{"name": "vip", "contacts": ["+441632960999", "SIP:Boss@Example.com:5060"], "ranks": {"car": 1}}]}`)
		d := l.Phone.Dial("+44"+aliceDigits, "P-Asserted-Identity: <tel:+441632960999>", "Privacy: id")
		l.calleeAt("1632960011").Busy()
		l.Switch.ExpectIAM().Release(1).Expect(RLC)
		d.Expect(486)

		d = l.Guest.Prepare("+44" + aliceDigits)
		d.From = "<sip:boss@example.com>;tag=" + d.Tag
		d.Offer(l.Guest.sdp())
		car := l.calleeAt("1632960013")
		d.GiveUp()
		car.Unanswered()

		d = l.Guest.Dial("+44" + aliceDigits) // leaves while a ring time runs
		desk := l.calleeAt("1632960011")
		d.GiveUp()
		desk.Unanswered()
		l.pass(time.Minute)
	}, hosting(t, "type: subscribers")...)
}

func TestASubscribersAddressStaysOutOfPrivateNetworks(t *testing.T) {
	inLab(t, func(l *lab) {
		other := l.phoneAt(sipua.UDP, "127.0.0.9:5060")
		l.forwardAll(aliceDigits, "sip:alice@voip.example")
		l.Switch.Dial(1, aliceDigits).ExpectRelease(20)
		l.assertLogged("allow_private does not open", 1)
		if l.subscribers().CheckTarget("sip:alice@127.0.0.4") == nil {
			l.Error("a closed address was taken")
		}

		// Nor can the answer send the rest of the dialog there.
		l.forwardAll(aliceDigits, "sip:alice@other.example")
		c := l.Switch.Dial(1, aliceDigits)
		d := other.ExpectInvite().Reply(180).Reply(200, with(other.sdp(), "Contact: <sip:127.0.0.4>"))
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
	}, hosting(t, "type: subscribers, allow_private: 127.0.0.9")...)
}

// A barring is a feature that refuses calls to +449, and notes whose calls it was asked about.
type barring struct{ asked []string }

func (b *barring) Incoming(c *subscriber.Call)                           { c.Pass(c.Detection) }
func (b *barring) Deleted(context.Context, *subscriber.Subscriber) error { return nil }

func (b *barring) Outgoing(c *subscriber.Call) {
	if b.asked = append(b.asked, c.Subscriber.Name+" "+c.To); strings.HasPrefix(c.To, "tel:+449") || strings.HasPrefix(c.To, "sip:") {
		c.Answer(call.Instruction{Action: call.Clear, Cause: call.CallRejected.Here()})
	} else {
		c.Pass(c.Detection)
	}
}

func TestOutgoingScreeningSeesPlacedAndForwardedCalls(t *testing.T) {
	withAlice(t, func(l *lab) {
		b := &barring{}
		l.subscribers().Use(b)
		asked := func(want ...string) {
			l.Helper()
			if l.pass(0); !slices.Equal(b.asked, want) {
				l.Errorf("the screen was asked about %q, want %q", b.asked, want)
			}
			b.asked = nil
		}
		l.softphoneAt(sipua.UDP, 1).Dial("+449098790000").Expect(403)
		l.Phone.Dial("+449098790001", "P-Asserted-Identity: <tel:+44"+aliceDigits+">").Expect(403)
		l.Switch.Dial(1, "9098790002", calling(isup.Number{Nature: isup.NatureNational, Digits: aliceDigits, Screening: isup.ScreeningNetwork})).ExpectRelease(21)
		l.Phone.Dial("+449098790003", "Diversion: <tel:+44"+aliceDigits+">;reason=unconditional").Expect(403)
		asked("alice tel:+449098790000", "alice tel:+449098790001", "alice tel:+449098790002", "alice tel:+449098790003")

		d := l.Guest.Dial("+449098790000", "P-Asserted-Identity: <tel:+44"+aliceDigits+">")
		l.calleeAt("9098790000").Busy()
		d.Expect(486)
		asked()

		l.setRules(aliceDigits, `{"everyone_else": {"a": 1, "b": 2, "c": 3},
			"devices": [{"name": "a", "to": "+449098790000"}, {"name": "b", "to": "sip:a@other.example"}, {"name": "c", "to": "+441632960011"}]}`)
		d = l.Guest.Dial("alice")
		l.calleeAt("1632960011").Busy()
		d.Expect(486)
		asked("alice tel:+449098790000", "alice sip:a@other.example", "alice tel:+441632960011")
	})
}

func TestOneNumberAsAGraph(t *testing.T) {
	inLab(t, func(l *lab) {
		l.setRules(aliceDigits, `{`+threeDevices+`, "everyone_else": {"desk": 2, "car": 1}}`)
		g, err := l.subscribers().Graph(l.Context(), service.Question{Called: call.ParseNumber("+44"+aliceDigits, 0)})
		const desk = "tel:+441632960011"
		if want := []service.Element{{ID: "tel:+441632960013", Busy: desk, NoAnswer: desk}, {ID: desk}}; err != nil || !slices.Equal(g.Elements, want) {
			l.Errorf("the graph is %+v, %v", g, err)
		}
	}, hosting(t, "type: subscribers")...)
}
