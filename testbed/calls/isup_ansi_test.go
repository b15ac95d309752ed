package calls_test

import (
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func TestANSIProcedures(t *testing.T) {
	runTrials(t, isup.ANSI, ansiTrials,
		`isup.message_type == 1 && isup.called == "3035550000" && isup.forw_call_ported_num_trans_indicator == 1 && isup.generic_number == "2025550100"`,
		`isup.jurisdiction == "202555" && isup.hop_counter == 31`,
		`isup.charge_number == "2025550177" && isup.charge_number_nature_of_address_indicator == 3 && isup.originating_line_info == 27`,
		"isup.cic == 16383 && isup.message_type == 19",
		"isup.message_type == 235 && isup.conn_rsp_ind == 1 && isup.cg_char_ind.doubleSeize == 2",
		"isup.message_type == 36", "isup.message_type == 43", "isup.message_type == 24", "isup.message_type == 25",
		"isup.message_type == 12 && isup.cause_indicator == 17",
	)
}

var (
	portedToLRN = []isup.Param{
		sim.Param(isup.ParamForwardCall, 0x60, 0x10), called(plainNational("3035550000")), genericNumber(0xc0, plainNational("2025550100")),
	}
	payphoneBilling = []isup.Param{numberParam(isup.ParamChargeNumber, plainNational("2025550177")), sim.Param(isup.ParamOriginatingLine, 27)}
)

var ansiTrials = []trial{
	{"a call each way", trunkKeys("jurisdiction: 202555"), func(l *lab) {
		d := l.Phone.Dial("+12025550100")
		c := l.Switch.ExpectIAM().Has(called(plainNational("2025550100"))).Without(isup.ParamTransmissionMedium).Without(isup.ParamOptionalForwardCall)
		c.HasAll(sim.Param(isup.ParamUserServiceInformation, 0x90, 0x90, 0xa2), sim.Param(isup.ParamJurisdiction, 0x02, 0x52, 0x55))
		l.complete(c.Send(isup.EXM), d)

		c = l.Switch.Dial(1, "2025550100", hopCount(20), sim.Param(novelParam, 1))
		d = l.Phone.ExpectInvite().Header("Max-Forwards", "19").Answer()
		l.hangUp(c.Expect(ANM), d)
	}},
	{"a ported number", nil, func(l *lab) {
		d := l.Phone.Dial("tel:+12025550100;npdi;rn=+13035550000")
		l.complete(l.Switch.ExpectIAM().HasAll(portedToLRN...), d)
		l.busyAfter(l.Switch.Dial(1, "", portedToLRN...)).URI("sip:+12025550100;npdi;rn=+13035550000@127.0.0.3:5060;user=phone")

		d = l.Phone.Dial("tel:+12025550100;npdi")
		l.complete(l.Switch.ExpectIAM().HasAll(portedToLRN[0], called(plainNational("2025550100"))), d)
		l.busyAfter(l.Switch.Dial(1, "2025550100", portedToLRN[0])).URI("sip:+12025550100;npdi@127.0.0.3:5060;user=phone")
	}},
	{"the charge number and the originating line", nil, func(l *lab) {
		d := l.busyAfter(l.Switch.Dial(1, "2025550100", payphoneBilling...))
		d.Mentions("P-Charge-Info", "+12025550177").Mentions("P-Asserted-Identity", "oli=27")
		c, d := l.seize("P-Charge-Info: "+d.last.List("P-Charge-Info")[0], "P-Asserted-Identity: "+d.last.List("P-Asserted-Identity")[0])
		l.complete(c.HasAll(payphoneBilling...), d)
	}},
	{"a cause from its own list", nil, func(l *lab) {
		c, d := l.seize()
		c.Send(REL, sim.Param(isup.ParamCauseIndicators, 0xc2, 0x80|26)).Expect(RLC)
		d.Expect(404)
	}},
	{"14-bit circuits, in groups of 24", []edit{{"1-4", "16354-16383"}, {":10000", ":100"}, {"0.0.1:100", "0.0.5:100"}}, func(l *lab) {
		l.Block(trunk.Maintenance, 16383).Acknowledge(isup.BLO)
		l.Block(trunk.Hardware, 16383)
		l.Switch.On(16382).Acknowledge(isup.CGB, circuits(2, 0b10))
		l.Unblock(trunk.Hardware, 16383)
		l.Unblock(trunk.Maintenance, 16383).Acknowledge(isup.UBL)
		l.Reset(l.trunk().CICs...).Expect(GRS).HasOnly(circuits(24)).Send(GRA, circuits(24, 0, 0, 0))
		l.Switch.On(16378).Expect(GRS).HasOnly(circuits(6)).Send(GRA, circuits(6, 0))
	}},
	{"there is one blocked state", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		c.Send(isup.CGB, hardwareType, circuits(2, 0b11)).Expect(isup.CGBA)
		d.ExpectBye()
		c.Send(isup.UBL).Expect(isup.UBA)
		l.Block(trunk.Hardware, 3, 4).Acknowledge(isup.CGB, hardwareType)
		c.Send(isup.CQM, circuits(4)).Expect(isup.CQR).Has(circuitStates(0x0c, 0x0e, 0x0d, 0x0d))
		l.Unblock(trunk.Hardware, 3, 4).Acknowledge(isup.CGU, maintenanceType)
		l.assertSeizable(1, 3, 4)
	}},
	{"its alarms come after a minute", nil, func(l *lab) {
		l.Block(trunk.Maintenance, 1).ExpectRepeats(isup.BLO, 15*time.Second, time.Minute).Send(isup.BLA)
	}},
	{"CCR and LPA", nil, func(l *lab) {
		l.Switch.On(1).Send(isup.CCR).Expect(isup.LPA).Looped(true).Release(31).Expect(RLC)
		l.Check(1).Expect(isup.CCR).After(time.Second).Send(isup.LPA).After(1500 * time.Millisecond).ReturnTone().ExpectRelease(31)
	}},
	{"CVT", trunkKeys("continuity_check: 8"), func(l *lab) {
		l.Switch.On(1).Send(isup.CVT).Expect(isup.CVR).HasOnly(sim.Param(isup.ParamCircuitValidationResponse, 1), sim.Param(isup.ParamCircuitGroupCharacteristics, 0x8a))
	}},
	{"hold", nil, func(l *lab) {
		c, d := l.connectFromPhone()
		d.Offer(l.Phone.sdpWith("sendonly")).Expect(200)
		l.hangUp(c.Expect(CPG).Has(sim.Param(isup.ParamNotificationIndicator, 0xf9)), d)
	}},
}
