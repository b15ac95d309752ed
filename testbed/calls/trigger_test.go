package calls_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var triggers = section(`in:
  subsystems: [{ssn: 241, protocol: inap}, {ssn: 146, protocol: cap}]
  routing_numbers: +441632960900-+441632960901
  triggers:
    - {service_key: 10, to: voip}
    - {service_key: 10, prefix: +4490, to: guest}
    - {service_key: 11, to: voip, on_failure: continue}
    - {service_key: 12, to: voip, anchor: true}`)

const (
	connects  = "Continue RequestReportBCSMEvent Connect"
	continues = "Continue RequestReportBCSMEvent Continue"
	releases  = "End ReleaseCall"
)

func initialDP(key int) *inap.InitialDP {
	return &inap.InitialDP{
		ServiceKey: key, Event: inap.CollectedInfo, Calling: sim.National("1632960999"),
		Called: isup.Number{Digits: "8001234567", Nature: isup.NatureNational, Plan: 1},
	}
}

// trigger begins a dialogue, and takes its INVITE at the server.
func (l *lab) trigger(key int) (*transaction, *dialog) {
	l.Helper()
	return l.Switch.Begin(inap.CS1, initialDP(key)), l.Phone.ExpectInvite()
}

// SendBack is the server's INVITE along our Route, with our offer in it.
func (d *dialog) SendBack(invite *sipua.Message, target string) *dialog {
	offer := sipua.Content{Type: sipua.SDP, Body: invite.Body}
	return d.phone.Prepare(target).Offer(with(offer, "Route: "+invite.List("Route")[1]))
}

// ExpectReinvite answers one, actively or not, as it is offered.
func (d *dialog) ExpectReinvite(direction string) *dialog {
	d.phone.lab.Helper()
	offer := d.Receive(sipua.INVITE, 0).BodyHas("a=" + direction).last
	d.Phone.Send(offer.Response(200, "", changed(d.phone.sdp(), "t=0 0\r\n", "t=0 0\r\na="+direction+"\r\n")))
	return d.Receive(sipua.ACK, 0)
}

func request(event inap.EventType, cause isup.CauseValue) *inap.EventReportBCSM {
	return &inap.EventReportBCSM{Type: event, Leg: inap.CalledLeg, Cause: isup.Cause{Value: cause}}
}

func notice(event inap.EventType, leg inap.Leg) *inap.EventReportBCSM {
	return &inap.EventReportBCSM{Type: event, Leg: leg, Notification: true}
}

// monitored sets up a call that the server has sent back, and that has been answered.
func (l *lab) monitored() (in *transaction, caller, callee *dialog) {
	l.Helper()
	in, caller = l.trigger(10)
	callee = caller.SendBack(caller.last, "+441632960002")
	in.Expect(connects).Continue(notice(inap.OAnswer, inap.CalledLeg))
	callee.Expect(200).BodyHas("a=inactive")
	caller.Reply(200, sipua.Content{Type: sipua.SDP, Body: callee.last.Body})
	return in, caller, callee
}

func TestServerIsToldWhatTheSwitchSaid(t *testing.T) {
	inLab(t, func(l *lab) {
		op := initialDP(10)
		op.Event, op.IMSI, op.Calling.Presentation = inap.TermAttemptAuthorized, "234150999999999", isup.PresentationRestricted
		op.Location = inap.Location{Cell: inap.Cell{MCC: "234", MNC: "15", Area: 4660, ID: 22136}, VLR: number("447700900001", isup.NatureInternational)}
		op.Redirecting, op.Redirection = sim.National("1632960777"), inap.Redirection{Indicator: 4, Counter: 1, Reason: 1}
		in := l.Switch.Begin(inap.CAP3, op)
		d := l.Phone.ExpectInvite().URI("sip:+448001234567@127.0.0.3:5060;user=phone").BodyHas("a=inactive").
			Header("Tandem-Service-Key", "10").Header("Tandem-Detection-Point", "term-attempt-authorised").
			Header("P-Asserted-Identity", "<sip:+441632960999@127.0.0.1:5060;user=phone>").Header("Privacy", "id").
			Header("P-Served-User", "<sip:+448001234567@127.0.0.1:5060;user=phone>;sescase=term").
			Header("Diversion", "<sip:+441632960777@127.0.0.1:5060;user=phone>;reason=user-busy;privacy=full;counter=1").
			Header("Tandem-IMSI", "234150999999999").Header("Tandem-Cell", "234-15-4660-22136").Header("Tandem-VLR", "+447700900001")
		routes := d.last.List("Route")
		equal(l, "the routes", len(routes) == 2 && routes[0] == "<sip:127.0.0.3:5060;lr>" && strings.HasSuffix(routes[1], "@127.0.0.1:5060;lr>"), true)
		equal(l, "ports", l.relay.Ports(), 0)
		d.Reply(486)
		in.Expect(releases).Cause(17)

		op.Called.Digits = "9001234567"
		in = l.Switch.Begin(inap.CAP3, op)
		l.Guest.ExpectInvite().Header("Tandem-IMSI", "").Header("Tandem-Cell", "").Header("P-Served-User", "").
			Header("Diversion", "<sip:anonymous@anonymous.invalid>;reason=user-busy;privacy=full;counter=1").Reply(404)
		in.Expect(releases).Cause(1)
	}, triggers)
}

