package calls_test

import (
	"slices"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// TestISUP has what the standard's lists leave out.
func TestISUP(t *testing.T) {
	runTrials(t, isup.ITU, slices.Concat(isupSupervision, isupCalls, isupTransit, isupPortability()),
		"isup.message_type == 43 && isup.call_processing_state == 1 && isup.hw_blocking_state == 2",
		"isup.message_type == 4 && isup.calling_party_address_response_indicator == 3 && isup.calling_partys_category == 10",
		"isup.hop_counter == 31 && isup.upgraded_parameter == 61 && isup.Pass_on_not_possible_ind == 2",
	)
}

func circuitStates(states ...byte) isup.Param { return sim.Param(isup.ParamCircuitState, states...) }

var isupSupervision = []trial{
	{"blocks are stated again after each reset", trunkKeys("blocked: 1-2"), func(l *lab) {
		l.Switch.On(1).Acknowledge(isup.CGB, maintenanceType, circuits(2, 0b11))
		l.Block(trunk.Hardware, 4)
		last := l.Switch.On(3).Acknowledge(isup.CGB, hardwareType, circuits(2, 0b10))

		l.Switch.On(1).Send(GRS, circuits(4)).Expect(GRA).Has(circuits(4, 0b0011))
		last.Acknowledge(isup.CGB, hardwareType)
		l.Reset(1, 2, 3, 4).Expect(GRS).Send(GRA, circuits(4, 0)).Acknowledge(isup.CGB, maintenanceType)
		last.Acknowledge(isup.CGB, hardwareType)
		l.Reset(2).Expect(RSC).Send(RLC).Acknowledge(isup.BLO)
		l.assertSeizable(3)
	}},
	{"a test call passes a block for maintenance only", nil, func(l *lab) {
		test := sim.Param(isup.ParamCallingPartyCategory, byte(isup.CategoryTest))
		l.Block(trunk.Maintenance, 1).Acknowledge(isup.BLO)
		l.assertTakesCalls(1, test)
		l.Block(trunk.Hardware, 1).Acknowledge(isup.CGB)
		l.Switch.Dial(1, "1632960001", test).Acknowledge(isup.CGB, hardwareType)
	}},
	{"only what is unacknowledged, and still so, is repeated", nil, func(l *lab) {
		c := l.Block(trunk.Maintenance, 1, 2, 3).Expect(isup.CGB).Send(isup.CGBA, maintenanceType, circuits(3, 0b001))
		second := l.Unblock(trunk.Maintenance, 2).Expect(isup.UBL).Send(isup.BLA).Send(isup.UBA)
		c.After(15*time.Second).Acknowledge(isup.CGB, circuits(3, 0b100))
		second.Send(isup.CGUA, maintenanceType, circuits(2, 0b11))
		l.Switch.On(3).Acknowledge(isup.BLO)
	}},
	{"a failure and an operator's block are apart", nil, func(l *lab) {
		l.trunk().SetFailed([]isup.CIC{1, 2}, true)
		c := l.Switch.On(1).Acknowledge(isup.CGB, hardwareType)
		l.trunk().SetFailed([]isup.CIC{1, 2}, true)
		l.Unblock(trunk.Hardware, 1, 2).Acknowledge(isup.CGB)
		l.trunk().SetFailed([]isup.CIC{1, 2}, false)
		c.Acknowledge(isup.CGU, hardwareType)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"the state of each circuit", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		l.Switch.On(2).Send(isup.BLO).Expect(isup.BLA)
		l.Block(trunk.Maintenance, 3).Expect(isup.BLO)
		l.Reset(4).Expect(RSC)
		got := l.trunk().Circuits()
		l.hangUp(c, d)
		equal(l, "the list", [4]trunk.Status(got), [4]trunk.Status{
			{CIC: 1, State: trunk.Busy, Call: l.lastRecord().ID, Outgoing: true}, {CIC: 2, Remote: trunk.Maintenance},
			{CIC: 3, Local: trunk.Maintenance, Unconfirmed: true}, {CIC: 4, State: trunk.Resetting},
		})
		l.Switch.On(3).Send(isup.BLA)
		l.Switch.On(4).Send(RLC)
		equal(l, "an order for another trunk's circuit is refused", l.trunk().Reset([]isup.CIC{1, 5}) != nil, true)
	}},
	{"CQM received", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		l.Switch.On(2).Send(isup.CGB, hardwareType, circuits(2, 0b01)).Expect(isup.CGBA)
		l.Block(trunk.Maintenance, 3).Acknowledge(isup.BLO)
		l.Reset(4).Expect(RSC)
		l.Switch.On(0).Send(isup.CQM, circuits(5)).Expect(isup.CQR).HasOnly(circuits(5), circuitStates(0x03, 0x04, 0x2c, 0x0d, 0x00))
		l.Switch.On(4).Send(RLC).Send(isup.CQM, circuits(33))
		l.hangUp(c, d)
	}},
	{"CQR puts differences right", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		// Our call is unknown to it; it blocks 2; it holds 3 to be blocked by us; it has no 4.
		l.Query(1, 2, 3, 4).Expect(isup.CQM).HasOnly(circuits(4)).Send(isup.CQR, circuits(4), circuitStates(0x0c, 0x0d, 0x0e, 0x03))
		c.Expect(RSC).Send(RLC)
		d.ExpectBye()
		l.Switch.On(3).Acknowledge(isup.UBL)
		l.assertSeizable(1, 3)
		l.assertLogged("alarm: circuit-unequipped", 1)
		l.Reset(4).Expect(RSC).Send(RLC)
		l.assertSeizable(1, 3, 4)
	}},
	{"a CQR that a call has overtaken, and none at all", nil, func(l *lab) {
		l.Query(1).Expect(isup.CQM).After(10 * time.Second)
		l.assertLogged("alarm: query-unanswered", 1)
		l.Query(1).Expect(isup.CQM)
		c, d := l.connectFromSwitch()
		l.hangUp(c.Send(isup.CQR, circuits(1), circuitStates(0x08)), d)
	}},
	{"UCIC for an IAM and for a GRS", nil, func(l *lab) {
		c, d := l.seize()
		l.repeatAttempt(c.Send(isup.UCIC), d)
		l.assertSeizable(2, 3, 4)
		l.Reset(1, 2, 3).Expect(GRS).Send(isup.UCIC)
		l.Switch.On(2).Expect(GRS).HasOnly(circuits(2)).Send(GRA, circuits(2, 0))
		l.assertSeizable(2, 3, 4)
		c.Send(RSC).Expect(RLC)
		l.assertSeizable(1, 2, 3, 4)
	}},
	{"a reset that is under way is only repeated", nil, func(l *lab) {
		c := l.Reset(1, 2, 3).Expect(GRS)
		l.Reset(2, 3)
		c.Expect(GRS).HasOnly(circuits(3)).Send(RLC)
		l.assertSeizable(4)
		c.Send(GRA, circuits(3, 0))
	}},
	{"an IAM or a CCR crosses our CCR", nil, func(l *lab) {
		l.assertTakesCalls(l.Check(2).Expect(isup.CCR).cic)
		l.Check(2).Expect(isup.CCR).Send(isup.CCR).ReturnTone().ExpectRelease(31)
		l.Check(1).Expect(isup.CCR).Send(isup.CCR).Looped(true).Release(31).Expect(RLC)
	}},
}

