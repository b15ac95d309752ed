package calls_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func TestSCPIsAskedAndConnects(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		op := operation[*inap.InitialDP](l.SCP)
		event, caller := inap.AnalysedInformation, "1632960999"
		if l.protocol.IsCAP() {
			event = inap.CollectedInfo
			// Virtual time begins with the year 2000.
			equal(l.lab, "the time", bytes.HasSuffix(l.SCP.last.Components[0].Parameter, []byte{0x9f, 57, 8, 2, 0, 0x10, 0x10, 0, 0, 0, 0}), true)
			equal(l.lab, "the call reference's length", len(op.CallReference), 8)
		}
		if l.fromPhone {
			caller = "1632960888"
		}
		equal(l.lab, "the InitialDP", fmt.Sprint(op.ServiceKey, op.Event, op.Category, op.Called.Nature, op.Called.Digits, op.Calling.Nature, op.Calling.Digits),
			fmt.Sprint(20, event, isup.CategoryOrdinary, isup.NatureNational, "8001234567", isup.NatureNational, caller))

		l.ExpectSilence().SCP.End(scpConnect("1632960004"))
		l.Converse("1632960004").assertConnected()
		equal(l.lab, "the recorded number", l.HangUp().lastRecord().Called.String(), "+448001234567")
	})
}

func TestSCPIsToldOfPrivacyBearerAndRedirection(t *testing.T) {
	scpSetup{protocol: inap.CS1}.run(t, func(l *scpLab) {
		withheld := sim.National("1632960999")
		withheld.Presentation = isup.PresentationRestricted
		l.circuit = l.Switch.Dial(1, "8001234567", calling(withheld), sim.Param(isup.ParamTransmissionMedium, 2))
		l.SCP = l.Switch.ExpectBegin(l.protocol)
		op := operation[*inap.InitialDP](l.SCP)
		equal(l.lab, "the caller", op.Calling, withheld)
		equal(l.lab, "the bearer", op.Bearer.Medium(), isup.MediumUnrestricted64k)
		l.SCP.Continue(&inap.ConnectToResource{})
		l.ExpectError(inap.TaskRefused).Finish()
	})
}

func TestSCPContinuesOrReleases(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.Continue(&inap.FurnishChargingInformation{Data: []byte{1}}, &inap.SendChargingInformation{Characteristics: []byte{0xa0, 0}}, scpContinue).Expect("End")
		l.Converse("8001234567").HangUp()

		l.Ask("8001234567").SCP.Continue(scpRelease(17), scpConnect("1632960004")).Expect("End")
		l.ExpectCallerReleased(17)

		l.Ask("8001234567").SCP.Continue(scpArm(tellOf(inap.ODisconnect, 1)), scpContinue)
		l.Converse("8001234567").pass(10 * time.Minute)
		l.SCP.Continue(&inap.ActivityTest{}).Expect("Continue result").End(scpRelease(31))
		l.ExpectBothReleased(31)
	})
}

func TestSCPCutsAndPastes(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		connect := scpConnect("163296")
		connect.CutAndPaste = new(6)
		l.SCP.Continue(&inap.CallInformationRequest{Types: []inap.InformationType{inap.CalledAddress}}, connect)
		l.ExpectCall("1632964567").HangUp().SCP.Expect("End CallInformationReport")
		equal(l.lab, "the called address", operation[*inap.CallInformationReport](l.SCP).Information[0].Called.Digits, "1632964567")
	}, inap.CS1)
}

func TestSCPChangesTheCaller(t *testing.T) {
	shown := []inap.GenericNumber{{Qualifier: inap.QualifierAdditionalCalling, Number: sim.National("1632960777")}}
	to := scpConnect("8001234567").Destinations
	for protocol, op := range map[inap.Protocol]inap.Operation{
		inap.CS1:  &inap.Connect{Destinations: to, Calling: shown[0].Number},
		inap.CAP2: &inap.Connect{Destinations: to, GenericNumbers: shown},
		inap.CAP4: &inap.ContinueWithArgument{GenericNumbers: shown},
	} {
		scpSetup{protocol: protocol, fromPhone: true}.run(t, func(l *scpLab) {
			l.Ask("8001234567").SCP.End(op)
			l.ExpectCall("8001234567").circuit.Has(calling(shown[0].Number))
			l.HangUp()
		})
	}
}

