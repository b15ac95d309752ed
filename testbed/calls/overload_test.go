package calls_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var oneCall = section("overload: {max_calls: 1, emergency_numbers: [999, '01632960112']}")

func ofCategory(c isup.Category) isup.Param {
	return sim.Param(isup.ParamCallingPartyCategory, byte(c))
}

func congested(level byte) isup.Param { return sim.Param(isup.ParamAutomaticCongestionLevel, level) }

func (l *lab) assertOverloaded(want bool) {
	l.Helper()
	stands := slices.ContainsFunc(l.gateway.Alarms().Standing(), func(a alarm.Alarm) bool { return a.Kind == overload.Alarm })
	equal(l, "whether the overload alarm stands", stands, want)
}

func TestOverloadReleasesAnIAMWithACongestionLevel(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		ports := l.relay.Ports()
		refused := l.Switch.Dial(2, "1632960001").Expect(REL).Cause(42).Has(congested(1))
		equal(l, "ports", l.relay.Ports(), ports)
		refused.Send(RLC)
		l.Switch.Dial(2, "1632960001").ExpectRelease(42).Has(congested(2))
		l.assertOverloaded(true)

		d.Bye()
		c.ExpectRelease(16).Has(congested(2))
		c, d = l.connectFromSwitch()
		l.pass(time.Second)
		d.Bye()
		c.ExpectRelease(16).Without(isup.ParamAutomaticCongestionLevel)
		l.pass(4 * time.Second)
		l.assertOverloaded(false)
		l.assertLogged("alarm: overload", 1)
		equal(l, "records", len(l.records), 2)
		equal(l, "refusals", l.gateway.Refused()[overload.ISUP], 2)
	}, oneCall)
}

// recorded places a call, and returns what sends its INVITE again.
func (p *phone) recorded(target string) (d *dialog, repeat func()) {
	send := p.Send
	defer func() { p.Send = send }()
	p.Send = func(invite []byte) { repeat = func() { send(invite) } }
	d = p.Dial(target)
	repeat()
	return d, repeat
}

func TestRepeatedINVITEHasTheFateOfTheFirst(t *testing.T) {
	inLab(t, func(l *lab) {
		admitted, repeatAdmitted := l.Phone.recorded("+441632960002")
		c := l.Switch.ExpectIAM()
		before := l.gateway.Census()
		refused, repeatRefused := l.Phone.recorded("+441632960002")
		refusal := refused.Expect(503).Header("Retry-After", "1").Header("Reason", "Q.850;cause=42").last
		equal(l, "what the gateway holds", l.gateway.Census(), before)

		repeatAdmitted()
		c.Ring().Send(ANM)
		admitted.Expect(180).Expect(200)
		repeatAdmitted()
		l.hangUp(c, admitted)

		repeatRefused() // there is room now, but its caller has gone
		equal(l, "503s", l.Phone.seen[identity(refusal)], 2)
		equal(l, "refusals", l.gateway.Refused()[overload.SIP], 1)
		equal(l, "records", len(l.records), 1)
	}, oneCall)
}

func TestOverloadGapsASwitch(t *testing.T) {
	inLab(t, func(l *lab) {
		first, d := l.trigger(10)
		in := l.Switch.Begin(inap.CS1, initialDP(10)).Expect("End CallGap ReleaseCall").Cause(42)
		gap := operation[*inap.CallGap](in)
		if *gap.ServiceKey != 10 || gap.Duration != time.Second || gap.Interval != 500*time.Millisecond || gap.Cause.Value != 42 || gap.Manual {
			l.Errorf("the gap is %+v", gap)
		}
		l.Switch.Begin(inap.CS1, initialDP(10)).Expect(releases).Cause(42) // it has just been told

		in = l.Switch.Begin(inap.CAP3, initialDP(11)).Expect("End CallGap Continue")
		equal(l, "the cause for calls that may go on", operation[*inap.CallGap](in).Cause.Value, 0)
		l.pass(250 * time.Millisecond)
		l.Switch.Begin(inap.CAP2, initialDP(10)).Expect(releases).Cause(42) // it has no CallGap
		l.Switch.Begin(inap.CAP4, initialDP(10)).Expect("End CallGap ReleaseCall")

		d.Reply(486)
		first.Expect(releases).Cause(17)
		equal(l, "records", len(l.records), 1)
		equal(l, "refusals", l.gateway.Refused()[overload.INAP], 5)
	}, oneCall, triggers)
}

func TestUrgentCallsFromASwitchPassAnOverload(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		for _, p := range []isup.Param{
			ofCategory(isup.CategoryPriority), ofCategory(14),
			called(number("999", isup.NatureUnknown)), called(number("999", isup.NatureSubscriber)), called(sim.National("999")),
			called(sim.National("1632960112")),
		} {
			urgent := l.Switch.Dial(2, "1632960001", p)
			l.Phone.ExpectInvite().Reply(486)
			urgent.ExpectRelease(17)
		}
		l.Switch.Dial(2, "9991234567").ExpectRelease(42)
		l.Switch.Dial(2, "1632960001", ofCategory(isup.CategoryTest)).ExpectRelease(42)

		priority, emergency := initialDP(10), initialDP(10)
		priority.Category, emergency.Called = isup.CategoryPriority, number("999", isup.NatureUnknown)
		for _, op := range []*inap.InitialDP{priority, emergency} {
			in := l.Switch.Begin(inap.CS1, op)
			l.Phone.ExpectInvite().Reply(486)
			in.Expect(releases).Cause(17)
		}
		l.hangUp(c, d)
	}, oneCall, triggers)
}

