package calls_test

import (
	"slices"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// TestQ784 follows the list of ISUP's basic call tests. The gateway is signalling point A.
func TestQ784(t *testing.T) {
	runTrials(t, isup.ITU, slices.Concat(
		q784Resets, q784Blocking, q784Rechecks, q784Unexpected, q784Unknown(),
		q784SetUp, q784Release, q784Abnormal, q784Continuity, q784Repeats, q784Segments, q784Bearers, q784Congestion,
	),
		"isup.message_type == 24 && isup.cgs_message_type == 1",
		"isup.message_type == 1 && isup.continuity_check_indicator == 1",
		"isup.message_type == 5 && isup.continuity_indicator == 1",
		"isup.message_type == 47 && isup.cause_indicator == 110",
		"isup.message_type == 1 && isup.simple_segmentation_ind == 1",
		"isup.message_type == 56 && isup.user_to_user_info",
		"isup.message_type == 13 && isup.suspend_resume_indicator == 1",
	)
}

var q784Resets = []trial{
	{"1.1 a circuit that is not allocated", nil, func(l *lab) {
		l.Switch.Dial(99, "1632960001").Expect(isup.UCIC)
		l.assertLogged("no trunk has this circuit", 1)
	}},
	{"1.2.1 RSC received on an idle circuit", nil, func(l *lab) {
		l.Switch.On(1).Send(RSC).Expect(RLC)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.2.2 RSC sent on an idle circuit", nil, func(l *lab) {
		c := l.Reset(1).Expect(RSC)
		l.assertSeizable(2, 3, 4)
		c.Send(RLC)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.2.3 RSC received on a circuit that we block", nil, func(l *lab) {
		l.Block(trunk.Maintenance, 1).Acknowledge(isup.BLO).Send(RSC).Acknowledge(isup.BLO).Expect(RLC)
		l.assertSeizable(2, 3, 4)
	}},
	{"1.2.4 RSC received on a circuit that the switch blocks", nil, func(l *lab) {
		l.Switch.On(1).Send(isup.BLO).Expect(isup.BLA).Send(RSC).Expect(RLC)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.2.5 GRS received", nil, func(l *lab) {
		l.Switch.On(1).Send(GRS, circuits(4)).Expect(GRA).Has(circuits(4, 0))
		l.Switch.On(1).Send(GRS, circuits(1)).Send(GRS, circuits(33))
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.2.6 GRS sent", nil, func(l *lab) {
		c := l.Reset(1, 2, 3).Expect(GRS).Has(circuits(3))
		l.assertSeizable(4)
		c.Send(GRA, circuits(3, 0b010))
		l.assertSeizable(1, 3, 4)
	}},
	{"1.2.7 GRS received on circuits that the switch blocks", nil, func(l *lab) {
		l.Switch.On(2).Send(isup.BLO).Expect(isup.BLA)
		l.Switch.On(1).Send(isup.BLO).Expect(isup.BLA).Send(GRS, circuits(2)).Expect(GRA).Has(circuits(2, 0))
		l.assertSeizable(1, 2, 3, 4)
	}},
}

var q784Blocking = []trial{
	{"1.3.1.1 CGB and CGU received", nil, func(l *lab) {
		for _, kind := range []isup.Param{maintenanceType, hardwareType} {
			c := l.Switch.On(1).Send(isup.CGB, kind, circuits(3, 0b101)).Expect(isup.CGBA).HasOnly(kind, circuits(3, 0b101))
			l.assertSeizable(2, 4)
			c.Send(isup.CGU, kind, circuits(3, 0b101)).Expect(isup.CGUA).HasOnly(kind, circuits(3, 0b101))
			c.Send(isup.CGB, kind, circuits(1, 1)).Send(isup.CGB, kind, circuits(33, 255, 255, 255, 255, 1))
			l.assertSeizable(1, 2, 3, 4)
		}
	}},
	{"1.3.1.2 CGB and CGU sent", nil, func(l *lab) {
		for reason, kind := range map[trunk.Blocks]isup.Param{trunk.Maintenance: maintenanceType, trunk.Hardware: hardwareType} {
			l.Block(reason, 2, 3, 4).Acknowledge(isup.CGB, kind, circuits(3, 0b111))
			l.assertSeizable(1)
			l.Unblock(reason, 2, 3, 4).Acknowledge(isup.CGU, kind, circuits(3, 0b111))
			l.assertSeizable(1, 2, 3, 4)
		}
	}},
	{"1.3.2.1 BLO received", nil, func(l *lab) {
		c := l.Switch.On(1).Send(isup.BLO).Expect(isup.BLA)
		l.assertSeizable(2, 3, 4)
		c.Send(isup.UBL).Expect(isup.UBA)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.3.2.2 BLO sent", nil, func(l *lab) {
		l.Block(trunk.Maintenance, 1).Acknowledge(isup.BLO)
		l.Switch.Dial(1, "1632960001").Acknowledge(isup.BLO)
		l.Unblock(trunk.Maintenance, 1).Acknowledge(isup.UBL)
		l.assertTakesCalls(1)
	}},
	{"1.3.2.3 blocked from both ends, and unblocked from one", nil, func(l *lab) {
		c := l.Block(trunk.Maintenance, 1).Acknowledge(isup.BLO).Send(isup.BLO).Expect(isup.BLA)
		l.Unblock(trunk.Maintenance, 1).Acknowledge(isup.UBL)
		l.assertSeizable(2, 3, 4)
		c.Send(isup.UBL).Expect(isup.UBA)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.3.2.4 IAM received on a circuit that the switch blocks", nil, func(l *lab) {
		l.Switch.On(1).Send(isup.BLO).Expect(isup.BLA)
		l.assertTakesCalls(1, sim.Param(isup.ParamCallingPartyCategory, byte(isup.CategoryTest)))
		l.assertSeizable(2, 3, 4)
		l.assertTakesCalls(1)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.3.2.5 blocked with CGB, and unblocked with UBL", nil, func(l *lab) {
		l.Switch.On(1).Send(isup.CGB, maintenanceType, circuits(2, 0b11)).Expect(isup.CGBA).Send(isup.UBL).Expect(isup.UBA)
		l.Switch.On(3).Send(isup.CGB, hardwareType, circuits(2, 0b01)).Expect(isup.CGBA).Send(isup.UBL).Expect(isup.UBA)
		l.assertSeizable(1, 4)
	}},
}

var q784Rechecks = []trial{
	{"1.4.1 CCR received, and the check passes", nil, func(l *lab) {
		c := l.Switch.On(1).Send(isup.CCR).Looped(true)
		l.assertSeizable(2, 3, 4)
		c.Release(31).Expect(RLC).Looped(false)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.4.2 CCR sent, and the check passes", nil, func(l *lab) {
		l.Check(1).Expect(isup.CCR).ReturnTone().ExpectRelease(31)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.4.3 CCR received, and the check fails", nil, func(l *lab) {
		c := l.Switch.On(1).Send(isup.CCR).Send(isup.COT, cotFailed).Looped(false)
		l.assertLogged("alarm: continuity-failed", 1)
		c.After(3 * time.Minute).Send(isup.CCR).Looped(true).Release(31).Expect(RLC)
	}},
	{"1.4.4 CCR sent, and the check fails", nil, func(l *lab) {
		c := l.Check(1).Expect(isup.CCR).After(2 * time.Second).Expect(isup.COT).Has(cotFailed)
		l.assertLogged("alarm: continuity-failed", 1)
		l.assertSeizable(2, 3, 4)
		c.After(2 * time.Minute).Expect(isup.CCR).ReturnTone().ExpectRelease(31)
	}},
	{"1.4.5 no CCR within T27, and nothing after one within T36", nil, func(l *lab) {
		c := l.Switch.On(1).Send(isup.CCR).Send(isup.COT, cotFailed).After(4 * time.Minute).Expect(RSC).Send(RLC)
		c.Send(isup.CCR).After(15 * time.Second).Expect(RSC).Looped(false).Send(RLC)
	}},
}

var q784Unexpected = []trial{
	{"1.5.1 unexpected messages on an idle circuit", nil, func(l *lab) {
		c := l.Switch.On(1).Release(16).Expect(RLC).Send(RLC).Send(isup.UBA)
		c.Send(ANM).Expect(RSC).Send(RLC).Send(isup.SUS, netInitiated).Expect(RSC).Send(RLC)
		c.Send(isup.BLA).Acknowledge(isup.UBL)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"1.5.2 unexpected messages while a call is set up", nil, func(l *lab) {
		c, d := l.seize()
		c.Ring().Ring().Send(isup.RES, netInitiated).Send(ANM)
		l.hangUp(c, d.Expect(180).Expect(200))

		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(100)
		c.Send(isup.RES, netInitiated).Expect(RSC).Send(RLC)
		d.ExpectCancel()
	}},
	{"1.5.3 unexpected messages during a call", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		c.Ring().Send(ANM).Send(isup.RES, netInitiated).Send(isup.COT, cotFailed).Send(isup.CCR)
		l.assertTalking(c.voice(), l.Phone.voice())
		c.Send(RLC).ExpectRelease(111)
		d.ExpectBye()
	}},
}
