package calls_test

import (
	"bytes"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var q784Continuity = []trial{
	{"6.1.1 a check on our call", trunkKeys("continuity_check: 2"), func(l *lab) {
		for range 2 {
			c, d := l.seize()
			l.complete(c.Has(sim.Param(isup.ParamNatureOfConnection, 0)), d)
			c, d = l.seize()
			l.complete(c.Has(checkRequired).ReturnTone().Expect(isup.COT).Has(cotPassed), d)
		}
	}},
	{"6.1 a check on the switch's call", nil, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", checkRequired).Looped(true).After(10 * time.Second)
		c.Send(isup.COT, cotPassed).Looped(false)
		d := l.Phone.ExpectInvite().Answer()
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c.Expect(CON), d)
	}},
	{"6.1.2 a check on a previous circuit", nil, func(l *lab) {
		l.busyAfter(l.Switch.Dial(1, "1632960001", checkUpstream).Looped(false).After(time.Second).Send(isup.COT, cotPassed))
	}},
	{"6.1.3 the caller clears during the check", trunkKeys("continuity_check: 1"), func(l *lab) {
		c, d := l.seize()
		d.GiveUp()
		c.ExpectRelease(16)
		l.Switch.Dial(1, "1632960001", checkRequired).Release(16).Expect(RLC).Looped(false)
	}},
	{"6.1.4 the last of the tone comes back before the call goes on", trunkKeys("continuity_check: 1"), func(l *lab) {
		for took, wait := range map[time.Duration]time.Duration{100 * time.Millisecond: 100 * time.Millisecond, time.Second: 600 * time.Millisecond} {
			c, d := l.seize()
			l.complete(c.After(took).ReturnTone().After(wait).Expect(isup.COT).Has(cotPassed), d)
		}
		c, d := l.seize()
		c.After(time.Second).ReturnTone()
		d.GiveUp()
		c.ExpectRelease(16)
		l.pass(time.Second)
	}},
	{"6.1 the switch's check fails", nil, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", checkRequired).Send(isup.COT, cotFailed).Looped(false)
		l.assertSeizable(2, 3, 4)
		c.After(10 * time.Second).Send(isup.CCR).Looped(true).Release(31).Expect(RLC)
		l.assertSeizable(1, 2, 3, 4)
	}},
}

// repeatAttempt checks that a call which lost its circuit is made again on the next.
func (l *lab) repeatAttempt(lost *circuit, d *dialog) {
	l.Helper()
	c := l.Switch.ExpectIAM().HasOnly(lost.last.Params...)
	equal(l, "the circuit", c.cic, lost.cic+1)
	l.complete(c, d)
}

var q784Repeats = []trial{
	{"6.2.1 a dual seizure that we do not control", nil, func(l *lab) {
		c, d := l.seize()
		l.assertTakesCalls(c.cic)
		l.repeatAttempt(c, d)
	}},
	{"6.2.2 BLO after our IAM", nil, func(l *lab) {
		c, d := l.seize()
		l.Switch.On(c.cic).Send(isup.BLO).Expect(isup.BLA).ExpectRelease(41)
		l.repeatAttempt(c, d)
	}},
	{"6.2.3 RSC after our IAM", nil, func(l *lab) {
		c, d := l.seize()
		l.Switch.On(c.cic).Send(RSC).Expect(RLC)
		l.repeatAttempt(c, d)
	}},
	{"6.1.5 and 6.2.4 our check fails", trunkKeys("continuity_check: 1"), func(l *lab) {
		c, d := l.seize()
		c.After(2 * time.Second).Expect(isup.COT).Has(cotFailed)
		l.complete(l.Switch.ExpectIAM().ReturnTone().Expect(isup.COT).Has(cotPassed), d)
		c.After(5 * time.Second).Expect(isup.CCR)
		l.assertLogged("alarm: ", 0)
		c.After(2 * time.Second).Expect(isup.COT).Has(cotFailed)
		l.assertLogged("alarm: continuity-failed", 1)
		c.After(2 * time.Minute).Expect(isup.CCR).ReturnTone().ExpectRelease(31)
	}},
	{"6.2.5 an unreasonable message after our IAM", nil, func(l *lab) {
		c, d := l.seize()
		l.Switch.On(c.cic).Send(isup.RES, netInitiated).Expect(RSC).Send(RLC)
		l.repeatAttempt(c, d)
	}},
	{"6.3.1 a dual seizure that we control", trunkKeys("outgoing: 2"), func(l *lab) {
		c, d := l.seize()
		l.Switch.Dial(c.cic, "1632", checkRequired).Send(isup.SAM, more("9", false)).Send(isup.COT, cotFailed)
		l.complete(c, d)
	}},
}

