package calls_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

const (
	eventAlone = "Continue EventReportBCSM"
	eventLast  = "End EventReportBCSM"
)

func TestSCPFollowsOnAfterEachFailure(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		busy, noAnswer, noRoute := stopAt(inap.OCalledPartyBusy, 2), stopAt(inap.ONoAnswer, 2), stopAt(inap.RouteSelectFailure, 2)
		noAnswer.Timer = 15 * time.Second
		arm := scpArm(busy, noAnswer, noRoute, tellOf(inap.OAnswer, 2))

		l.SCP.Continue(arm, scpConnect("1632960001"))
		l.ExpectCall("1632960001").pass(10 * time.Second)
		l.CalleeLeaves(17).ExpectEvent(eventAlone, busy, 17).SCP.Continue(arm, scpConnect("1632960002"))
		l.ExpectCall("1632960002").pass(14 * time.Second)
		l.ExpectSilence().pass(time.Second)
		l.ExpectCalleeReleased(19).ExpectEvent(eventAlone, noAnswer, 0).SCP.Continue(arm, scpConnect("1632960003"))
		l.ExpectCall("1632960003").CalleeLeaves(1).ExpectEvent(eventAlone, noRoute, 1).SCP.Continue(arm, scpConnect("1632960004"))

		// The answer disarms the rest, and so ends the dialogue.
		l.Converse("1632960004").ExpectEvent(eventLast, tellOf(inap.OAnswer, 2), 0).pass(time.Minute)
		l.assertConnected()
		l.HangUp()
	})
}

func TestSCPFollowsOnAfterTheCalleeHangsUp(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		callee, caller := stopAt(inap.ODisconnect, 2), tellOf(inap.ODisconnect, 1)
		l.SCP.Continue(scpArm(callee, caller, tellOf(inap.OAbandon, 1)), scpConnect("1632960001"))
		l.Converse("1632960001").CalleeLeaves(16).ExpectEvent(eventAlone, callee, 16).SCP.Continue(scpArm(callee), scpConnect("1632960002"))
		l.ExpectCall("1632960002").CalleeAnswers().ExpectSilence().assertConnected()
		l.CalleeLeaves(16).ExpectEvent(eventAlone, callee, 16).SCP.Continue(scpConnect("1632960003"))
		l.ExpectCall("1632960003").HangUp().ExpectEvent(eventLast, caller, 16)
	})
}

func TestSCPsEventsAreDisarmedByAFailure(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		busy := stopAt(inap.OCalledPartyBusy, 2)
		arm := scpArm(busy, stopAt(inap.OAnswer, 2), stopAt(inap.ODisconnect, 2))
		l.SCP.Continue(arm, scpContinue)
		l.ExpectCall("8001234567").CalleeLeaves(17).ExpectEvent(eventAlone, busy, 17).SCP.Continue(scpConnect("1632960002")).Expect("End")
		l.Converse("1632960002").HangUp()

		l.Ask("8001234567").SCP.Continue(arm, scpContinue)
		l.ExpectCall("8001234567").CalleeLeaves(1).ExpectCallerReleased(1).SCP.Expect("End")

		l.Ask("8001234567").SCP.Continue(arm, scpContinue)
		l.ExpectCall("8001234567").CalleeLeaves(17).ExpectEvent(eventAlone, busy, 17).SCP.Continue(scpContinue).Expect("End")
		l.ExpectCallerReleased(17)
	})
}

func TestSCPDisarmsAndCancels(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.Continue(scpArm(stopAt(inap.OAnswer, 2)), scpContinue)
		l.ExpectCall("8001234567").SCP.Continue(scpArm(inap.BCSMEvent{Type: inap.OAnswer, Mode: inap.Transparent})).Expect("End")
		l.CalleeAnswers().ExpectAnswer().HangUp()

		l.Ask("8001234567").SCP.Continue(scpArm(stopAt(inap.ODisconnect, 1)), &inap.ApplyCharging{MaxDuration: time.Second, Release: true}, scpContinue)
		l.Converse("8001234567").SCP.Continue(&inap.Cancel{All: true}).Expect("End")
		l.pass(time.Minute)
		l.HangUp()
	})
}