func TestSCPRedirects(t *testing.T) {
	scpSetup{protocol: inap.CAP2}.run(t, func(l *scpLab) {
		connect := scpConnect("1632960004")
		connect.OriginalCalled, connect.Redirection = sim.National("8001234567"), inap.Redirection{Indicator: 3, Counter: 1, Reason: 3}
		l.Ask("8001234567").SCP.End(connect)
		d := l.Phone.ExpectInvite()
		if got := d.last.Header("Diversion"); !strings.Contains(got, "+448001234567") || !strings.Contains(got, "unconditional") {
			l.Errorf("the Diversion is %q", got)
		}
		d.Reply(486)
		l.ExpectCallerReleased(17)
	})
}

func TestSCPNamesSeveralDestinations(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.End(&inap.Connect{Destinations: []isup.Number{sim.National("1632960004"), sim.National("1632960005"), sim.National("1632960006")}})
		l.ExpectCall("1632960004").CalleeLeaves(1).ExpectCall("1632960005").CalleeLeaves(17).ExpectCallerReleased(17)
	}, inap.CS1)
}

func TestSCPCollectsInformation(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		collected := stopAt(inap.CollectedInfo, 1)
		l.SCP.Continue(scpArm(collected), &inap.CollectInformation{})
		l.ExpectEvent("Continue EventReportBCSM", collected, 0)
		equal(l.lab, "the number", operation[*inap.EventReportBCSM](l.SCP).Called.Digits, "8001234567")
		l.ExpectSilence().SCP.Continue(&inap.CollectInformation{}).Expect("End")
		l.ExpectCall("8001234567").HangUp()
	}, inap.CS1, inap.CS2, inap.CAP4)
}

func TestSCPFailures(t *testing.T) {
	failures := map[string]func(*scpLab){
		"silent": func(l *scpLab) {
			l.pass(scpTimeout - time.Millisecond)
			l.ExpectSilence().pass(time.Millisecond)
		},
		"late": func(l *scpLab) {
			l.pass(scpTimeout)
			l.SCP.Continue(scpConnect("1632960004")).Expect("Abort")
		},
		"stalling": func(l *scpLab) {
			l.SCP.Continue(&inap.ResetTimer{Timer: 12 * time.Second})
			l.pass(11 * time.Second)
			l.ExpectSilence().SCP.Continue(&inap.ActivityTest{}).Expect("Continue result")
			l.pass(time.Second)
			l.SCP.Expect("Abort")
		},
		"aborting": func(l *scpLab) { l.SCP.Send(tcap.Abort) },
		"empty":    func(l *scpLab) { l.SCP.End() },
		"error": func(l *scpLab) {
			l.SCP.Send(tcap.End, tcap.Component{Type: tcap.Error, ID: 1, Error: tcap.LocalCode(int(inap.MissingCustomerRecord))})
		},
		"reject": func(l *scpLab) {
			l.SCP.Send(tcap.Continue, tcap.Component{Type: tcap.Reject, ID: 1, Problem: tcap.MistypedArgument}).Expect("Abort")
		},
	}
	for name, fail := range failures {
		t.Run(name, func(t *testing.T) {
			scpSetup{protocol: inap.CS1, fromPhone: true}.run(t, func(l *scpLab) {
				fail(l.Ask("8001234567"))
				l.ExpectCallerReleased(41).assertLogged("the SCP failed a call", 1)
			})
			scpSetup{protocol: inap.CAP3, goesOn: true}.run(t, func(l *scpLab) {
				fail(l.Ask("8001234567"))
				l.Converse("8001234567").HangUp()
			})
		})
	}
}

func TestSCPIsUnreachable(t *testing.T) {
	scpSetup{protocol: inap.CS1}.run(t, func(l *scpLab) {
		l.Dial("8001234567").ExpectCallerReleased(41)
	}, edit{"ssn: 241", "ssn: 99"})
}

func TestSCPLearnsThatTheCallerGaveUp(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.CallerLeaves().SCP.Continue(scpConnect("1632960004")).Expect("Abort")
	})
}

