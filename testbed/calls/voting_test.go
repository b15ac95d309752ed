package calls_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/voting"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const votingService = "type: voting"

func (l *lab) createPoll(p voting.Poll) {
	l.Helper()
	p.Options = []voting.Option{{Label: "Red", Number: "0800 000 0001", SIP: "red"}, {Label: "Blue", Number: "+448000000002"}}
	if _, err := hosted[*voting.Service](l, "it").Create(l.Context(), p); err != nil {
		l.Fatal(err)
	}
}

func (l *lab) assertVotes(poll string, red, blue int64) {
	l.Helper()
	l.pass(time.Second)
	r, err := hosted[*voting.Service](l, "it").Results(l.Context(), poll)
	if err != nil {
		l.Fatal(err)
	}
	equal(l, "the votes", [2]int64{r.Options[0].Votes, r.Options[1].Votes}, [2]int64{red, blue})
}

// beeps counts those that the caller on circuit 1 is being played, and lets them end.
func (l *lab) beeps() (n int) {
	l.pass(0)
	for _, s := range l.relay.Path(l.Switch.On(1).voice()).Playing {
		if _, ok := s.(call.Beep); ok {
			n++
		}
	}
	l.pass(2 * time.Second)
	return n
}

func (l *lab) vote(caller serviceCaller, digits string, cause isup.CauseValue, beeps int, text string) {
	l.Helper()
	caller.Dial(digits)
	caller.Arrives()
	sip, reads := caller.(*sipCaller)
	if !reads {
		equal(l, "the beeps", l.beeps(), beeps)
	}
	if caller.Released(cause); reads {
		equal(l, "the status", sip.last.Status, 603)
		equal(l, "the reason", sip.last.Header("Reason"), fmt.Sprintf("Q.850;cause=%d;text=%q", cause, text))
	}
}

var _ = addServiceRows(
	serviceRow{name: "televoting", settings: votingService, story: func(l *lab, caller serviceCaller) {
		start := time.Now()
		l.createPoll(voting.Poll{
			Name: "final", Opens: start.Add(10 * time.Second), Closes: start.Add(time.Minute), Repeats: voting.AfterInterval, Interval: 20,
		})
		l.vote(caller, "8000000001", 21, 3, "not counted: the poll is not open yet")
		l.pass(10 * time.Second)
		l.vote(caller, "8000000001", 16, 1, "counted")
		l.pass(15 * time.Second)
		l.vote(caller, "8000000002", 21, 3, "not counted: too soon after your last vote")
		l.pass(5 * time.Second)
		l.vote(caller, "8000000002", 16, 1, "counted")
		l.pass(30 * time.Second)
		l.vote(caller, "8000000002", 21, 3, "not counted: the poll is closed")
		l.assertVotes("final", 1, 1)
	}},
	serviceRow{name: "televoting without its store", settings: votingService, story: func(l *lab, caller serviceCaller) {
		l.createPoll(voting.Poll{Name: "final"})
		if _, err := l.gateway.Store().Exec(l.Context(), "DROP TABLE poll_totals"); err != nil {
			l.Fatal(err)
		}
		l.vote(caller, "8000000001", 41, 3, "not counted: please try again")
		l.vote(caller, "8000000001", 41, 3, "not counted: please try again") // and not a repeat
	}},
)

func TestVoterIsTheSameOnEveryProtocol(t *testing.T) {
	inLab(t, func(l *lab) {
		l.createPoll(voting.Poll{Name: "final"})
		withheld := sim.National("1632960999")
		withheld.Presentation = isup.PresentationRestricted
		c := l.Switch.Dial(1, "8000000001", calling(withheld)).Expect(ACM)
		l.pass(2 * time.Second)
		c.ExpectRelease(16)
		for _, caller := range serviceCallers {
			l.vote(caller(l), "8000000002", 21, 3, "not counted: you have voted already")
		}
		c = l.Switch.Dial(1, "8000000001", isup.Param{Code: isup.ParamCallingPartyNumber}).Expect(ACM)
		equal(l, "the beeps for a caller with no number", l.beeps(), 3)
		c.ExpectRelease(21)
		l.Switch.Dial(1, "8000000009").ExpectRelease(3)
		l.assertVotes("final", 1, 0)
	}, hosting(t, votingService)...)
}

func TestVoteBySIPAddress(t *testing.T) {
	inLab(t, func(l *lab) {
		vote := func(from, to, want string) {
			l.Helper()
			d := &dialog{Dialog: l.Guest.NewCall(from, "sip:"+to+"@127.0.0.1"), phone: l.Guest}
			equal(l, "the reason", d.Offer(l.Guest.sdp()).Expect(603).last.Header("Reason"), "Q.850;cause="+want)
		}
		l.createPoll(voting.Poll{Name: "heat"})
		vote("sip:alice@example.com", "Red", `16;text="counted"`)
		vote("sip:Alice@example.com:5062;transport=tcp", "heat-2", `21;text="not counted: you have voted already"`)
		vote("sip:bob@example.com", "heat-2", `16;text="counted"`)
		vote("sip:anonymous@anonymous.invalid", "red", `21;text="not counted: the poll needs your number"`)
		if err := hosted[*voting.Service](l, "it").End(l.Context(), "heat"); err != nil {
			l.Fatal(err)
		}

		l.createPoll(voting.Poll{Name: "final", VerifiedOnly: true}) // with the same numbers
		vote("sip:+441632960888@example.com", "red", `21;text="not counted: your number is not verified"`)
		vote("sip:carol@example.com", "heat-2", `21;text="not counted: the poll is closed"`)
		l.vote(serviceCallers["SIP"](l), "8000000001", 16, 1, "counted")
		l.assertVotes("heat", 1, 1)
		l.assertVotes("final", 1, 0)
	}, hosting(t, votingService)...)
}

func TestVoteWithNoFreeRoutingNumberGetsItsCause(t *testing.T) {
	inLab(t, func(l *lab) {
		l.createPoll(voting.Poll{Name: "final", Repeats: voting.Always})
		op := initialDP(30)
		op.Called.Digits = "8000000001"
		first, second := l.Switch.Begin(inap.CS1, op).Expect(establishes), l.Switch.Begin(inap.CS1, op).Expect(establishes)
		l.Switch.Begin(inap.CS1, op).Expect(releases).Cause(16)
		first.End()
		second.End()
		l.assertVotes("final", 3, 0)
	}, hosting(t, votingService)...)
}

func TestVoterHearsARecording(t *testing.T) {
	path := filepath.Join(t.TempDir(), "thanks.wav")
	// A second of A-law.
	header := "RIFF\x64\x1f\x00\x00WAVEfmt \x10\x00\x00\x00\x06\x00\x01\x00\x40\x1f\x00\x00\x40\x1f\x00\x00\x01\x00\x08\x00data\x40\x1f\x00\x00"
	if err := os.WriteFile(path, append([]byte(header), make([]byte, 8000)...), 0o600); err != nil {
		t.Fatal(err)
	}
	inLab(t, func(l *lab) {
		l.createPoll(voting.Poll{Name: "final"})
		c := l.Switch.Dial(1, "8000000001").Expect(ACM)
		equal(l, "the recording", l.relay.Path(c.voice()).Playing[1].Duration(), time.Second)
		equal(l, "the beeps", l.beeps(), 0)
		c.ExpectRelease(16)
	}, hosting(t, fmt.Sprintf("%s, counted: %q", votingService, path))...)
}