func TestSCPsTerminatingEvents(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		busy, answer, left := stopAt(inap.TBusy, 2), stopAt(inap.TAnswer, 2), tellOf(inap.TDisconnect, 2)
		l.SCP.Continue(scpArm(busy), scpContinue)
		l.ExpectCall("8001234567").CalleeLeaves(1).ExpectEvent(eventAlone, busy, 1).SCP.Continue(scpArm(answer, left), scpConnect("1632960002"))
		l.ExpectCall("1632960002").CalleeAnswers().ExpectEvent(eventAlone, answer, 0).ExpectSilence().SCP.Continue(scpContinue)
		l.ExpectAnswer().CalleeLeaves(16).ExpectEvent(eventLast, left, 16).ExpectCallerReleased(16)
	})
}

func TestSCPHearsOfAnAbsentSubscriber(t *testing.T) {
	for protocol, want := range map[inap.Protocol]inap.EventType{inap.CS1: inap.ONoAnswer, inap.CAP3: inap.OCalledPartyBusy} {
		askingSCP(t, func(l *scpLab) {
			l.SCP.Continue(scpArm(tellOf(inap.ONoAnswer, 2), tellOf(inap.OCalledPartyBusy, 2)), scpContinue)
			l.ExpectCall("8001234567").CalleeLeaves(20).ExpectCallerReleased(20)
			equal(l.lab, "the event", operation[*inap.EventReportBCSM](l.SCP.Expect(eventLast)).Type, want)
		}, protocol)
	}
}

func TestSCPHearsOfARouteFailureAfterTheAlternatives(t *testing.T) {
	scpSetup{protocol: inap.CS1}.run(t, func(l *scpLab) {
		noRoute := stopAt(inap.RouteSelectFailure, 2)
		l.Ask("8001234567")
		for range 2 {
			l.SCP.Continue(scpArm(noRoute), scpConnect("1632960004"))
			l.Phone.ExpectInvite().Reply(503)
			second := l.Guest.ExpectInvite()
			l.ExpectSilence()
			second.Reply(503)
			l.ExpectEvent(eventAlone, noRoute, 41)
		}
		l.Finish()
	}, edit{"ask: scp, to: voip", "ask: scp, to: [voip, guest]"})
}

func TestSCPAnswersEachRequest(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		answer, left := stopAt(inap.OAnswer, 2), stopAt(inap.ODisconnect, 2)
		l.SCP.Continue(scpArm(answer, left), scpContinue)
		l.ExpectCall("8001234567").CalleeAnswers().ExpectEvent(eventAlone, answer, 0)
		l.CalleeLeaves(16).ExpectEvent(eventAlone, left, 16).SCP.Continue(scpContinue)
		l.ExpectSilence().SCP.Continue(scpContinue).Expect("End")
		l.ExpectCallerReleased(16)

		// A Connect may cross the report that the caller has gone.
		gone := stopAt(inap.OAbandon, 1)
		l.Ask("8001234567").SCP.Continue(scpArm(gone))
		l.CallerLeaves().ExpectEvent(eventAlone, gone, 0).SCP.Continue(scpConnect("1632960004")).Expect("End")
	})
}

