package calls_test

import (
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var q784SetUp = []trial{
	{"2.1.1 IAM sent by the controlling end", trunkKeys("outgoing: 2"), func(l *lab) { l.complete(l.seize()) }},
	{"2.1.2 IAM sent by the other end", trunkKeys("outgoing: 1"), func(l *lab) { l.complete(l.seize()) }},
	{"2.2.1 en bloc", nil, func(l *lab) {
		c, d := l.seize()
		number := plainNational("1632960002")
		number.Stop = true
		l.complete(c.Has(called(number)), d)
		l.hangUp(l.connectFromSwitch())
	}},
	{"2.2.2 overlap, received", trunkKeys("dialling: overlap"), func(l *lab) {
		c := l.Switch.Dial(1, "1632").Send(isup.SAM, more("960", false)).Send(isup.SAM, more("001", true))
		l.busyAfter(c).URI("sip:+441632960001@127.0.0.3:5060;user=phone")
	}},
	{"2.3.1 the indications in ACM", nil, func(l *lab) {
		for _, access := range []byte{0x04, 0x14} {
			c, d := l.seize()
			l.hangUp(c.Send(ACM, sim.Param(isup.ParamBackwardCall, 0x16, access)).Send(ANM), d.Expect(180).Expect(200))
			c, d = l.seize()
			l.hangUp(c.Send(ACM, sim.Param(isup.ParamBackwardCall, 0x12, access)).Send(ANM), d.Expect(183).Expect(200))
		}
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(180).Answer()
		l.hangUp(c.Expect(ACM).Event(isup.EventAlerting).Expect(ANM), d)
	}},
	{"2.3.2 ACM, CPG and ANM", nil, func(l *lab) {
		c, d := l.seize()
		c.Send(ACM, acmNoIndication).Send(CPG, cpgEvent(isup.EventProgress)).Send(CPG, cpgEvent(isup.EventInBand))
		c.Send(CPG, cpgEvent(isup.EventAlerting)).Send(ANM)
		l.hangUp(c, d.Expect(183).Expect(183).Expect(183).Expect(180).Expect(200))

		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(183).Reply(183, l.Phone.sdp()).Reply(180).Answer()
		c.Expect(ACM).Event(isup.EventProgress).Expect(CPG).Event(isup.EventInBand).Expect(CPG).Event(isup.EventAlerting)
		l.hangUp(c.Expect(ANM), d)
	}},
	{"2.3.3 CON", nil, func(l *lab) {
		c, d := l.seize()
		l.hangUp(c.Send(CON, acmFree), d.Expect(200))
		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Answer()
		l.hangUp(c.Expect(CON), d)
	}},
	{"2.3.4 a call that has come by satellite", []edit{hairpin}, func(l *lab) {
		satellite := sim.Param(isup.ParamNatureOfConnection, 1)
		in := l.Switch.Dial(1, "1632960001", satellite)
		l.clearThrough(in, l.Switch.ExpectIAM().Has(satellite))
	}},
	{"2.3.5 and 2.3.6 blocking and unblocking during a call, from each end", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		l.Block(trunk.Maintenance, c.cic).Acknowledge(isup.BLO)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
		l.assertSeizable(2, 3, 4)
		l.Unblock(trunk.Maintenance, c.cic).Acknowledge(isup.UBL)

		c, d = l.connectFromPhone()
		c.Send(isup.BLO).Expect(isup.BLA)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
		l.assertSeizable(2, 3, 4)
		c.Send(isup.UBL).Expect(isup.UBA)
		l.assertSeizable(1, 2, 3, 4)
	}},
}

var q784Release = []trial{
	{"3.1 the caller clears before any backward message", nil, func(l *lab) {
		c, d := l.seize()
		d.GiveUp()
		c.ExpectRelease(16)
		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(100)
		c.Release(16).Expect(RLC)
		d.ExpectCancel()
	}},
	{"3.2 the caller clears before the answer", nil, func(l *lab) {
		c, d := l.seize()
		c.Ring()
		d.Expect(180).GiveUp()
		c.ExpectRelease(16)
		c = l.Switch.Dial(1, "1632960001")
		d = l.Phone.ExpectInvite().Reply(180)
		c.Expect(ACM).Release(16).Expect(RLC)
		d.ExpectCancel()
	}},
	{"3.3 the caller clears after the answer", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		d.Bye()
		c.ExpectRelease(16)
		l.hangUp(l.connectFromSwitch())
	}},
	{"3.4 the called party clears after the answer", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		d.Bye()
		c.ExpectRelease(16)
		l.hangUp(l.connectFromPhone())
	}},
	{"3.5 suspended by the network", []edit{hairpin}, func(l *lab) {
		in, out := l.connectThrough()
		out.Send(isup.SUS, netInitiated).Send(isup.RES, netInitiated)
		in.Expect(isup.SUS).HasOnly(netInitiated).Expect(isup.RES).HasOnly(netInitiated).After(time.Hour)
		l.clearThrough(in, out)
	}},
	{"3.6 and 3.7 suspended by the caller, and by the called party", []edit{hairpin}, func(l *lab) {
		in, out := l.connectThrough()
		for _, ends := range [][2]*circuit{{in, out}, {out, in}} {
			ends[0].Send(isup.SUS, userInitiated).Send(isup.RES, userInitiated)
			ends[1].Expect(isup.SUS).HasOnly(userInitiated).Expect(isup.RES).HasOnly(userInitiated).After(time.Hour)
		}
		l.clearThrough(in, out)
	}},
	{"3.8 two RELs cross", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		d.Bye()
		c.Expect(REL).Release(16).Expect(RLC)
		l.assertSeizable(2, 3, 4)
		c.Send(RLC)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"4.1 the causes of a call that fails", nil, func(l *lab) {
		for _, cause := range []isup.CauseValue{1, 17, 28, 34, 42} {
			c, d := l.seize()
			c.Release(cause).Expect(RLC)
			status := map[isup.CauseValue]sipua.Status{1: 404, 17: 486, 28: 484, 34: 503, 42: 503}[cause]
			reason := fmt.Sprint("Q.850;cause=", uint8(cause))
			d.Expect(status).Header("Reason", reason)

			c = l.Switch.Dial(1, "1632960001")
			l.Phone.ExpectInvite().Reply(status, headers("Reason: "+reason))
			c.ExpectRelease(cause)
		}
	}},
}

