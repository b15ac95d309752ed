package calls_test

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An scpLab is a gateway whose calls to 800 numbers ask an SCP, and one such call. It crosses the
// gateway from the switch to the phone, or the other way.
type scpLab struct {
	*lab
	SCP *transaction
	scpSetup

	circuit *circuit
	dialog  *dialog
	talking bool // the SIP party has answered, or has been answered
}

type scpSetup struct {
	protocol  inap.Protocol
	fromPhone bool
	goesOn    bool // on failure
}

const (
	scpTimeout = 5 * time.Second
	// The announcements: the number of each is its length in seconds.
	shortMessage, longMessage = 2, 3
)

var scpProtocols = map[inap.Protocol]string{inap.CS1: "inap", inap.CS2: "inap-cs2", inap.CAP2: "cap2", inap.CAP3: "cap3", inap.CAP4: "cap4"}

// askingSCP runs a test for each protocol and each kind of caller, from the InitialDP on.
func askingSCP(t *testing.T, test func(*scpLab), protocols ...inap.Protocol) {
	if protocols == nil {
		protocols = []inap.Protocol{inap.CS1, inap.CS2, inap.CAP2, inap.CAP3, inap.CAP4}
	}
	for _, p := range protocols {
		for _, fromPhone := range []bool{false, true} {
			scpSetup{protocol: p, fromPhone: fromPhone}.run(t, func(l *scpLab) { test(l.Ask("8001234567")) })
		}
	}
}

func (s scpSetup) run(t *testing.T, test func(*scpLab), edits ...edit) {
	name := scpProtocols[s.protocol] + map[bool]string{false: " from ISUP", true: " from SIP"}[s.fromPhone]
	t.Run(name, func(t *testing.T) {
		text := fmt.Sprintf("in:\n  scps: {name: scp, point_code: 1, ssn: 241, protocol: %s, service_key: 20, on_failure: %s}\n  announcements: {2: %q, 3: %q}",
			scpProtocols[s.protocol], map[bool]string{false: "release", true: "continue"}[s.goesOn], silentWAV(t, shortMessage), silentWAV(t, longMessage))
		inLab(t, func(l *lab) { test(&scpLab{lab: l, scpSetup: s}) }, append([]edit{section(text),
			route(`{from: exchange, prefix: "+44800", ask: scp, to: voip}`), route(`{from: voip, prefix: "+44800", ask: scp, to: exchange}`),
		}, edits...)...)
	})
}