func TestSCPFallsSilentAtAnEvent(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.Continue(scpArm(stopAt(inap.OCalledPartyBusy, 2)), scpContinue)
		l.ExpectCall("8001234567").CalleeLeaves(17).SCP.Expect(eventAlone)
		l.pass(scpTimeout)
		l.ExpectCallerReleased(17).SCP.Expect("Abort")

		l.Ask("8001234567").SCP.Continue(scpArm(stopAt(inap.OAnswer, 2)), scpContinue)
		l.ExpectCall("8001234567").CalleeAnswers().pass(scpTimeout)
		l.ExpectBothReleased(41).SCP.Expect(eventAlone).Expect("Abort")

		// Once the caller has gone, the wait cannot be drawn out.
		l.Ask("8001234567").SCP.Continue(scpArm(stopAt(inap.ODisconnect, 1)), scpContinue)
		l.Converse("8001234567").HangUp().SCP.Expect(eventAlone).Continue(&inap.ResetTimer{Timer: time.Hour})
		l.pass(scpTimeout)
		l.SCP.Expect("Abort")
	}, inap.CS1, inap.CAP4)
}

func TestSCPStepsInMidCall(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		caller, callee := stopAt(inap.OMidCall, 1), tellOf(inap.TMidCall, 2)
		l.SCP.Continue(scpArm(caller, callee), scpContinue)
		l.Converse("8001234567")
		for range 2 {
			l.relay.Press(l.voiceOf(!l.fromPhone), '1')
			l.pass(0)
		}
		l.ExpectEvent(eventAlone, callee, 0).ExpectSilence()
		l.Press("#").ExpectEvent(eventAlone, caller, 0).SCP.Continue(&inap.ConnectToResource{}, scpPlay(inap.Announcement{Messages: []int{shortMessage}}))
		l.ExpectPlaying("[2s]").pass(2 * time.Second)
		l.SCP.Expect(announced).Continue(&inap.DisconnectForwardConnection{}, scpArm(caller), scpContinue)
		l.assertConnected()
		l.Press("#").ExpectEvent(eventAlone, caller, 0).SCP.End(scpConnect("1632960002"))
		l.ExpectCalleeReleased(16).ExpectCall("1632960002").HangUp()
	}, inap.CS1, inap.CAP4)
}

// ExpectCharge checks the report in the last message.
func (l *scpLab) ExpectCharge(want inap.ApplyChargingReport) *scpLab {
	l.Helper()
	got := *operation[*inap.ApplyChargingReport](l.SCP)
	got.Extra, want.Party = nil, inap.CallingLeg
	equal(l.lab, "the charging report", fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want))
	return l
}

var allInformation = &inap.CallInformationRequest{Types: []inap.InformationType{
	inap.CallAttemptElapsedTime, inap.CallConnectedElapsedTime, inap.CallStopTime, inap.ReleaseCause,
}}

func (l *scpLab) ExpectInformation(attempt, connected time.Duration, cause isup.CauseValue) *scpLab {
	l.Helper()
	got := operation[*inap.CallInformationReport](l.SCP).Information
	equal(l.lab, "the information", fmt.Sprint(got[0].Elapsed, got[1].Elapsed, got[2].Stopped, got[3].Cause.Value),
		fmt.Sprint(attempt, connected, time.Now().UTC().Truncate(time.Second), cause))
	return l
}

func TestSCPChargesAPrepaidCall(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		answer, left := tellOf(inap.OAnswer, 2), stopAt(inap.ODisconnect, 1)
		l.SCP.Continue(scpArm(answer, left, stopAt(inap.ODisconnect, 2)), &inap.ApplyCharging{MaxDuration: time.Hour}, allInformation, scpContinue)
		l.ExpectCall("8001234567").pass(4 * time.Second)
		l.CalleeAnswers().ExpectAnswer().ExpectEvent(eventAlone, answer, 0).SCP.Continue(&inap.ApplyCharging{MaxDuration: time.Second})
		l.ExpectError(inap.TaskRefused).pass(2600 * time.Millisecond)
		l.HangUp().ExpectEvent("Continue ApplyChargingReport CallInformationReport EventReportBCSM", left, 16)
		l.ExpectCharge(inap.ApplyChargingReport{Elapsed: 2600 * time.Millisecond}).ExpectInformation(4*time.Second, 2600*time.Millisecond, 16)
		l.SCP.End(scpRelease(16))
	})
}

