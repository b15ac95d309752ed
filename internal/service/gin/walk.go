package gin

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/service"
)

// maxWalk is how many addresses one response can have called.
const maxWalk = 16

// asDialled marks a target that is the number which the service was asked about. It is not asked again.
const asDialled = "as dialled"

// A walk is one call's way through a graph. It belongs to the call's loop.
type walk struct {
	service *Service
	graph   []service.Element
	dialled call.Number
	earlier *call.Redirection // as the call came
	at      service.Element
	steps   int
	ringing *loop.Timer
	ended   bool
}

// newWalk runs while the call waits for the service, so that the walk is sure to hear of the call's end.
func (s *Service) newWalk(d call.Detection) *walk {
	w := &walk{service: s, dialled: d.Setup.Called, earlier: d.Setup.Redirection}
	d.Arm(call.Arming{Service: w, Points: call.Ended})
	return w
}

func (w *walk) begin(d call.Detection, graph []service.Element) {
	switch w.graph = graph; {
	case w.ended:
	case len(graph) == 0:
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.CallRejected.Here()})
	default:
		w.follow(d, graph[0].ID, call.DivertedAlways)
	}
}

// Detected implements call.Service.
func (w *walk) Detected(d call.Detection) {
	w.ringing.Stop()
	switch {
	case d.Point == call.Ended:
		w.ended = true
	case d.Point == call.Busy:
		w.follow(d, w.at.Busy, call.DivertedBusy)
	case d.Point == call.NoAnswer:
		w.follow(d, w.at.NoAnswer, call.DivertedNoReply)
	case d.Point == call.Disconnect && d.Side == call.Called:
		w.follow(d, w.at.NormalTerm, call.DivertedUnknown)
	default:
		d.Answer(call.Instruction{Action: call.Continue})
	}
}

// follow calls an address. With none, the call ends with the cause that it has.
func (w *walk) follow(d call.Detection, uri string, why call.DiversionReason) {
	if uri == "" {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	env := w.service.env
	if w.steps++; w.steps > maxWalk {
		env.Log.Warn("a web service's graph goes round and round", "calls", maxWalk)
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.RoutingError.Here()})
		return
	}
	w.at = service.Element{ID: uri}
	if i := slices.IndexFunc(w.graph, func(e service.Element) bool { return e.ID == uri }); i >= 0 {
		w.at = w.graph[i]
	}
	target, _ := env.Target(uri) // check has seen it
	in := call.Instruction{Action: call.Connect, Arm: []call.Arming{{Service: w, Points: outcomes(w.at), For: call.ThisAttempt}}}
	if target.Voiceless && target.Called == w.dialled {
		target = call.Steered(env.Name, w.dialled, asDialled, nil)
	} else {
		in.Redirection = w.redirection(why)
	}
	if w.at.NoAnswer != "" {
		in.NoAnswer = w.service.opts.NoAnswer
		w.limitRinging(d.Control)
	}
	in.Targets = []call.Target{target}
	d.Answer(in)
}

// outcomes are the points that an element needs. With none, a switch can be left to itself.
func outcomes(e service.Element) (points call.Point) {
	if e.Busy != "" {
		points |= call.Busy
	}
	if e.NoAnswer != "" { // each of these stops the timer
		points |= call.NoAnswer | call.Busy | call.RouteFailure | call.Answered
	}
	if e.NormalTerm != "" {
		points |= call.Disconnect
	}
	return points
}

// limitRinging leaves a switch to its own timer, since it cannot be told to give up.
func (w *walk) limitRinging(c call.Control) {
	w.ringing = c.Loop().After(w.service.opts.NoAnswer, nil, func() {
		if c.Distant() {
			w.limitRinging(c) // the call may be on its way to us
		} else {
			c.GiveUp()
		}
	})
}

// redirection counts the whole walk as one forwarding, by the dialled number.
func (w *walk) redirection(why call.DiversionReason) *call.Redirection {
	last := call.Diversion{Number: w.dialled, Reason: why}
	if w.earlier == nil {
		return &call.Redirection{Original: last, Last: last, Count: 1}
	}
	return &call.Redirection{Original: w.earlier.Original, Last: last, Count: w.earlier.Count + 1}
}