func TestSCPsBadOperationsLeaveTheCallWaiting(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		expectReject := func(want tcap.Problem, c tcap.Component) {
			l.Helper()
			equal(l.lab, "the problem", l.SCP.Send(tcap.Continue, c).Expect("Continue reject").last.Components[0].Problem, want)
		}
		expectReject(tcap.UnrecognizedOperation, tcap.Component{Type: tcap.Invoke, ID: 50, Op: tcap.LocalCode(200)})
		expectReject(tcap.MistypedArgument, tcap.Component{Type: tcap.Invoke, ID: 51, Op: tcap.LocalCode(int(inap.CodeConnect)), Parameter: []byte{5, 0}})
		expectReject(tcap.UnrecognizedOperation, l.SCP.invoke([]inap.Operation{&inap.InitialDP{}})[0])
		expectReject(tcap.ResultUnexpected, tcap.Component{Type: tcap.Result, ID: 1})

		unknownLeg := inap.UnknownLegID
		if l.protocol == inap.CS1 {
			unknownLeg = inap.UnexpectedDataValue
		}
		for op, code := range map[inap.Operation]inap.ErrorCode{
			&inap.EstablishTemporaryConnection{Address: sim.National("1632960900")}: inap.ETCFailed,
			&inap.DisconnectForwardConnection{}:                                     inap.UnexpectedComponentSequence,
			scpPlay(inap.Announcement{Messages: []int{shortMessage}}):               inap.UnexpectedComponentSequence,
			&inap.Cancel{InvokeID: new(9)}:                                          inap.CancelFailed,
			&inap.CallInformationRequest{Types: []inap.InformationType{17}, Leg: 2}: inap.RequestedInfoError,
			scpArm(stopAt(inap.ODisconnect, 3)):                                     unknownLeg,
			scpArm(inap.BCSMEvent{Type: inap.OAnswer, Mode: 7}):                     inap.UnexpectedDataValue,
			scpConnect(strings.Repeat("1", 70)):                                     inap.UnexpectedDataValue,
		} {
			l.SCP.Continue(op)
			l.ExpectError(code)
		}
		l.SCP.Continue(scpArm(tellOf(inap.OAbandon, 1)), scpConnect("1632960004"))
		l.ExpectCall("1632960004")
		for _, op := range []inap.Operation{scpConnect("1632960005"), &inap.ConnectToResource{}, &inap.ResetTimer{Timer: time.Second}} {
			l.SCP.Continue(op)
			l.ExpectError(inap.UnexpectedComponentSequence)
		}
		l.SCP.Continue(scpContinue)
		l.HangUp().SCP.Expect("End EventReportBCSM")
	})
}

func TestSCPGapsCalls(t *testing.T) {
	passes := func(l *scpLab, number string, operations ...inap.Operation) {
		l.Helper()
		l.Ask(number).SCP.End(append([]inap.Operation{scpRelease(21)}, operations...)...)
		l.ExpectCallerReleased(21)
	}
	askingSCP(t, func(l *scpLab) {
		byPrefix := &inap.CallGap{Called: sim.National("80012"), Duration: time.Minute, Interval: 10 * time.Second, Cause: isup.Cause{Value: 34}}
		l.SCP.End(scpRelease(21), byPrefix, &inap.CallGap{ServiceKey: new(21), Duration: time.Hour, Interval: inap.Forever})
		l.ExpectCallerReleased(21)
		passes(l, "8001234567", byPrefix)
		for range 4 { // whichever loop they are on
			l.Dial("8001200000").ExpectCallerReleased(34)
		}
		passes(l, "8009999999")
		l.pass(10 * time.Second)
		passes(l, "8001234567")
		l.Dial("8001234567").ExpectCallerReleased(34).pass(50 * time.Second)
		passes(l, "8001234567")

		// The longest prefix comes first, and the service last.
		passes(l, "8001234567",
			&inap.CallGap{ServiceKey: new(20), Duration: inap.NetworkSpecific, Interval: inap.Forever},
			&inap.CallGap{Called: sim.National("8001"), Duration: time.Hour, Interval: inap.Forever, Announcement: inap.Announcement{Messages: []int{shortMessage}}},
			&inap.CallGap{Called: number("448001234", isup.NatureInternational), Duration: time.Hour})
		l.Dial("8009999999").ExpectCallerReleased(42)
		l.Dial("8001999999").ExpectPlaying("[2s]").pass(2 * time.Second)
		l.ExpectCallerReleased(42)
		passes(l, "8001234567", &inap.CallGap{ServiceKey: new(20)})
		passes(l, "8009999999")
	}, inap.CS1, inap.CAP3)

	scpSetup{protocol: inap.CS1, goesOn: true}.run(t, func(l *scpLab) {
		passes(l, "8001234567", &inap.CallGap{Calling: sim.National("1632"), ServiceKey: new(20), Duration: time.Hour, Interval: inap.Forever})
		l.Dial("8001234567").ExpectCall("8001234567").HangUp()
	})
}