func TestRedirectionConnectsOrContinues(t *testing.T) {
	inLab(t, func(l *lab) {
		for _, p := range []inap.Protocol{inap.CS1, inap.CS2, inap.CAP2, inap.CAP3, inap.CAP4} {
			in := l.Switch.Begin(p, initialDP(10))
			l.Phone.ExpectInvite().Reply(302, headers("Contact: <tel:+441632960003>;q=0.5, <sip:01632960002@127.0.0.3>"))
			in.Expect("End Connect").To("1632960002")
			equal(l, "the accepted context", in.last.Dialogue.Context, p.Context())
			equal(l, "handed over", l.lastRecord().HandedOver, true)
		}
		in, d := l.trigger(10)
		d.Reply(302, headers("Contact: <"+d.last.URI+">"))
		in.Expect("End Continue")
	}, triggers)
}

func TestServerFollowsOnAfterEachFailure(t *testing.T) {
	inLab(t, func(l *lab) {
		in, d := l.trigger(10)
		invite := d.last
		back := d.SendBack(invite, "+448001234567")
		var armed []string
		for _, e := range operation[*inap.RequestReportBCSMEvent](in.Expect(continues)).Events {
			armed = append(armed, fmt.Sprintf("%d/%d/%d/%s", e.Type, e.Leg, e.Mode, e.Timer))
		}
		equal(l, "event/leg/mode/timer", strings.Join(armed, " "), "4/2/0/0s 5/2/0/0s 6/2/0/30s 7/2/1/0s 9/1/1/0s 9/2/0/0s 10/1/1/0s")
		for _, row := range []struct {
			report *inap.EventReportBCSM
			status sipua.Status
		}{
			{request(inap.OCalledPartyBusy, 20), 486}, {request(inap.ONoAnswer, 0), 408}, {request(inap.RouteSelectFailure, 34), 503},
		} {
			in.Continue(row.report)
			back.Expect(row.status)
			back = d.SendBack(invite, "+448001234567")
			in.Expect(connects).To("8001234567") // Continue would now mean "fail"
		}
		in.Continue(request(inap.RouteSelectFailure, 1))
		back.Expect(404)
		d.Reply(404)
		in.Expect(releases).Cause(1)
		d.SendBack(invite, "+441632960002").Expect(480)
	}, triggers)
}

func TestTerminatingTriggerArmsItsOwnHalf(t *testing.T) {
	inLab(t, func(l *lab) {
		op := initialDP(10)
		op.Event = inap.TermAttemptAuthorized
		in := l.Switch.Begin(inap.CAP2, op)
		d := l.Phone.ExpectInvite().Reply(100)
		back := d.SendBack(d.last, "+448001234567")
		for _, e := range operation[*inap.RequestReportBCSMEvent](in.Expect(continues)).Events {
			equal(l, fmt.Sprint("event ", e.Type, " is terminating"), e.Type >= inap.TBusy, true)
		}
		in.End(notice(inap.TAbandon, 1))
		d.ExpectCancel()
		back.GiveUp()
	}, triggers)
}

