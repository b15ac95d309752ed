package replay

import (
	"fmt"
	"slices"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// compared reports whether a message is call control, and not maintenance or confusion.
func compared(t isup.Type) bool { return !t.Maintenance() && t != isup.CFN }

// verdict compares what the gateway sent with what the captured point did.
func (p *performance) verdict() Result {
	var captured []isup.Message
	for _, m := range p.call.messages {
		if m.from == p.stage.own && compared(m.Type) && !m.repeat {
			captured = append(captured, m.Message)
		}
	}
	result := describe(p.call, p.stage.own)
	result.Outcome = Matched
	if result.Reason = difference(captured, p.sent, p.stage.plan); result.Reason != "" {
		result.Outcome = Differs
	}
	return result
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
			if d := numberDifference(captured[i], sent[i], plan); d != "" {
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

// numberDifference takes two spellings of one E.164 number for the same.
func numberDifference(captured, sent isup.Message, plan sipconv.Plan) string {
	for _, code := range []isup.Code{isup.ParamCalledPartyNumber, isup.ParamCallingPartyNumber} {
		want, got := sim.NumberOf(captured, code), sim.NumberOf(sent, code)
		if spell(plan.Globalize(want), code) != spell(plan.Globalize(got), code) {
			role := map[isup.Code]string{isup.ParamCalledPartyNumber: "called", isup.ParamCallingPartyNumber: "calling"}[code]
			return fmt.Sprintf("the %s number is %s where the capture has %s", role, spell(got, code), spell(want, code))
		}
	}
	return ""
}

var natures = map[isup.Nature]string{
	isup.NatureSubscriber: "subscriber", isup.NatureUnknown: "unknown nature",
	isup.NatureNational: "national", isup.NatureInternational: "international",
}

// spell writes all that is compared of a number.
func spell(n isup.Number, code isup.Code) string {
	calling := code == isup.ParamCallingPartyNumber
	if n.Digits == "" || calling && n.Presentation == isup.PresentationUnavailable {
		return "absent"
	}
	nature, named := natures[n.Nature]
	if !named {
		nature = fmt.Sprintf("nature %d", n.Nature)
	}
	if calling && n.Presentation != isup.PresentationAllowed {
		nature += ", withheld"
	}
	return fmt.Sprintf("%s (%s)", n.Digits, nature)
}