func silentWAV(t *testing.T, seconds uint32) string {
	const rate, pcm, mono, bits = 8000, 1, 1, 16
	size := 2 * rate * seconds
	words := func(b []byte, values ...uint32) []byte {
		for _, v := range values {
			b = binary.LittleEndian.AppendUint32(b, v)
		}
		return b
	}
	b := append(words([]byte("RIFF"), 36+size), "WAVEfmt "...)
	b = append(words(b, 16, mono<<16|pcm, rate, 2*rate, bits<<16|2), "data"...)
	path := filepath.Join(t.TempDir(), "silence.wav")
	if err := os.WriteFile(path, append(words(b, size), make([]byte, size)...), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func (l *scpLab) Dial(national string) *scpLab {
	l.Helper()
	if l.talking = false; l.fromPhone {
		l.dialog = l.Phone.Dial("+44" + national)
	} else {
		l.circuit = l.Switch.Dial(1, national)
	}
	return l
}

// Ask places the call, and takes its InitialDP.
func (l *scpLab) Ask(national string) *scpLab {
	l.Helper()
	l.Dial(national).SCP = l.Switch.ExpectBegin(l.protocol)
	return l
}

// ExpectCall takes the call at the called party, which rings.
func (l *scpLab) ExpectCall(national string) *scpLab {
	l.Helper()
	if l.fromPhone {
		l.circuit = l.Switch.ExpectIAM()
		equal(l.lab, "the called number", sim.NumberOf(l.circuit.last, isup.ParamCalledPartyNumber).Digits, national)
		l.circuit.Ring()
		return l
	}
	l.dialog, l.talking = l.Phone.ExpectInvite(), false
	user, _, _ := strings.Cut(l.dialog.last.URI, "@")
	equal(l.lab, "the called number", user, "sip:+44"+national)
	l.dialog.Reply(180)
	return l
}

func (l *scpLab) CalleeAnswers() *scpLab {
	l.Helper()
	if l.fromPhone {
		l.circuit.Send(ANM)
	} else {
		l.dialog.Answer()
		l.talking = true
	}
	return l
}

// Converse takes the call to the called party, and both parties through its answer.
func (l *scpLab) Converse(national string) *scpLab {
	l.Helper()
	return l.ExpectCall(national).CalleeAnswers().ExpectAnswer()
}

// skipProgress passes over what tells the caller only that the call is on its way.
func (l *scpLab) skipProgress() {
	l.pass(0)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.Switch.inbox = slices.DeleteFunc(l.Switch.inbox, func(m isup.Message) bool { return m.Type == ACM || m.Type == CPG })
	l.Phone.inbox = slices.DeleteFunc(l.Phone.inbox, func(m *sipua.Message) bool { return m.Status > 0 && m.Status < 200 })
}

// ExpectSilence checks that nobody has been told anything, but for progress.
func (l *scpLab) ExpectSilence() *scpLab {
	l.Helper()
	l.skipProgress()
	l.assertQuiet()
	return l
}

// ExpectAnswer takes the caller's.
func (l *scpLab) ExpectAnswer() *scpLab {
	l.Helper()
	if l.skipProgress(); l.fromPhone {
		l.dialog.Expect(200)
		l.talking = true
	} else {
		l.Switch.take("answer", func(m isup.Message) bool { return m.Type == ANM || m.Type == CON })
	}
	return l
}

// CalleeLeaves refuses the call, or hangs up.
func (l *scpLab) CalleeLeaves(cause isup.CauseValue) *scpLab {
	l.Helper()
	reason := fmt.Sprint("Reason: Q.850;cause=", int(cause))
	switch {
	case l.fromPhone:
		l.circuit.Release(cause).Expect(RLC)
	case l.talking:
		l.dialog.Bye(reason)
	default:
		l.dialog.Reply(480, headers(reason))
	}
	return l
}

func (l *scpLab) CallerLeaves() *scpLab {
	l.Helper()
	switch l.skipProgress(); {
	case !l.fromPhone:
		l.circuit.Release(16).Expect(RLC)
	case l.talking:
		l.dialog.Bye()
	default:
		l.dialog.GiveUp("Reason: Q.850;cause=16")
	}
	return l
}

func (l *scpLab) ExpectCallerReleased(cause isup.CauseValue) *scpLab {
	l.Helper()
	return l.expectReleased(l.fromPhone, cause)
}

func (l *scpLab) ExpectCalleeReleased(cause isup.CauseValue) *scpLab {
	l.Helper()
	return l.expectReleased(!l.fromPhone, cause)
}

func (l *scpLab) ExpectBothReleased(cause isup.CauseValue) *scpLab {
	l.Helper()
	return l.ExpectCallerReleased(cause).ExpectCalleeReleased(cause)
}

func (l *scpLab) expectReleased(phone bool, cause isup.CauseValue) *scpLab {
	l.Helper()
	switch l.skipProgress(); {
	case !phone:
		l.circuit.ExpectRelease(cause)
		return l
	case l.talking:
		l.dialog.ExpectBye()
	case l.fromPhone:
		l.dialog.last = l.Phone.take("refusal", func(m *sipua.Message) bool { return m.Status >= 400 })
		l.dialog.Ack(l.dialog.last, sipua.Content{})
	default:
		l.dialog.ExpectCancel()
	}
	if reason := l.dialog.last.Header("Reason") + ";"; !strings.Contains(reason, fmt.Sprintf("cause=%d;", int(cause))) {
		l.Errorf("the phone got the reason %q, want cause %d", reason, cause)
	}
	return l
}

// HangUp has the caller end a call that has a called party.
func (l *scpLab) HangUp() *scpLab {
	l.Helper()
	return l.CallerLeaves().ExpectCalleeReleased(16)
}

// Finish has the SCP release a call that has no called party, in its last message.
func (l *scpLab) Finish() {
	l.Helper()
	l.SCP.End(scpRelease(21))
	l.ExpectCallerReleased(21)
}

func (l *scpLab) voiceOf(phone bool) netip.AddrPort {
	if phone {
		return l.Phone.voice()
	}
	return l.circuit.voice()
}

func (l *scpLab) assertConnected() {
	l.Helper()
	l.assertTalking(l.voiceOf(true), l.voiceOf(false))
}

// Press has the caller press keys.
func (l *scpLab) Press(keys string) *scpLab {
	for i := range len(keys) {
		l.relay.Press(l.voiceOf(l.fromPhone), keys[i])
		l.pass(0)
	}
	return l
}

// ExpectPlaying checks the lengths of the sounds that the caller is being played: "[2s 1s]".
func (l *scpLab) ExpectPlaying(want string) *scpLab {
	l.Helper()
	l.pass(0)
	var lengths []time.Duration
	for _, sound := range l.relay.Path(l.voiceOf(l.fromPhone)).Playing {
		lengths = append(lengths, sound.Duration())
	}
	equal(l.lab, "what is playing", fmt.Sprint(lengths), want)
	return l
}

// ExpectEvent takes a message that ends in a report, and checks that.
func (l *scpLab) ExpectEvent(message string, want inap.BCSMEvent, cause isup.CauseValue) *scpLab {
	l.Helper()
	got := operation[*inap.EventReportBCSM](l.SCP.Expect(message))
	equal(l.lab, "the report", fmt.Sprint(got.Type, got.Leg, got.Notification, got.Cause.Value),
		fmt.Sprint(want.Type, want.Leg, want.Mode == inap.NotifyAndContinue, cause))
	return l
}

// ExpectError takes the refusal of one operation.
func (l *scpLab) ExpectError(code inap.ErrorCode) *scpLab {
	l.Helper()
	l.SCP.Expect(fmt.Sprint("Continue error:", int(code)))
	return l
}

func scpConnect(national string) *inap.Connect {
	return &inap.Connect{Destinations: []isup.Number{sim.National(national)}}
}

func scpRelease(cause isup.CauseValue) *inap.ReleaseCall {
	return &inap.ReleaseCall{Cause: isup.Cause{Value: cause}}
}

func scpArm(events ...inap.BCSMEvent) *inap.RequestReportBCSMEvent {
	return &inap.RequestReportBCSMEvent{Events: events}
}

func stopAt(t inap.EventType, leg inap.Leg) inap.BCSMEvent {
	return inap.BCSMEvent{Type: t, Leg: leg, Mode: inap.Interrupted}
}

func tellOf(t inap.EventType, leg inap.Leg) inap.BCSMEvent {
	return inap.BCSMEvent{Type: t, Leg: leg, Mode: inap.NotifyAndContinue}
}

var scpContinue = &inap.Continue{}
