package cpl

import (
	"cmp"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/recur"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

// A run is one call's way through an action. It belongs to the call's loop.
type run struct {
	feature  *Feature
	call     *subscriber.Call
	outgoing bool
	at       call.Detection // where the call waits now
	dry      *dryRun        // set if there is no call, and so no loop

	locations []location // the highest priority first
	modified  bool
	budget    recur.Budget
	attempt   *attempt // the latest
	best      result   // of all attempts
	ended     bool
}

func (r *run) details() *call.Details { return cmp.Or(r.call.Setup.Details, &call.Details{}) }

func (r *run) owner() string { return r.call.Subscriber.Number.String() }

// follow runs a node, or for none the default behaviour (RFC 3880, 10).
func (r *run) follow(n node) {
	switch {
	case r.ended:
	case n != nil:
		n(r)
	case r.best.output == redirection: // the caller would have been given it to follow
		r.add(true, r.best.contacts...)
		r.redirect()
	case r.attempt != nil:
		r.finish(r.best.instruction(r.attempt.last))
	case !r.modified && r.dry != nil:
		r.dry.passed = true
	case !r.modified:
		r.at.Unwatch(r)
		r.call.Pass(r.at)
	case len(r.locations) == 0:
		r.finish(rejections["notfound"])
	default:
		r.try(&proxy{ordering: parallel, recurse: true})
	}
}

func (r *run) finish(in call.Instruction) {
	if r.dry != nil {
		r.dry.reason = in.Text
		return
	}
	r.at.Unwatch(r)
	r.at.Answer(in)
}

// Detected implements call.Service.
func (r *run) Detected(d call.Detection) {
	if r.attempt != nil {
		r.attempt.timer.Stop()
	}
	switch r.at = d; d.Point {
	case call.Ended:
		r.ended = true
	case call.Answered:
		r.finish(call.Instruction{Action: call.Continue})
	default:
		r.attempt.failed(d)
	}
}

// Fault implements loop.Owner.
func (r *run) Fault() { r.at.Clear(call.TemporaryFailure.Here()) }