var (
	forwardMore, backwardMore = sim.Param(isup.ParamOptionalForwardCall, 4), sim.Param(isup.ParamOptionalBackwardCall, 4)
	longUserInformation       = sim.Param(isup.ParamUserToUserInformation, bytes.Repeat([]byte{4}, 129)...)
	longDisplay               = sim.Param(isup.ParamDisplayInformation, bytes.Repeat([]byte{'a'}, 150)...)
	shortUserInformation      = sim.Param(isup.ParamUserToUserInformation, 4, 'h', 'i')
)

var q784Segments = []trial{
	{"6.5.1 SGM sent", []edit{hairpin}, func(l *lab) {
		in := l.Switch.Dial(1, "1632960001", longUserInformation, longDisplay)
		out := l.Switch.ExpectIAM().HasAll(forwardMore, longDisplay).Without(isup.ParamUserToUserInformation)
		out.Expect(isup.SGM).Has(longUserInformation).Send(ACM, acmFree, longDisplay, longUserInformation)
		in.Expect(ACM).HasOnly(acmFree, longDisplay, backwardMore).Expect(isup.SGM).Has(longUserInformation)
		l.clearThrough(in, out)
	}},
	{"6.5.1 more than the SGM has room for", []edit{hairpin}, func(l *lab) {
		transport := sim.Param(isup.ParamAccessTransport, append([]byte{0x7e, 158}, make([]byte, 158)...)...)
		in := l.Switch.Dial(1, "1632960001", forwardMore, longUserInformation).Send(isup.SGM, transport)
		l.clearThrough(in, l.Switch.ExpectIAM().HasAll(forwardMore, longUserInformation).Expect(isup.SGM).Has(transport))
	}},
	{"6.5.2 SGM received", []edit{hairpin}, func(l *lab) {
		in := l.Switch.Dial(1, "1632960001", forwardMore).After(time.Second).Send(isup.SGM, shortUserInformation)
		out := l.Switch.ExpectIAM().HasAll(shortUserInformation, sim.Param(isup.ParamOptionalForwardCall, 0))
		out.Send(ACM, acmFree, backwardMore).After(time.Second).Send(isup.SGM, shortUserInformation)
		in.Expect(ACM).Has(shortUserInformation)
		out.Send(CPG, cpgEvent(isup.EventInBand), backwardMore).Send(ANM) // its SGM is lost
		l.clearThrough(in.Expect(CPG).Expect(ANM), out)
	}},
	{"6.5.3 SGM received after T34", []edit{hairpin}, func(l *lab) {
		in := l.Switch.Dial(1, "1632960001", forwardMore).After(3*time.Second).Send(isup.SGM, shortUserInformation)
		l.clearThrough(in, l.Switch.ExpectIAM().Without(isup.ParamUserToUserInformation))
	}},
	{"6.5.4 and 6.5.5 an SGM that was not announced, forward and backward", nil, func(l *lab) {
		l.busyAfter(l.Switch.Dial(1, "1632960001").Send(isup.SGM, shortUserInformation))
		c, d := l.seize()
		l.complete(c.Send(isup.SGM, shortUserInformation), d)
	}},
}

