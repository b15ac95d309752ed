package subscriber

import (
	"cmp"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
)

// ring takes a call that every feature has passed.
func (s *Service) ring(c *Call) {
	rules := c.Subscriber.Rules
	r := &ringing{each: cmp.Or(time.Duration(rules.RingSeconds)*time.Second, s.opts.RingTime)}
	switch ranks := rules.ranksFor(c.Setup); {
	case ranks == nil:
		if r.turns = byQ(c.Phones()); len(r.turns) == 0 {
			r.turns = [][]call.Target{{c.OwnLine()}}
		}
	case len(ranks) == 0:
		c.Answer(call.Instruction{Action: call.Clear, Cause: call.CallRejected.Here()})
		return
	default:
		r.turns = c.byRank(ranks)
	}
	r.next(c.Detection)
}

func byQ(phones []Phone) (turns [][]call.Target) {
	for i, p := range phones {
		if i == 0 || p.Q != phones[i-1].Q {
			turns = append(turns, nil)
		}
		turns[len(turns)-1] = append(turns[len(turns)-1], p.Target)
	}
	return turns
}

// byRank keeps the order of the registered phones where they have a rank to themselves.
func (c *Call) byRank(ranks Ranks) (turns [][]call.Target) {
	for _, devices := range c.Subscriber.Rules.ranked(ranks) {
		var phones [][]call.Target
		var others []call.Target
		for _, d := range devices {
			if d.To == Registered {
				phones = byQ(c.Phones())
			} else if target, ok := c.Target(d.To, call.DivertedAlways); ok {
				others = append(others, target)
			}
		}
		if len(others) == 0 {
			turns = append(turns, phones...)
		} else {
			turns = append(turns, append(slices.Concat(phones...), others...))
		}
	}
	return turns
}

// A ringing is one call's walk through the turns. The targets of a turn ring together.
type ringing struct {
	turns [][]call.Target
	each  time.Duration // the last turn has no limit of its own
	timer *loop.Timer
	// reached is how the last turn that found a phone ended, which tells the caller more than a later one
	// that found none.
	reached call.Cause
}

const failures = call.Busy | call.NoAnswer | call.RouteFailure

func (r *ringing) next(d call.Detection) {
	if len(r.turns) == 0 {
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.SubscriberAbsent.Here()})
		return
	}
	in := call.Instruction{Action: call.Connect, Targets: r.turns[0]}
	switch r.turns = r.turns[1:]; {
	case len(r.turns) > 0:
		r.limit(d.Control)
		in.NoAnswer = r.each
		in.Arm = []call.Arming{{Service: r, Points: failures | call.Answered | call.Ended, For: call.ThisAttempt}}
	case !d.Setup.Distant || r.timer != nil: // otherwise the switch is left to finish the call by itself
		in.NoAnswer = maxRingSeconds * time.Second // in place of the earlier turns'
		in.Arm = []call.Arming{{Service: r, Points: call.RouteFailure, For: call.ThisAttempt}}
	}
	d.Answer(in)
}

// limit leaves a switch to its own timer, since it cannot be told to give up. It goes on until it is
// stopped, for the call may be on its way to us.
func (r *ringing) limit(c call.Control) {
	r.timer = c.Loop().After(r.each, nil, func() {
		if !c.Distant() {
			c.GiveUp()
		}
		r.limit(c)
	})
}

// Detected implements call.Service.
func (r *ringing) Detected(d call.Detection) {
	r.timer.Stop()
	if d.Point&(call.Busy|call.NoAnswer) != 0 {
		r.reached = d.Cause
	}
	switch {
	case d.Point == call.Ended:
	case d.Point == call.Answered:
		d.Unwatch(r)
		d.Answer(call.Instruction{Action: call.Continue})
	case len(r.turns) > 0:
		r.next(d)
	case r.reached != call.Cause{}:
		d.Answer(call.Instruction{Action: call.Fail, Cause: r.reached})
	case d.Cause.Value == call.NoRoute: // which would tell a SIP caller that there is no such subscriber
		d.Answer(call.Instruction{Action: call.Fail, Cause: call.SubscriberAbsent.Here()})
	default:
		d.Answer(call.Instruction{Action: call.Continue})
	}
}