func hopCount(hops byte) isup.Param { return sim.Param(isup.ParamHopCounter, hops) }

var isupCalls = []trial{
	{"cause 44 is tried again", nil, func(l *lab) {
		c, d := l.seize()
		l.Switch.On(c.cic).Release(44).Expect(RLC)
		l.repeatAttempt(c, d)
	}},
	{"overlap by the number's length", trunkKeys("dialling: overlap", `lengths: {1632: 10, 16329999: 8, "+33": 11, 20: 6-9}`), func(l *lab) {
		reaches := func(c *circuit, user string) { l.busyAfter(c).URI("sip:" + user + "@127.0.0.3:5060;user=phone") }
		reaches(l.Switch.Dial(1, "16").Send(isup.SAM, more("32960", false)).After(10*time.Second).Send(isup.SAM, more("001", false)), "+441632960001")
		reaches(l.Switch.Dial(1, "16329999"), "+4416329999")
		reaches(l.Switch.Dial(1, "", called(isup.Number{Digits: "33123456789", Nature: isup.NatureInternational})), "+33123456789")
		reaches(l.Switch.Dial(1, "2079460").After(5*time.Second), "+442079460")
		l.Switch.Dial(1, "1632960").After(15 * time.Second).ExpectRelease(28)
		l.Switch.Dial(1, "1632960").Send(isup.SAM, more("0", true)).ExpectRelease(28)

		held := l.Switch.Dial(1, "1632", checkRequired).Send(isup.SAM, more("960001", false)).After(time.Second)
		reaches(held.Send(isup.COT, cotPassed), "+441632960001")
		reaches(l.Switch.Dial(1, "1632", checkRequired).Send(isup.COT, cotPassed).Send(isup.SAM, more("960002", false)), "+441632960002")
	}},
	{"INR answered", nil, func(l *lab) {
		c, d := l.seize(assertedCaller)
		c.Send(isup.INR, sim.Param(isup.ParamInformationRequest, 0x09, 0)).Expect(isup.INF)
		c.HasOnly(sim.Param(isup.ParamInformation, 0x23, 0), sim.Param(isup.ParamCallingPartyCategory, 10), calling(sim.National("1632960777")))
		l.complete(c, d)
	}},
	{"INF with no number, and no INF within T33", trunkKeys("request_caller: true"), func(l *lab) {
		l.busyAfter(l.Switch.Dial(1, "1632960001", withoutCaller).Expect(isup.INR).Send(isup.INF, sim.Param(isup.ParamInformation, 1, 0)))
		l.Switch.Dial(1, "1632960001", withoutCaller).Expect(isup.INR).After(15 * time.Second).ExpectRelease(102)
		l.Switch.Dial(1, "1632960001", withoutCaller).Expect(isup.INR).Release(16).Expect(RLC)
	}},
	{"the hop counter and Max-Forwards", nil, func(l *lab) {
		l.busyAfter(l.Switch.Dial(1, "1632960001", hopCount(12))).Header("Max-Forwards", "11")
		l.Switch.Dial(1, "1632960001", hopCount(1)).ExpectRelease(25)
		c, d := l.seize()
		l.complete(c.Has(hopCount(31)), d)
	}},
	{"a trunk's own causes", trunkKeys("causes: {to_isup: {480: 20}, to_sip: {34: 486}}"), func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		l.Phone.ExpectInvite().Reply(480)
		c.ExpectRelease(20)
		c, d := l.seize()
		c.Release(34).Expect(RLC)
		d.Expect(486).Header("Reason", "Q.850;cause=34")
	}},
	{"each indicator of in-band information", nil, func(l *lab) {
		for _, params := range [][]isup.Param{
			{acmNoIndication, sim.Param(isup.ParamOptionalBackwardCall, 1)},
			{sim.Param(isup.ParamBackwardCall, 0x12, 0x01)},                                 // interworking
			{acmNoIndication, sim.Param(isup.ParamAccessTransport, 0x1e, 0x02, 0x82, 0x88)}, // a progress indicator
			{acmFree, sim.REL(1, 17).Params[0]},
		} {
			c, d := l.seize()
			c.Send(ACM, params...)
			d.Expect(183)
			l.assertHears(l.Phone.voice(), c.voice())
			d.GiveUp()
			c.ExpectRelease(16)
		}
	}},
	{"an announcement's cause outlasts T9", nil, func(l *lab) {
		c, d := l.seize()
		c.Send(ACM, acmNoIndication, sim.REL(1, 1).Params[0])
		d.Expect(183)
		c.After(90 * time.Second).ExpectRelease(1)
		d.Expect(404)
	}},
}
