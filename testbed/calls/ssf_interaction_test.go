package calls_test

import (
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
)

const announced = "Continue SpecializedResourceReport"

func scpPlay(a inap.Announcement) *inap.PlayAnnouncement {
	return &inap.PlayAnnouncement{Announcement: a, DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true}
}

func scpPrompt(least, most int) *inap.PromptAndCollectUserInformation {
	return &inap.PromptAndCollectUserInformation{
		Announcement: inap.Announcement{Messages: []int{shortMessage}}, MinDigits: least, MaxDigits: most,
		FirstDigitTimeout: 8 * time.Second, InterDigitTimeout: 3 * time.Second, Interruptable: true, DisconnectFromIPForbidden: true,
	}
}

func (l *scpLab) ExpectDigits(want string) *scpLab {
	l.Helper()
	equal(l.lab, "the digits", operation[*inap.ReceivedInformation](l.SCP.Expect("Continue result")).Digits, want)
	return l
}

// Wait lets time pass, in all but the last of which nothing may happen.
func (l *scpLab) Wait(d time.Duration) *scpLab {
	l.Helper()
	l.pass(d - time.Millisecond)
	l.ExpectSilence().pass(time.Millisecond)
	return l
}

func TestSCPAnnouncesAndThenConnects(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		quiet := scpPlay(inap.Announcement{Tone: new(1), Duration: 4 * time.Second})
		quiet.RequestAnnouncementComplete = false
		l.SCP.Continue(&inap.ConnectToResource{}, quiet,
			scpPlay(inap.Announcement{Messages: []int{shortMessage, longMessage}, Repetitions: 2, Interval: time.Second}),
			scpPlay(inap.Announcement{Messages: []int{longMessage}, Duration: 7 * time.Second}))
		l.ExpectPlaying("[4s]").Wait(4 * time.Second).ExpectPlaying("[2s 3s 1s 2s 3s]").Wait(11 * time.Second)
		equal(l.lab, "the linked ID", l.SCP.Expect(announced).last.Components[0].Linked, 3)
		l.SCP.Continue(scpConnect("1632960004"))
		l.ExpectError(inap.UnexpectedComponentSequence).ExpectPlaying("[3s 3s 3s]").Wait(7 * time.Second).ExpectPlaying("[]")
		l.SCP.Expect(announced).End(&inap.DisconnectForwardConnection{}, scpConnect("1632960004"))
		l.Converse("1632960004").assertConnected()
		l.HangUp()
	})
}

func TestSCPsResourceDisconnectsItself(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		play := scpPlay(inap.Announcement{Messages: []int{shortMessage}})
		play.DisconnectFromIPForbidden = false
		l.SCP.Continue(&inap.ConnectToResource{}, play)
		l.Wait(2 * time.Second).SCP.Expect(announced).Continue(play)
		l.ExpectError(inap.UnexpectedComponentSequence).Wait(scpTimeout).ExpectCallerReleased(41).SCP.Expect("Abort")
	})
}

func TestSCPsAnnouncementsAreCutOff(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		endless := scpPlay(inap.Announcement{Messages: []int{shortMessage}, Duration: inap.Forever})
		l.SCP.Continue(&inap.ConnectToResource{}, endless, endless, scpPlay(inap.Announcement{Messages: []int{longMessage}}))
		l.Wait(time.Minute).SCP.Continue(&inap.Cancel{InvokeID: new(3)})
		l.ExpectError(inap.Cancelled).SCP.Continue(&inap.Cancel{InvokeID: new(2)})
		l.ExpectError(inap.Cancelled).ExpectPlaying("[3s]").SCP.Continue(&inap.DisconnectForwardConnection{})
		l.ExpectPlaying("[]").Wait(4*time.Second).SCP.Continue(&inap.ConnectToResource{}, endless)
		l.Wait(5 * time.Minute).ExpectCallerReleased(41).SCP.Expect("Abort")

		l.Ask("8001234567").SCP.Continue(scpArm(tellOf(inap.OAbandon, 1)), &inap.ConnectToResource{}, endless)
		l.CallerLeaves().SCP.Expect(eventLast)
	}, inap.CS1, inap.CAP4)
}

func TestSCPAsksForWhatCannotBePlayed(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.Continue(&inap.ConnectToResource{})
		for op, code := range map[inap.Operation]inap.ErrorCode{
			scpPlay(inap.Announcement{Messages: []int{shortMessage, 99}}): inap.UnavailableResource,
			scpPlay(inap.Announcement{Text: "Hello"}):                     inap.UnavailableResource,
			scpPrompt(5, 4):           inap.ParameterOutOfRange,
			&inap.ConnectToResource{}: inap.UnexpectedComponentSequence,
		} {
			l.SCP.Continue(op)
			l.ExpectError(code).ExpectPlaying("[]")
		}
		for range 17 {
			l.SCP.Continue(scpPlay(inap.Announcement{Tone: new(1)}))
		}
		l.ExpectError(inap.TaskRefused).Finish()
	}, inap.CS1, inap.CAP2)
}

func TestSCPCollectsDigitsAndThenConnects(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.Continue(&inap.ConnectToResource{}, scpPrompt(4, 4))
		l.ExpectAnswer().ExpectPlaying("[2s]").Press("1").ExpectPlaying("[]").Press("2A*45").ExpectDigits("12*4")
		l.SCP.End(&inap.DisconnectForwardConnection{}, scpConnect("1632960004"))
		l.ExpectCall("1632960004").CalleeAnswers().ExpectSilence().assertConnected()
		l.HangUp()
	})
}

func TestSCPsRulesForDigits(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		op := scpPrompt(3, 6)
		op.EndDigits, op.CancelDigits = "#", "**"
		again := func() *scpLab {
			l.SCP.Continue(op)
			return l
		}
		l.SCP.Continue(&inap.ConnectToResource{})
		again().ExpectAnswer().Press("123#").ExpectDigits("123#")
		again().Press("12#").ExpectError(inap.ImproperCallerResponse)
		again().Press("123").Wait(3 * time.Second).ExpectDigits("123")
		again().Press("12").Wait(3 * time.Second).ExpectError(inap.ImproperCallerResponse)
		again().Wait(10 * time.Second).ExpectError(inap.ImproperCallerResponse) // the prompt, and then the first digit's timeout
		again().Press("12**").ExpectPlaying("[2s]").Press("654321").ExpectDigits("654321")

		op.ErrorTreatment = inap.RepeatPrompt
		again().Press("1#").ExpectPlaying("[2s]").Press("789#").ExpectDigits("789#")
		again().Press("1#").Wait(10 * time.Second).ExpectError(inap.ImproperCallerResponse)

		op.ErrorTreatment, op.Interruptable, op.StartDigits = inap.ReportError, false, "#9"
		again().Press("#9111").ExpectPlaying("[2s]").Wait(2 * time.Second).Press("19#1#95#").ExpectDigits("#95#")
		again().Wait(6 * time.Second).Press("1").Wait(4 * time.Second).ExpectError(inap.ImproperCallerResponse)

		op.Announcement, op.StartDigits, op.DisconnectFromIPForbidden = inap.Announcement{}, "", false
		again().ExpectPlaying("[]").Press("555#").ExpectDigits("555#")
		again().ExpectError(inap.UnexpectedComponentSequence).Finish()
	}, inap.CS1, inap.CAP3)
}
