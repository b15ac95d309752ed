package replay

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sipconv"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// compared reports whether a message is call control, and not maintenance or confusion.
func compared(t isup.Type) bool { return !t.Maintenance() && t != isup.CFN }

// verdict compares what the gateway sent with what the captured point did.
func (p *isupPerformance) verdict() Result {
	var captured []isup.Message
	for _, m := range p.call.messages {
		if m.from == p.stage.own && compared(m.Type) && !m.repeat {
			captured = append(captured, m.Message)
		}
	}
	return p.call.describe(p.stage.own).judged(difference(captured, p.sent, p.stage.plan))
}

func (c *isupCall) describe(own mtp3.PointCode) Result {
	r := c.result("ISUP", c.calling(), c.called())
	r.Circuit = new(c.iam().CIC)
	if own != c.origin {
		own = c.destination
	}
	for _, m := range c.messages {
		step := Step{From: Switch, To: Point, Message: sim.Label(m.Message), Compared: compared(m.Type) && !m.repeat}
		if m.from == own {
			step.From, step.To = Point, Switch
		}
		r.Captured = append(r.Captured, step)
	}
	return r
}

// difference names the first one between two lists of messages, if there is any.
func difference(captured, sent []isup.Message, plan sipconv.Plan) string {
	for i := range max(len(captured), len(sent)) {
		switch {
		case i == len(sent):
			return fmt.Sprintf("Tandem did not send %s", sim.Label(captured[i]))
		case i == len(captured):
			return fmt.Sprintf("Tandem also sent %s", sim.Label(sent[i]))
		case kind(captured, i) != kind(sent, i) || sim.CauseOf(captured[i]).Value != sim.CauseOf(sent[i]).Value && sent[i].Type == isup.REL:
			return fmt.Sprintf("Tandem sent %s where the capture has %s", sim.Label(sent[i]), sim.Label(captured[i]))
		case sent[i].Type == isup.IAM:
			if d := iamDifference(captured[i], sent[i], plan); d != "" {
				return d
			}
		}
	}
	return ""
}

// kind is a message's type, with a CON taken for the ANM that has no ACM before it.
func kind(messages []isup.Message, i int) isup.Type {
	if messages[i].Type == isup.CON && !slices.ContainsFunc(messages[:i], func(m isup.Message) bool { return m.Type == isup.ACM }) {
		return isup.ANM
	}
	return messages[i].Type
}

func iamDifference(captured, sent isup.Message, plan sipconv.Plan) string {
	const called, calling = isup.ParamCalledPartyNumber, isup.ParamCallingPartyNumber
	return cmp.Or(
		calledNumber.difference(sim.NumberOf(captured, called), sim.NumberOf(sent, called), plan),
		callingNumber.difference(sim.NumberOf(captured, calling), sim.NumberOf(sent, calling), plan),
	)
}
