package calls_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// seizures returns the circuits that calls take, one after another, until none is left.
func (l *lab) seizures() string {
	l.Helper()
	var taken []isup.CIC
	for {
		d := l.Phone.Dial("+441632960002")
		if len(l.Switch.inbox) == 0 {
			d.Expect(503).Header("Reason", "Q.850;cause=34")
			return fmt.Sprint(taken)
		}
		c := l.Switch.ExpectIAM()
		taken = append(taken, c.cic)
		defer func() {
			c.Release(17).Expect(RLC)
			d.Expect(486)
		}()
	}
}

func TestCircuitsAreResetOnceWhenFirstReachable(t *testing.T) {
	inColdLab(t, func(l *lab) {
		l.Phone.Dial("+441632960002").Expect(503)
		var got string
		for _, m := range l.Switch.confirmResets() {
			value, _ := m.Get(isup.ParamRangeAndStatus)
			r, _ := isup.ParseRange(value)
			got += fmt.Sprint(m.Type, " ", m.CIC, "+", r.Count, "; ")
		}
		equal(l, "the resets", got, "GRS 1+15; RSC 17+0; GRS 20+32; RSC 52+0; ")

		c, d := l.connectFromSwitch()
		l.cable.setCut(true)
		l.pass(time.Minute)
		equal(l, "ready without a link", l.gateway.Ready(), false)
		l.Phone.Dial("+441632960002").Expect(503).Header("Reason", "Q.850;cause=38")
		l.cable.setCut(false)
		l.pass(time.Minute)
		equal(l, "ready", l.gateway.Ready(), true)
		l.assertQuiet()
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	}, edit{"1-4", "1-15,17,20-52"})
}

func TestReleaseWaitsOutALostLink(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		l.cable.setCut(true)
		l.pass(time.Second)
		d.Bye()
		l.cable.setCut(false)
		l.pass(4 * time.Second) // the link is back, well before T1
		c.ExpectRelease(16)
	})
}

func TestUnansweredResetsRepeatAndRaiseAnAlarm(t *testing.T) {
	inColdLab(t, func(l *lab) {
		group, single := l.Switch.On(1), l.Switch.On(7)
		for range 20 {
			group.Expect(GRS)
			single.Expect(RSC)
			l.expires(15 * time.Second)
		}
		l.assertLogged("alarm: ", 2)
		group.Expect(GRS)
		single.Expect(RSC)
		l.expires(5 * time.Minute)
		group.Expect(GRS).Send(GRA, circuits(3, 0)) // not the range that we asked for
		equal(l, "seizures", l.gateway.Census().Circuits.Resetting, 5)
		group.Send(GRA, circuits(4, 0b0100))
		single.Expect(RSC).Send(RLC)
		l.assertLogged("alarm cleared", 2)
		equal(l, "seizures", l.seizures(), "[1 2 4 7]")
	}, edit{"1-4", "1-4,7"})
}

func TestResetsFromTheSwitchEndCalls(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		c.Send(RSC).Expect(RLC)
		d.ExpectBye().Header("Reason", "Q.850;cause=41")

		_, d = l.connectFromPhone()
		l.Switch.On(0).Send(GRS, circuits(32)).Expect(GRA).Has(circuits(32, 0, 0, 0, 0))
		d.ExpectBye()
	})
}

func TestSelection(t *testing.T) {
	for key, want := range map[string]string{
		"selection: longest-idle": "[2 3 4 1]", "selection: lowest": "[1 2 3 4]", "selection: highest": "[4 3 2 1]",
		"outgoing: 3-4": "[3 4]", "outgoing: none": "[]",
	} {
		inLab(t, func(l *lab) {
			l.hangUp(l.connectFromSwitch())
			equal(l, key, l.seizures(), want)
		}, trunkKey(key))
	}
}