func TestByeGoesToTheDialogOfWhoeverLeft(t *testing.T) {
	inLab(t, func(l *lab) {
		in, caller, callee := l.monitored()
		in.Continue(notice(inap.ODisconnect, inap.CallingLeg)).Expect("End")
		caller.ExpectBye()
		l.assertQuiet()
		callee.Bye()

		in, caller, callee = l.monitored()
		in.Continue(request(inap.ODisconnect, 31))
		callee.ExpectBye().Header("Reason", "Q.850;cause=31")
		l.assertQuiet()
		caller.Bye()
		in.Expect(releases).Cause(16)

		// A server that does not pass the BYE on has the other dialog ended for it.
		in, caller, callee = l.monitored()
		in.End(notice(inap.ODisconnect, inap.CallingLeg))
		caller.ExpectBye()
		l.expires(4 * time.Second)
		callee.ExpectBye()

		in, caller, callee = l.monitored()
		callee.Bye()
		in.Expect(releases)
		caller.ExpectBye()
	}, triggers)
}

func TestNewTargetWaitsForTheCurrentReport(t *testing.T) {
	inLab(t, func(l *lab) {
		in, d := l.trigger(10)
		invite := d.last
		first := d.SendBack(invite, "+441632960002")
		in.Expect(connects)
		first.GiveUp()
		second, third, fourth := d.SendBack(invite, "+441632960003"), d.SendBack(invite, "+441632960004"), d.SendBack(invite, "+441632960005")
		d.Reply(100)
		second.GiveUp()
		l.pass(20 * time.Second)
		l.assertQuiet()
		in.Continue(request(inap.ONoAnswer, 0)).Expect(connects).To("1632960004").Continue(notice(inap.OAnswer, 2))
		third.Expect(200)
		fourth.GiveUp()
		d.Answer().Bye()
		in.Expect(releases)
		third.Bye()
	}, triggers)
}

func TestCancelWithNoFurtherTargetReleases(t *testing.T) {
	inLab(t, func(l *lab) {
		in, d := l.trigger(10)
		d.Reply(100).SendBack(d.last, "+441632960002").GiveUp()
		in.Expect(connects)
		l.expires(time.Second)
		in.Expect(releases).Cause(16)
		d.ExpectCancel()
	}, triggers)
}

func TestAnswerOfACancelledTargetIsLeftConnected(t *testing.T) {
	inLab(t, func(l *lab) {
		in, d := l.trigger(10)
		d.Reply(100).SendBack(d.last, "+441632960002").GiveUp()
		next := d.SendBack(d.last, "+441632960003")
		in.Expect(connects).Continue(notice(inap.OAnswer, 2)).Expect("End")
		next.Expect(480)
		d.ExpectCancel().Header("Reason", "Q.850;cause=26")
	}, triggers)
}

func TestSilentOrDownServerGetsTheDefaultHandling(t *testing.T) {
	inLab(t, func(l *lab) {
		for key, want := range map[int]string{10: releases, 11: "End Continue"} {
			in, d := l.trigger(key)
			l.expires(2 * time.Second)
			in.Expect(want)
			d.Reply(100).ExpectCancel()

			in, d = l.trigger(key)
			d.Reply(503)
			in.Expect(want)

			in, d = l.trigger(key)
			d.Reply(503, headers("Reason: Q.850;cause=34"))
			in.Expect(releases).Cause(34)
		}
	}, triggers)
}

func TestSlowServerIsCoveredWithResetTimer(t *testing.T) {
	inLab(t, func(l *lab) {
		in, d := l.trigger(11)
		d.Reply(100)
		for _, wait := range []time.Duration{2500 * time.Millisecond, 20 * time.Second, 20 * time.Second} {
			l.expires(wait)
			equal(l, "the timer", operation[*inap.ResetTimer](in.Expect("Continue ResetTimer")).Timer, 30*time.Second)
		}
		l.expires(17500 * time.Millisecond)
		in.Expect("End Continue")
		d.ExpectCancel()
		l.assertAlarm("ip-scp-down", `peer "voip"`, 1, true)
		l.pass(2 * time.Second)
		l.Phone.Respond(l.Phone.take("probe", func(m *sipua.Message) bool { return m.Method == sipua.OPTIONS }), 200)
		l.pass(5 * time.Second)
		l.assertAlarm("ip-scp-down", `peer "voip"`, 1, false)
	}, triggers)
}

func TestLongCallIsWatched(t *testing.T) {
	inLab(t, func(l *lab) {
		in, caller, callee := l.monitored()
		for range 200 {
			l.expires(2 * time.Minute)
			in.Send(tcap.Continue, tcap.Component{Type: tcap.Result, ID: in.Expect("Continue ActivityTest").last.Components[0].ID})
		}
		l.pass(2 * time.Minute)
		in.Expect("Continue ActivityTest")
		l.expires(10 * time.Second)
		in.Expect("Abort")
		caller.ExpectBye()
		callee.Bye()
	}, triggers)
}

