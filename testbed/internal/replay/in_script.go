package replay

import (
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A move is a component, with what it means for the call.
type move struct {
	tcap.Component
	op inap.Operation // nil unless it invokes one that can be read
	turn
}

func (c *course) read(p inap.Protocol, component tcap.Component) move {
	m := move{Component: component, op: sim.OperationOf(p, component)}
	if m.turn = c.follow(m.op); m.op != nil {
		m.label = sim.OperationLabel(p, m.op)
	} else {
		m.label = sim.ComponentLabel(p, component)
	}
	return m
}

// A scene is a captured message, read.
type scene struct {
	inMessage
	moves []move
}

func (s scene) turns() bool {
	return slices.ContainsFunc(s.moves, func(m move) bool { return m.kind != noTurn })
}

func (s scene) arms() bool {
	return slices.ContainsFunc(s.moves, func(m move) bool { return m.op != nil && m.op.Code() == inap.CodeRequestReportBCSMEvent })
}

// refuses reports whether the message is an Abort, or has an error or a Reject.
func (s scene) refuses() bool {
	return s.kind == tcap.Abort || slices.ContainsFunc(s.moves, move.refuses)
}

func (m move) refuses() bool { return m.Type == tcap.Error || m.Type == tcap.Reject }

// script reads the captured messages, and says where they leave the call.
func (c *inCall) script() ([]scene, phase) {
	var followed course
	scenes := make([]scene, len(c.messages))
	for i, m := range c.messages {
		scenes[i].inMessage = m
		for _, component := range m.components {
			scenes[i].moves = append(scenes[i].moves, followed.read(c.protocol, component))
		}
	}
	return scenes, followed.phase
}

// arrows gives a step to each component, and to a message that has none.
func arrows(from, to Party, kind tcap.MessageType, moves []move) []Step {
	if len(moves) == 0 {
		return []Step{{From: from, To: to, Message: "TCAP " + kind.String()}}
	}
	var steps []Step
	for _, m := range moves {
		steps = append(steps, Step{From: from, To: to, Message: m.label, Compared: m.kind != noTurn})
	}
	return steps
}

func (c *inCall) describe(own mtp3.PointCode) Result {
	scenes, _ := c.script()
	return c.account(scenes, c.askedBy(own))
}

func (c *inCall) account(scenes []scene, asSwitch bool) Result {
	r := c.result(c.protocol.String(), isup.Number{}, isup.Number{})
	if r.Transaction = c.id.String(); c.initial != nil {
		r.ServiceKey, r.Calling, r.Called = new(c.initial.ServiceKey), c.initial.Calling.Digits, c.initial.Called.Digits
	}
	for _, s := range scenes {
		from, to := neighbourOf(asSwitch), Point
		if s.bySwitch == asSwitch {
			from, to = to, from
		}
		r.Captured = append(r.Captured, arrows(from, to, s.kind, s.moves)...)
		if s.kind == tcap.Abort {
			r.leaveOut("TCAP Abort")
		}
		for _, m := range s.moves {
			r.leaveOut(m.remainder(c.protocol))
		}
	}
	return r
}

func neighbourOf(asSwitch bool) Party {
	if asSwitch {
		return SCP
	}
	return Switch
}

func (r *Result) leaveOut(name string) {
	if name != "" && !slices.Contains(r.NotCompared, name) {
		r.NotCompared = append(r.NotCompared, name)
	}
}

// remainder names what is not compared of a move, if anything.
func (m move) remainder(p inap.Protocol) string {
	if m.kind == noTurn {
		return sim.ComponentName(p, m.Component)
	}
	switch op := m.op.(type) {
	case *inap.InitialDP:
		if op.OriginalCalled.Digits+op.Redirecting.Digits+op.AdditionalCalling.Digits != "" {
			return "InitialDP's other numbers"
		}
	case *inap.Connect:
		if op.OriginalCalled.Digits+op.Redirecting.Digits+op.Calling.Digits != "" || len(op.Destinations)+len(op.GenericNumbers) > 1 {
			return "Connect's other numbers"
		}
	case *inap.ContinueWithArgument:
		return "ContinueWithArgument's argument"
	case *inap.ReleaseCall:
		if m.cause == 0 {
			return "ReleaseCall's cause after the caller has left"
		}
	}
	return ""
}
