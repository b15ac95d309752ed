package route

import "github.com/tandem-gw/tandem/internal/call"

// Names routes the calls that have a name in place of a number, to the first service that claims it.
type Names struct{ Claimants []call.Claimant }

// Detected implements call.Service.
func (n *Names) Detected(d call.Detection) {
	if d.Setup.Called.Digits != "" || d.Setup.Details == nil || d.From.Internal {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	for _, c := range n.Claimants {
		if number, ok := c.Claim(d.Setup.Details.User); ok {
			d.Answer(call.Instruction{Action: call.Reroute, Called: number, Arm: []call.Arming{
				{Service: unallocated{}, Points: call.AnalysedInfo, For: call.ThisAttempt},
				{Service: c, Points: call.AnalysedInfo},
			}})
			return
		}
	}
	unallocated{}.Detected(d)
}

// unallocated keeps a call that has no number from the routes, one of which might prepend digits.
type unallocated struct{}

func (unallocated) Detected(d call.Detection) {
	if d.Setup.Called.Digits == "" {
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.UnallocatedNumber.Here()})
	} else {
		d.Answer(call.Instruction{Action: call.Continue})
	}
}
