package calls_test

import (
	"slices"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// elaborateIAM has its optional parameters in no usual order, and some that the model has no place for.
func elaborateIAM(connection byte, number isup.Number, hops byte) []isup.Param {
	return []isup.Param{
		sim.Param(isup.ParamNatureOfConnection, connection), sim.Param(isup.ParamForwardCall, 0xa1, 0x01),
		sim.Param(isup.ParamCallingPartyCategory, 0), sim.Param(isup.ParamTransmissionMedium, 0), called(number),
		sim.Param(novelParam, 0, 0x0d, 0x0a, 0xff), genericNumber(1, plainNational("12")), hopCount(hops),
		calling(isup.Number{Digits: "960999", Nature: isup.NatureSubscriber, Plan: 1, Screening: isup.ScreeningPassed}),
		sim.Param(isup.ParamRedirectionInformation, 0x31), genericNumber(6, plainNational("8001234567")),
		sim.Param(isup.ParamParameterCompatibility, novelParam, elseDropParam), shortUserInformation,
	}
}

var isupTransit = []trial{
	{"each message passes intact", []edit{hairpin}, func(l *lab) {
		number := isup.Number{Digits: "960001", Nature: isup.NatureSubscriber, Plan: 1, INNOrIncomplete: true}
		in := l.Switch.On(1).Send(IAM, elaborateIAM(0x15, number, 9)...).Send(isup.COT, cotPassed)
		out := l.Switch.ExpectIAM().HasOnly(elaborateIAM(0x11, number, 8)...)
		passes := func(from, to *circuit, kind isup.Type, params ...isup.Param) {
			l.Helper()
			params = slices.Concat(params, novel(orDropParam))
			from.Send(kind, params...)
			to.Expect(kind).HasOnly(params...)
		}
		passes(out, in, isup.IDR, sim.Param(isup.ParamMCIDRequest, 1))
		passes(out, in, ACM, sim.Param(isup.ParamBackwardCall, 0x01, 0x34))
		passes(out, in, CPG, cpgEvent(0x80|isup.EventForwardedBusy), numberParam(isup.ParamRedirectionNumber, plainNational("1632960200")))
		passes(out, in, CPG, cpgEvent(isup.EventAlerting))
		passes(out, in, ANM, colpNumber)
		passes(in, out, CPG, cpgEvent(isup.EventProgress), notifying(121))
		passes(out, in, CPG, cpgEvent(isup.EventProgress), notifying(106))
		passes(in, out, isup.FAC)
		passes(in, out, isup.SUS, userInitiated)
		passes(in, out, REL, sim.Param(isup.ParamCauseIndicators, 0x84, 0x90, 0x55))
		in.Expect(RLC)
		out.Send(RLC)
	}},
	{"routing changes the number and no more", []edit{{"to: [enum, voip]", `prefix: "+441632", strip: 4, prepend: "+44207", to: exchange`}}, func(l *lab) {
		in := l.Switch.On(1).Send(IAM, elaborateIAM(0, plainNational("1632960001"), 9)...)
		out := l.Switch.ExpectIAM()
		number := sim.NumberOf(out.last, isup.ParamCalledPartyNumber)
		equal(l, "the start of the number", number.Digits[:3], "207")
		l.clearThrough(in, out.HasOnly(elaborateIAM(0, number, 8)...))
	}},
	{"a parameter that every node must discard stops here", []edit{hairpin}, func(l *lab) {
		in := l.Switch.Dial(1, "1632960001", novel(asEndNode|orDropParam)...)
		l.clearThrough(in, l.Switch.ExpectIAM().Without(novelParam).Without(isup.ParamHopCounter))
	}},
	{"a message that does not suit the state is built anew", append(trunkKeys("timers: {t11: 1s}"), hairpin), func(l *lab) {
		in := l.Switch.Dial(1, "1632960001")
		out := l.Switch.ExpectIAM()
		in.After(time.Second).Expect(ACM)
		out.Send(CON, acmFree, shortUserInformation)
		l.clearThrough(in.Expect(ANM).HasOnly(shortUserInformation), out)
	}},
	{"a message that cannot be segmented is shortened", []edit{hairpin}, func(l *lab) {
		in, out := l.connectThrough()
		in.Send(REL, append(sim.REL(1, 16).Params, longUserInformation, longDisplay)...).Expect(RLC)
		out.ExpectRelease(16).Has(longUserInformation).Without(isup.ParamDisplayInformation)
	}},
}

func isupPortability() (trials []trial) {
	stopped := func(digits string, nature isup.Nature) isup.Param {
		return called(isup.Number{Digits: digits, Nature: nature, Plan: isup.PlanISDN, Stop: true})
	}
	ported := sim.Param(isup.ParamNumberPortabilityForward, 0x83)
	for key, params := range map[string][]isup.Param{
		"method: directory-number":                {stopped("5123", 6), numberParam(isup.ParamCalledDirectoryNumber, plainNational("1632960002")), ported},
		"method: routing-number":                  {stopped("1632960002", 3), sim.Param(isup.ParamNetworkRoutingNumber, 0x11, 0x15, 0x32), ported},
		"method: concatenated, routing_digits: 4": {stopped("51231632960002", 8), ported},
	} {
		trials = append(trials, trial{"a ported number, " + key, trunkKeys("portability: {" + key + "}"), func(l *lab) {
			d := l.Phone.Dial("tel:+441632960002;npdi;rn=+445123")
			l.complete(l.Switch.ExpectIAM().HasAll(params...), d)
			l.busyAfter(l.Switch.Dial(1, "", params...)).URI("sip:+441632960002;npdi;rn=+445123@127.0.0.3:5060;user=phone")

			d = l.Phone.Dial("tel:+441632960002;npdi")
			l.complete(l.Switch.ExpectIAM().HasAll(stopped("1632960002", 3), sim.Param(isup.ParamNumberPortabilityForward, 0x82)), d)
		}})
	}
	return trials
}