func TestBlockedCircuitsAreNotSeized(t *testing.T) {
	inLab(t, func(l *lab) {
		maintenance, hardware := sim.Param(isup.ParamSupervisionType, 0), sim.Param(isup.ParamSupervisionType, 1)
		c, d := l.connectFromSwitch()
		c.Send(isup.CGB, maintenance, circuits(8, 0b1000_0011)).Expect(isup.CGBA).Has(circuits(8, 0b0011))
		l.Switch.On(3).Send(isup.BLO).Expect(isup.BLA)
		l.assertTalking(c.voice(), l.Phone.voice())
		equal(l, "seizures", l.seizures(), "[4]")

		c.Send(isup.CGB, hardware, circuits(2, 0b01)).Expect(isup.CGBA)
		d.ExpectBye()
		c.Send(isup.CGU, maintenance, circuits(2, 0b11)).Expect(isup.CGUA)
		l.Switch.On(3).Send(isup.UBL).Expect(isup.UBA)
		equal(l, "seizures", l.seizures(), "[2 3 4]")
	}, trunkKey("selection: lowest"))
}

func TestDualSeizure(t *testing.T) {
	inLab(t, func(l *lab) {
		// We have the higher point code, so we yield the odd circuit and keep the even one.
		d := l.Phone.Dial("+441632960002")
		equal(l, "the first circuit", l.Switch.ExpectIAM().cic, 1)
		theirs := l.Switch.Dial(1, "1632960001")
		ours := l.Switch.ExpectIAM()
		equal(l, "the second circuit", ours.cic, 2)
		l.Switch.Dial(2, "1632960003")
		l.Phone.ExpectInvite().URI("sip:+441632960001@127.0.0.3:5060;user=phone").Reply(486)
		theirs.ExpectRelease(17)
		ours.Send(ANM)
		l.hangUp(ours, d.Expect(200))
	})
}

func TestLostCircuitIsTriedAgainABoundedNumberOfTimes(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Dial("+441632960002")
		l.Switch.ExpectIAM().Release(44).Expect(RLC)
		l.Switch.ExpectIAM().Send(RSC).Expect(RLC)
		l.Switch.ExpectIAM().Send(isup.BLO).Expect(isup.BLA).ExpectRelease(41)
		d.Expect(503).Header("Reason", "Q.850;cause=34")
	})
}

func TestUnexpectedMessages(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Switch.On(1).Release(16).Expect(RLC).Send(RLC)
		l.Switch.On(1).Send(ANM).Expect(RSC).Send(RLC)
		l.Switch.Dial(99, "1632960001").Expect(isup.UCIC).Send(isup.UCIC)

		c, d := l.connectFromSwitch()
		l.Switch.Dial(c.cic, "1632960003").Ring().Send(ANM)
		l.assertQuiet()
		c.Send(RLC).ExpectRelease(111)
		d.ExpectBye()
	})
}

func TestMalformedISUPHarmsNoOtherCall(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		l.Switch.sendBytes(2)
		l.Switch.sendBytes(2, 0, byte(IAM), 0, 0x20, 0, 10, 0, 200, 0) // a pointer beyond the end
		l.Switch.sendBytes(1, 0, 0xee, 0)
		c.Expect(isup.CFN).Cause(97)
		l.Switch.Dial(2, "", sim.Param(isup.ParamCalledPartyNumber, 3)).ExpectRelease(28)
		other := l.Switch.Dial(2, "1632960001", sim.Param(isup.ParamCallingPartyNumber, 3), sim.Param(0xf4, 1, 2))
		l.Phone.ExpectInvite().Reply(486)
		other.Expect(isup.CFN).Cause(99).ExpectRelease(17)
		equal(l, "the count", l.gateway.Health().Malformed["isup"], 5)
		l.assertTalking(c.voice(), l.Phone.voice())

		l.Switch.sendBytes(1, 0, byte(REL), 9)
		c.Expect(RLC)
		d.ExpectBye().Header("Reason", "Q.850;cause=31")
	})
}

func TestOnlyConfiguredPointCodesPlaceCalls(t *testing.T) {
	inLab(t, func(l *lab) {
		if err := l.Switch.Send(9, sim.IAM(1, sim.National("1632960001"), isup.Number{})); err != nil {
			t.Fatal(err)
		}
		l.assertLogged("ISUP from point code 9", 1)
	})
}
