package calls_test

import (
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// expires checks that nothing is sent until a time has passed in full.
func (l *lab) expires(d time.Duration) {
	l.Helper()
	l.pass(d - time.Millisecond)
	l.assertQuiet()
	l.pass(time.Millisecond)
}

func TestLateAnswerConnects(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Dial("+441632960002")
		c := l.Switch.ExpectIAM().Ring()
		l.pass(80 * time.Second)
		c.Send(ANM)
		d.Expect(180).Expect(200)
		l.pass(time.Hour)
		l.hangUp(c, d)

		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(180)
		l.pass(170 * time.Second)
		d.Answer()
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
	})
}

func TestT11SendsAnEarlyACM(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(100)
		l.expires(15 * time.Second)
		c.Expect(ACM).Event(isup.EventProgress)
		d.Reply(180).Answer()
		l.hangUp(c.Expect(CPG).Event(isup.EventAlerting).Expect(ANM), d)
	})
}

func TestSilentPeerTimesOut(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite()
		l.pass(32 * time.Second)
		equal(l, "INVITEs", l.Phone.seen[identity(d.last)], 7)
		c.Expect(ACM).ExpectRelease(102)
	})
}

func TestAnswerThatIsNeverAcknowledgedEndsTheCall(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Dial("+441632960002")
		c := l.Switch.ExpectIAM().Send(ANM)
		d.Receive("", 200)
		l.expires(32 * time.Second)
		c.ExpectRelease(102)
		d.ExpectBye()
	})
}

func TestCallThatNobodyEndsIsEnded(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(180)
		c.Expect(ACM)
		l.expires(10 * time.Minute)
		c.ExpectRelease(19)
		d.ExpectCancel()
	})
}

func more(digits string, stop bool) isup.Param {
	return sim.Param(isup.ParamSubsequentNumber, isup.Number{Digits: digits, Stop: stop}.AppendSubsequent(nil)...)
}

func TestOverlapDialling(t *testing.T) {
	inLab(t, func(l *lab) {
		refused := func(c *circuit, user string) {
			l.Helper()
			l.Phone.ExpectInvite().URI("sip:" + user + "@127.0.0.3:5060;user=phone").Reply(486)
			c.ExpectRelease(17)
		}
		refused(l.Switch.Dial(1, "1632").Send(isup.SAM, more("96", false)).Send(isup.SAM, more("1", true)), "+441632961")
		refused(l.Switch.Dial(1, "").Send(isup.SAM, more("1632960001", false)), "+441632960001")

		c := l.Switch.Dial(1, "1632")
		l.pass(4 * time.Second)
		c.Send(isup.SAM, more("960", false))
		l.expires(5 * time.Second)
		refused(c, "+441632960")

		c = l.Switch.Dial(1, "16")
		l.expires(15 * time.Second)
		c.ExpectRelease(28)
	}, trunkKey("dialling: overlap"), trunkKey("max_digits: 10"))
}