func TestOnlyATrustedPeerIsBelievedThatACallIsUrgent(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		passes := func(d *dialog) {
			l.Helper()
			l.Switch.ExpectIAM().Release(17).Expect(RLC)
			d.Expect(486)
		}
		for _, header := range []string{
			"Priority: emergency", "Resource-Priority: ets.4", "Resource-Priority: dsn.routine, q735.1",
			"P-Asserted-Identity: <tel:+441632960888;cpc=priority>",
		} {
			passes(l.Phone.Dial("+441632960002", header))
			l.Guest.Dial("+441632960002", header).Expect(503)
		}
		for _, header := range []string{"Priority: urgent", "Resource-Priority: dsn.routine", "Resource-Priority: other.0", "Route: <sip:tandem-guess@127.0.0.1;lr>"} {
			l.Phone.Dial("+441632960002", header).Expect(503)
		}
		sos := func(p *phone) *dialog {
			d := p.Prepare("+441632960002")
			d.To = "<urn:service:sos.fire>"
			return d.Offer(p.sdp())
		}
		passes(sos(l.Phone))
		sos(l.Guest).Expect(503)
		passes(l.Guest.Dial("999"))
		l.hangUp(c, d)
	}, oneCall)
}

func TestCallThatComesBackIsNotANewOne(t *testing.T) {
	inLab(t, func(l *lab) {
		in, caller := l.trigger(10)
		callee := caller.SendBack(caller.last, "+441632960002")
		in.Expect(connects).Continue(request(inap.OCalledPartyBusy, 17))
		callee.Expect(486)
		caller.Reply(486)
		in.Expect(releases)

		l.Switch.Begin(inap.CS1, initialDP(12)).Expect("End Connect").To("1632960900")
		c := l.Switch.Dial(1, "1632960900")
		l.Phone.ExpectInvite().Reply(486)
		c.ExpectRelease(17)
		l.Switch.Dial(1, "1632960900").ExpectRelease(42) // nobody awaits this one
	}, section("overload: {max_call_rate: 2}"), triggers)
}

func TestCeilingsChangeWithAReload(t *testing.T) {
	inLab(t, func(l *lab) {
		l.hangUp(l.connectFromSwitch())
		l.Phone.Dial("+441632960002").Expect(503)
		l.pass(time.Second)
		l.hangUp(l.connectFromPhone())
		l.reload(edit{"overload: {max_call_rate: 1}", ""})
		l.hangUp(l.connectFromPhone())
	}, section("overload: {max_call_rate: 1}"))
}

func TestFullBacklogStillTakesReleasesAndUrgentCalls(t *testing.T) {
	inLab(t, func(l *lab) {
		answered, hangingUp := l.connectFromPhone()
		ringing := l.Phone.Dial("+441632960002")
		abandoned := l.Switch.ExpectIAM().Ring()
		ringing.Expect(180)
		waiting, callee := l.Switch.Dial(4, "1632960001"), l.Phone.ExpectInvite()

		// Each loop sticks at its first response to the guest, whose requests then fill every backlog.
		stuck, guest := make(chan struct{}), l.network.Phone(sipua.UDP, l.Guest.Address)
		l.network.Deliver = func(m *sipua.Message) bool {
			if m.Flow.Local != guest.Address {
				return l.deliver(m)
			}
			<-stuck
			return true
		}
		for dropped := 0; dropped < loop.Backlog/8; {
			before := l.gateway.DroppedSIP()
			guest.NewCall("sip:guest@127.0.0.4", "sip:127.0.0.1").Request(sipua.OPTIONS, sipua.Content{})
			if dropped++; l.gateway.DroppedSIP() == before {
				dropped = 0
			}
		}

		dropped := l.gateway.DroppedSIP()
		l.Phone.Dial("+441632960002")
		hangingUp.Request(sipua.BYE, sipua.Content{})
		ringing.Cancel(sipua.Content{})
		callee.Dialog.Reply(486, sipua.Content{})
		emergency := l.Phone.Dial("112")
		equal(l, "datagrams dropped", l.gateway.DroppedSIP()-dropped, 1)

		close(stuck)
		hangingUp.Expect(200)
		answered.ExpectRelease(16)
		ringing.Expect(200).Expect(487)
		abandoned.ExpectRelease(16)
		callee.Receive(sipua.ACK, 0)
		waiting.ExpectRelease(17)
		c := l.Switch.ExpectIAM()
		equal(l, "whether the emergency call went on", strings.HasPrefix(sim.NumberOf(c.last, isup.ParamCalledPartyNumber).Digits, "112"), true)
		c.Release(17).Expect(RLC)
		emergency.Expect(486)
	})
}

func TestReleaseOvertakesIAMsButNotItsOwn(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		stuck := make(chan struct{})
		l.setENUM(func(_ string, done func([]enum.Target, error)) {
			<-stuck
			done(nil, nil)
		})
		const last = 100
		for cic := isup.CIC(2); cic <= last; cic++ {
			l.Switch.Dial(cic, "1632960002")
		}
		l.Switch.On(last).Release(16)
		c.Release(16)
		l.Switch.On(last-1).Send(GRS, circuits(2))
		l.Switch.On(2).Release(16)
		close(stuck)

		l.pass(0)
		var answers []string
		for _, m := range l.Switch.inbox {
			if m.Type != REL {
				answers = append(answers, fmt.Sprint(m.Type, " ", m.CIC))
			}
		}
		equal(l, "the answers", strings.Join(answers, ", "), "RLC 1, RLC 100, GRA 99, RLC 2")
		d.ExpectBye()
		for _, m := range l.Switch.inbox {
			if m.Type == REL {
				l.Switch.On(m.CIC).Send(RLC)
			}
		}
		l.Switch.inbox = nil
		equal(l, "records", len(l.records), last)
	}, edit{"circuits: 1-4", "circuits: 1-100"}, route("{prefix: +441632960002, from: exchange, to: enum}"))
}