var q784Abnormal = []trial{
	{"5.1 a circuit that cannot be made idle is blocked", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		l.trunk().SetFailed([]isup.CIC{1}, true)
		d.ExpectBye()
		c.Acknowledge(isup.CGB, hardwareType, circuits(2, 0b01)).Release(16).Expect(RLC)
		l.assertSeizable(2, 3, 4)
	}},
	{"5.2.1 T7", nil, func(l *lab) {
		c, d := l.seize()
		c.After(25 * time.Second).ExpectRelease(102)
		d.Expect(504)
	}},
	{"5.2.2 T9", nil, func(l *lab) {
		c, d := l.seize()
		c.Ring()
		d.Expect(180)
		c.After(90 * time.Second).ExpectRelease(19)
		d.Expect(480)
	}},
	{"5.2.3 T1 and T5", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		d.Bye()
		for range 20 {
			c.Expect(REL).After(15 * time.Second)
		}
		l.assertLogged("alarm: reset-unanswered", 1)
		c.Expect(RSC).After(5 * time.Minute).Expect(RSC).Send(RLC)
	}},
	{"5.2.4 T6 and T2", []edit{hairpin}, func(l *lab) {
		for wait, by := range map[time.Duration]isup.Param{30 * time.Second: netInitiated, 3 * time.Minute: userInitiated} {
			in, out := l.connectThrough()
			out.Send(isup.SUS, by)
			in.Expect(isup.SUS)
			out.After(time.Second).Send(isup.SUS, by).After(wait - time.Second).ExpectRelease(102)
			in.ExpectRelease(102)
		}
	}},
	{"5.2.5 T8", nil, func(l *lab) {
		l.Switch.Dial(1, "1632960001", checkRequired).After(15 * time.Second).ExpectRelease(41)
		equal(l, "the number in the record", l.lastRecord().Called.String(), "+441632960001")
	}},
	{"5.2.6 T12 and T13", trunkKeys("timers: {t12: 20s, t13: 6m}"), func(l *lab) {
		l.Block(trunk.Maintenance, 1).ExpectRepeats(isup.BLO, 20*time.Second, 6*time.Minute).Send(isup.BLA)
	}},
	{"5.2.7 T14 and T15", trunkKeys("timers: {t14: 20s, t15: 6m}"), func(l *lab) {
		l.Unblock(trunk.Maintenance, 1).ExpectRepeats(isup.UBL, 20*time.Second, 6*time.Minute).Send(isup.UBA)
	}},
	{"5.2.8 T16 and T17", trunkKeys("timers: {t16: 20s, t17: 6m}"), func(l *lab) {
		c := l.Reset(1).ExpectRepeats(RSC, 20*time.Second, 6*time.Minute)
		l.assertSeizable(2, 3, 4)
		c.Send(RLC)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"5.2.9 T18 and T19", trunkKeys("timers: {t18: 20s, t19: 6m}"), func(l *lab) {
		l.Block(trunk.Maintenance, 1, 2).ExpectRepeats(isup.CGB, 20*time.Second, 6*time.Minute).Send(isup.CGBA, maintenanceType, circuits(2, 0b11))
	}},
	{"5.2.10 T20 and T21", trunkKeys("timers: {t20: 20s, t21: 6m}"), func(l *lab) {
		l.Unblock(trunk.Hardware, 1, 2).ExpectRepeats(isup.CGU, 20*time.Second, 6*time.Minute).Send(isup.CGUA, hardwareType, circuits(2, 0b11))
	}},
	{"5.2.11 T22 and T23", trunkKeys("timers: {t22: 20s, t23: 6m}"), func(l *lab) {
		l.Reset(1, 2).ExpectRepeats(GRS, 20*time.Second, 6*time.Minute).Send(GRA, circuits(2, 0))
	}},
	{"5.3.1 and 5.3.2 a reset during a call, outgoing and incoming", nil, func(l *lab) {
		for _, connect := range []func() (*circuit, *dialog){l.connectFromPhone, l.connectFromSwitch} {
			c, d := connect()
			c.Send(RSC).Expect(RLC)
			d.ExpectBye()
			c, d = connect()
			l.Reset(c.cic).Expect(RSC).Send(RLC)
			d.ExpectBye()
		}
	}},
}
