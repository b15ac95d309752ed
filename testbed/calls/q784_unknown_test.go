package calls_test

import (
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// Neither variant has these.
const novelType, novelParam, otherNovelParam = 0x7e, 0xf4, 0xf5

// The bits of a compatibility instruction.
const (
	asEndNode, orRelease, orNotify, orDropMessage, orDropParam = 0x81, 0x82, 0x84, 0x88, 0x90
	elseRelease, elseDropMessage, elseDropParam                = 0x80, 0xa0, 0xc0
	elseDropInformation                                        = 0x90
)

func (c *circuit) SendNovel(instruction ...byte) *circuit {
	body := []byte{0}
	if len(instruction) > 0 {
		body = []byte{1, byte(isup.ParamMessageCompatibility), 1, instruction[0], 0}
	}
	c.exchange.send(isup.Message{CIC: c.cic, Type: novelType, Body: body})
	return c
}

func novel(instruction byte) []isup.Param {
	return []isup.Param{sim.Param(novelParam, 1), sim.Param(isup.ParamParameterCompatibility, novelParam, instruction)}
}

// An unknownOutcome is what an instruction must come to.
type unknownOutcome struct {
	name        string
	instruction byte
	answer      isup.Type // 0 for none
	cause       isup.CauseValue
}

func q784Unknown() []trial {
	trials := q784Confusion
	for _, o := range []unknownOutcome{
		{"1.7.1.1 release", asEndNode | orRelease, REL, 97},
		{"1.7.1.2 discard", asEndNode | orDropMessage, 0, 0},
		{"1.7.1.2 discard and notify", asEndNode | orDropMessage | orNotify, isup.CFN, 97},
		{"1.7.1.4 pass on, or else release", asEndNode | elseRelease, REL, 97},
		{"1.7.1.5 pass on, or else discard", asEndNode | elseDropInformation, 0, 0},
		{"1.7.1.6 transit interpretation, at an end node", orDropMessage | orNotify, isup.CFN, 97},
	} {
		trials = append(trials, trial{o.name, nil, o.forMessage})
	}
	for _, o := range []unknownOutcome{
		{"1.7.2.1 release", asEndNode | orRelease | orDropParam, REL, 99},
		{"1.7.2.2 discard the message", asEndNode | orDropMessage | orNotify, isup.CFN, 110},
		{"1.7.2.3 discard the parameter", asEndNode | orDropParam, 0, 0},
		{"1.7.2.3 discard the parameter and notify", asEndNode | orDropParam | orNotify, isup.CFN, 99},
		{"1.7.2.5 pass on, or else release", asEndNode | elseRelease, REL, 99},
		{"1.7.2.6 pass on, or else discard the message", asEndNode | elseDropMessage | orNotify, isup.CFN, 110},
		{"1.7.2.7 pass on, or else discard the parameter", asEndNode | elseDropParam, 0, 0},
		{"1.7.2.8 transit interpretation, at an end node", orDropParam, 0, 0},
	} {
		trials = append(trials, trial{o.name, nil, o.forParameter})
	}
	return trials
}

func (o unknownOutcome) forMessage(l *lab) {
	c, d := l.connectFromSwitch()
	if c.SendNovel(o.instruction); o.answer != 0 {
		c.Expect(o.answer).Cause(o.cause).Diagnostic(novelType)
	}
	if o.answer == REL {
		c.Send(RLC)
		d.ExpectBye()
		return
	}
	l.assertTalking(c.voice(), l.Phone.voice())
	l.hangUp(c, d)
}

func (o unknownOutcome) forParameter(l *lab) {
	switch c := l.Switch.Dial(1, "1632960001", novel(o.instruction)...); {
	case o.answer == REL:
		c.Expect(REL).Cause(99).Diagnostic(novelParam).Send(RLC)
	case o.cause == 110:
		c.Expect(isup.CFN).Cause(110).Diagnostic(byte(IAM), novelParam)
	case o.cause == 99:
		l.busyAfter(c.Expect(isup.CFN).Cause(99).Diagnostic(novelParam))
	default:
		l.busyAfter(c)
	}
	l.assertSeizable(1, 2, 3, 4)
}

var q784Confusion = []trial{
	{"1.6.1 and 1.7.1.7 an unknown message, forward and backward", nil, func(l *lab) {
		for _, connect := range []func() (*circuit, *dialog){l.connectFromSwitch, l.connectFromPhone} {
			c, d := connect()
			l.hangUp(c.SendNovel().Expect(isup.CFN).Cause(97).Diagnostic(novelType), d)
		}
	}},
	{"1.6.2 and 1.7.2.9 an unknown parameter, forward and backward", nil, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001", sim.Param(novelParam, 1), sim.Param(otherNovelParam, 2))
		l.busyAfter(c.Expect(isup.CFN).Cause(99).Diagnostic(novelParam, otherNovelParam))

		c, d := l.seize()
		c.Send(ACM, acmFree, sim.Param(novelParam, 1)).Expect(isup.CFN).Cause(99).Send(ANM)
		l.hangUp(c, d.Expect(180).Expect(200))
	}},
	{"1.6.3 unknown values, forward and backward", nil, func(l *lab) {
		l.assertTakesCalls(1, sim.Param(isup.ParamCallingPartyCategory, 0x70), sim.Param(isup.ParamNatureOfConnection, 0x0f))
		l.Switch.Dial(1, "1632960001", sim.Param(isup.ParamTransmissionMedium, 0x70)).ExpectRelease(65)

		c, d := l.seize()
		c.Send(ACM, sim.Param(isup.ParamBackwardCall, 0x3f, 0x14)).Send(CPG, cpgEvent(0x70)).Send(ANM)
		l.hangUp(c, d.Expect(183).Expect(183).Expect(200))
	}},
	{"1.7.2 the gravest of several instructions", nil, func(l *lab) {
		list := sim.Param(isup.ParamParameterCompatibility, novelParam, 0x14, 0x80, otherNovelParam, orRelease)
		l.Switch.Dial(1, "1632960001", sim.Param(novelParam, 1), sim.Param(otherNovelParam, 2), list).Expect(REL).Diagnostic(otherNovelParam).Send(RLC)
	}},
	{"1.7.2 an unknown parameter in REL", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		c.Send(REL, append(sim.REL(1, 16).Params, novel(orDropParam|orNotify)...)...).Expect(RLC).Cause(99).Diagnostic(novelParam)
		d.ExpectBye()
	}},
	{"1.7.2.10 an unknown parameter in REL, with no instruction", nil, func(l *lab) {
		c, d := l.connectFromSwitch()
		c.Send(REL, append(sim.REL(1, 16).Params, sim.Param(novelParam, 1))...).Expect(RLC).Cause(99).Diagnostic(novelParam)
		d.ExpectBye()
	}},
}