func TestSwitchAbortsOrRefuses(t *testing.T) {
	inLab(t, func(l *lab) {
		in, caller, callee := l.monitored()
		in.Send(tcap.Abort)
		caller.ExpectBye().Header("Reason", "Q.850;cause=41")
		callee.Bye()

		in, d := l.trigger(10)
		back := d.Reply(100).SendBack(d.last, "+441632960002")
		connect := in.Expect(connects).last.Components[1]
		in.Send(tcap.Continue, tcap.Component{Type: tcap.Error, ID: connect.ID, Error: tcap.LocalCode(int(inap.UnexpectedDataValue))})
		in.Expect(releases).Cause(111)
		back.Expect(500)
		d.ExpectCancel()
	}, triggers)
}

func TestBadDialogues(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Switch.Begin(inap.CS1, initialDP(99)).Expect("End error:6")
		l.Switch.Begin(inap.CS1, &inap.Continue{}).Expect("End reject")
		for problem, c := range map[tcap.Problem]tcap.Component{
			tcap.UnrecognizedOperation: {Type: tcap.Invoke, Op: tcap.LocalCode(120)},
			tcap.MistypedArgument:      {Type: tcap.Invoke, Op: tcap.LocalCode(0), Parameter: []byte{2, 1, 10}},
		} {
			in := l.Switch.newTransaction(inap.CS1).Send(tcap.Begin, c).Expect("End reject")
			equal(l, "the problem", in.last.Components[0].Problem, problem)
		}

		in := l.Switch.newTransaction(inap.CAP2)
		in.portion.Context = ber.NewOID(0, 4, 0, 0, 1, 0, 5, 3) // MAP
		in.Send(tcap.Begin).Expect("Abort")
		equal(l, "the offered context", in.last.Dialogue.Context, inap.CAP2.Context())

		in = l.Switch.newTransaction(inap.CS1)
		in.portion, in.theirs = tcap.DialoguePortion{}, tcap.TransactionID{Value: 7, Size: 4}
		equal(l, "the abort's cause", in.Continue().Expect("Abort").last.Cause, tcap.UnrecognizedTransactionID)

		in = l.Switch.newTransaction(inap.CS1).Send(tcap.Begin).Expect("Continue")
		l.expires(10 * time.Second)
		in.Expect("Abort")

		in, caller, callee := l.monitored()
		in.Continue(initialDP(10)).Expect("Continue error:14")
		in.Send(tcap.Continue, tcap.Component{Type: tcap.Invoke, ID: 9, Op: tcap.LocalCode(120)}).Expect("Continue reject")
		caller.Bye()
		callee.Bye()
		in.Expect(releases)
		l.Phone.Dial("+441632960002", "Route: <sip:tandem-guess@127.0.0.1;lr>").Expect(480)
	}, triggers)
}

func TestSwitchThatPredatesDialoguePortions(t *testing.T) {
	inLab(t, func(l *lab) {
		in := l.Switch.newTransaction(inap.CS1)
		in.portion = tcap.DialoguePortion{}
		in.Send(tcap.Begin, in.invoke([]inap.Operation{initialDP(10)})...)
		l.Phone.ExpectInvite().Reply(603)
		equal(l, "the dialogue portion", in.Expect(releases).Cause(21).last.Dialogue.PDU, tcap.NoPDU)
	}, triggers)
}

func TestOpenDialoguesAreBounded(t *testing.T) {
	inLab(t, func(l *lab) {
		for range 200 {
			l.Switch.newTransaction(inap.CS1).Send(tcap.Begin)
		}
		if n := l.gateway.Census().Dialogues; n == 0 || n > 100 {
			t.Errorf("%d dialogues are open", n)
		}
		l.pass(time.Minute)
		l.Switch.tcap = nil
	}, triggers, edit{"in:\n", "in:\n  max_dialogues: 4\n"})
}

func TestTriggerBeforeAnyDigitNamesOnlyTheServer(t *testing.T) {
	inLab(t, func(l *lab) {
		op := initialDP(10)
		op.Event, op.Called = inap.OrigAttemptAuthorized, isup.Number{}
		in := l.Switch.Begin(inap.CS1, op)
		l.Phone.ExpectInvite().URI("sip:127.0.0.3:5060").Reply(302, headers("Contact: <tel:+441632960002>"))
		in.Expect("End Connect").To("1632960002")
	}, triggers)
}