var unrestricted64k = sim.Param(isup.ParamTransmissionMedium, byte(isup.MediumUnrestricted64k))

func (l *lab) seizeForData() (*circuit, *dialog) {
	d := l.Phone.Prepare("+441632960002").Offer(l.Phone.sdp(sim.Clearmode))
	return l.Switch.ExpectIAM().HasAll(unrestricted64k, sim.Param(isup.ParamUserServiceInformation, 0x88, 0x90)), d
}

var q784Bearers = []trial{
	{"7.1.1 a 64 kbit/s call", trunkKeys("continuity_check: 1"), func(l *lab) {
		l.complete(l.seizeForData())
		l.busyAfter(l.Switch.Dial(1, "1632960001", unrestricted64k)).Formats(sim.Clearmode)
	}},
	{"7.1.2 one that fails", nil, func(l *lab) {
		c, d := l.seizeForData()
		c.Release(65).Expect(RLC)
		d.Expect(488)
	}},
	{"7.1.3 one that meets a dual seizure", nil, func(l *lab) {
		c, d := l.seizeForData()
		l.assertTakesCalls(c.cic, unrestricted64k)
		l.repeatAttempt(c, d)
	}},
	{"7.2.1 a 3.1 kHz call", nil, func(l *lab) {
		audio := sim.Param(isup.ParamTransmissionMedium, byte(isup.MediumAudio))
		c, d := l.seize()
		l.complete(c.Has(audio), d)
		l.assertTakesCalls(1, audio)
	}},
	{"7.3.6 a multirate call, which we do not carry", nil, func(l *lab) {
		l.Switch.Dial(1, "1632960001", sim.Param(isup.ParamTransmissionMedium, 8)).ExpectRelease(65)
	}},
}

// countOnTrunk places calls, and counts those that the trunk takes. The others must go to the guest.
func (l *lab) countOnTrunk(calls int) (count int) {
	l.Helper()
	for range calls {
		d := l.Phone.Dial("+441632960002")
		if len(l.Switch.inbox) > 0 {
			count++
			l.Switch.ExpectIAM().Release(17).Expect(RLC)
		} else {
			l.Guest.ExpectInvite().Reply(486)
		}
		d.Expect(486)
	}
	return count
}

func (c *circuit) ReleaseCongested(level byte) *circuit {
	return c.Send(REL, append(sim.REL(c.cic, 16).Params, sim.Param(isup.ParamAutomaticCongestionLevel, level))...).Expect(RLC)
}

var q784Congestion = []trial{
	{"8.1.1 a congestion level received", []edit{{"{to: exchange}", "{to: [exchange, guest]}"}}, func(l *lab) {
		l.Switch.On(1).ReleaseCongested(1)
		equal(l, "the calls let through at level 1", l.countOnTrunk(8), 4)
		l.Switch.On(1).ReleaseCongested(2)
		equal(l, "the calls let through at level 2", l.countOnTrunk(8), 2)
		l.pass(5 * time.Second)
		equal(l, "the calls let through afterwards", l.countOnTrunk(8), 8)
	}},
	{"8.1.1 priority calls are not held back", []edit{hairpin}, func(l *lab) {
		l.Switch.On(1).ReleaseCongested(2)
		l.Switch.Dial(1, "1632960001").ExpectRelease(42)
		in := l.Switch.Dial(1, "1632960001", sim.Param(isup.ParamCallingPartyCategory, byte(isup.CategoryPriority)))
		l.Switch.ExpectIAM().ReleaseCongested(2)
		in.ExpectRelease(16).Without(isup.ParamAutomaticCongestionLevel)
	}},
	{"8.2.1 UPT received", nil, func(l *lab) { l.Switch.On(1).Send(isup.UPT).Expect(isup.UPA) }},
}