func TestSCPsCreditRunsOut(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.Continue(scpArm(stopAt(inap.ODisconnect, 1)), &inap.ApplyCharging{MaxDuration: time.Minute, TariffSwitch: 25 * time.Second}, allInformation, scpContinue)
		l.ExpectCall("8001234567").pass(5 * time.Second)
		l.CalleeAnswers().ExpectAnswer().pass(time.Minute)
		l.SCP.Expect("Continue ApplyChargingReport")
		l.ExpectCharge(inap.ApplyChargingReport{Elapsed: 40 * time.Second, TariffSwitched: true, BeforeSwitch: 20 * time.Second, LegActive: true})

		l.pass(2 * time.Second) // which count towards the next period
		l.SCP.Continue(&inap.ApplyCharging{MaxDuration: 50 * time.Second, Release: true, Tone: true})
		l.ExpectPlaying("[]").pass(18 * time.Second)
		l.ExpectPlaying("[200ms]").pass(29 * time.Second)
		l.ExpectSilence().assertConnected()
		l.pass(time.Second)
		l.ExpectBothReleased(16).SCP.Expect("End ApplyChargingReport CallInformationReport")
		l.ExpectCharge(inap.ApplyChargingReport{Elapsed: 90 * time.Second, TariffSwitched: true, Released: l.protocol >= inap.CAP3})
		l.ExpectInformation(5*time.Second, 110*time.Second, 16)
	})
}

func TestSCPGetsItsReportsForEachAttempt(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		grant := &inap.ApplyCharging{MaxDuration: time.Minute}
		l.SCP.Continue(scpArm(stopAt(inap.OCalledPartyBusy, 2)), grant, allInformation, scpContinue)
		l.ExpectCall("8001234567").pass(3 * time.Second)
		l.CalleeLeaves(17).SCP.Expect("Continue ApplyChargingReport CallInformationReport EventReportBCSM")
		l.ExpectCharge(inap.ApplyChargingReport{}).ExpectInformation(3*time.Second, 0, 17)

		l.SCP.Continue(grant, &inap.CallInformationRequest{Types: allInformation.Types, Leg: inap.CallingLeg}, scpConnect("1632960002"))
		l.Converse("1632960002").pass(7 * time.Second)
		l.SCP.Continue(scpRelease(31)).Expect("End ApplyChargingReport CallInformationReport")
		l.ExpectCharge(inap.ApplyChargingReport{Elapsed: 7 * time.Second}).ExpectInformation(0, 10*time.Second, 31).ExpectBothReleased(31)
	}, inap.CS2, inap.CAP2, inap.CAP4)
}

func TestSCPIsLostDuringACall(t *testing.T) {
	losses := map[string]func(*scpLab){
		"abort": func(l *scpLab) { l.SCP.Send(tcap.Abort) },
		"no grant": func(l *scpLab) {
			l.pass(time.Minute + scpTimeout)
			l.SCP.Expect("Continue ApplyChargingReport").Expect("Abort")
		},
	}
	for _, lose := range losses {
		for _, goesOn := range []bool{false, true} {
			scpSetup{protocol: inap.CAP2, goesOn: goesOn}.run(t, func(l *scpLab) {
				l.Ask("8001234567").SCP.Continue(&inap.ApplyCharging{MaxDuration: time.Minute}, scpContinue)
				if lose(l.Converse("8001234567")); goesOn {
					l.ExpectSilence().HangUp()
				} else {
					l.ExpectBothReleased(41)
				}
			})
		}
	}
	askingSCP(t, func(l *scpLab) { // with no charging, the call does not need it
		l.SCP.Continue(scpArm(stopAt(inap.ODisconnect, 1)), scpContinue)
		l.Converse("8001234567").SCP.Send(tcap.Abort)
		l.ExpectSilence().HangUp()
	}, inap.CS1)
}
