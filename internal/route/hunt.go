package route

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Directory knows where numbers are reached. ENUM is one.
type Directory interface {
	// Lookup calls done once, within a bounded time and from any goroutine. It gives the targets
	// best first, and none if it failed. A target with no destination says that the number is in
	// the telephone network, and under which number: the route's later entries get that.
	Lookup(number call.Number, done func([]call.Target))
}

// Detected routes a call that has reached AnalysedInfo.
func (t *Table) Detected(d call.Detection) {
	r := t.Find(d.From.Name, d.Setup.Called)
	if r == nil {
		InSwitch{}.Detected(d)
		return
	}
	switch called := r.Rewrite(d.Setup.Called); {
	case called.Digits == "":
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.InvalidNumber.Here()})
	case r.Ask != nil:
		d.Answer(call.Instruction{Action: call.Reroute, Called: called, Arm: []call.Arming{
			{Service: asked{r}, Points: call.AnalysedInfo, For: call.WholeCall},
			{Service: r.Ask(), Points: call.AnalysedInfo},
		}})
	default:
		r.hunt(d, called)
	}
}

func (r *Route) hunt(d call.Detection, called call.Number) {
	(&hunt{entries: r.To, called: called, portability: d.Setup.Portability}).next(d)
}

// asked keeps a call on the route that asked about it, whatever numbers it is given from then on.
type asked struct{ *Route }

func (r asked) Detected(d call.Detection) { r.hunt(d, d.Setup.Called) }

// A hunt is one call's walk through a route's alternatives.
type hunt struct {
	entries      []Entry
	found        []call.Target // from a directory, and not yet tried
	called       call.Number
	portability  call.Portability
	redirections int
}

// pathFailures are the causes that speak of the way to the called party, so that another way may
// do better. The others, such as an unallocated number, would be the same on any.
var pathFailures = []call.CauseValue{
	call.NoRouteToNetwork, call.NoRoute, call.DestinationOutOfOrder, call.NoCircuit,
	call.NetworkOutOfOrder, call.TemporaryFailure, call.Congestion, call.CircuitUnavailable,
	call.ResourceUnavailable, call.BearerUnavailable, call.ServiceUnavailable,
	call.BearerNotImplemented, call.ServiceNotImplemented, call.IncompatibleBearer,
	call.TimerExpired, call.Interworking,
}

// maxRedirections ends a chain of them.
const maxRedirections = 5

// redirect follows a redirection to SIP addresses, or to a number. The number is routed as a call from
// the peer that named it, so that it can reach nothing which that peer could not call itself.
func (h *hunt) redirect(d call.Detection) {
	r := call.Redirection{Last: call.Diversion{Number: h.called, Reason: call.DeflectedAtOnce}, Count: 1}
	if d.Alerted {
		r.Last.Reason = call.DeflectedRinging
	}
	if r.Original = r.Last; d.Setup.Redirection != nil {
		r.Original, r.Count = d.Setup.Redirection.Original, d.Setup.Redirection.Count+1
	}
	switch first := d.Redirect[0]; {
	case r.Count > maxRedirections || h.redirections == maxRedirections:
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.RoutingError.Here()})
	case first.Destination == nil && d.To.Known:
		d.Answer(call.Instruction{Action: call.Reroute, Called: first.Called, Source: d.To.Name, Redirection: &r})
	default:
		h.redirections++
		addresses := slices.DeleteFunc(slices.Clone(d.Redirect), func(t call.Target) bool { return t.Destination == nil })
		h.found = append(addresses, h.found...)
		h.next(d)
	}
}

// Detected moves on after a RouteFailure, unless a phone has rung already.
func (h *hunt) Detected(d call.Detection) {
	if len(d.Redirect) > 0 {
		h.redirect(d)
		return
	}
	if d.Alerted || !slices.Contains(pathFailures, d.Cause.Value) {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	h.next(d)
}

func (h *hunt) next(d call.Detection) {
	if len(h.found) > 0 {
		target := h.found[0]
		h.found = h.found[1:]
		if target.Destination != nil {
			h.try(d, target)
			return
		}
		if h.found = nil; !h.portability.Checked || target.Called != h.called { // an earlier look-up stands
			h.called, h.portability = target.Called, target.Portability
		}
	}
	if len(h.entries) == 0 && d.Point == call.AnalysedInfo {
		h.toSwitch(d)
		return
	}
	if len(h.entries) == 0 {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	if group := h.entries[0].Group; group != nil {
		h.entries = append(group.draw(), h.entries[1:]...)
	}
	entry := h.entries[0]
	h.entries = h.entries[1:]
	if entry.Trunk && d.Setup.Distant {
		h.toSwitch(d)
		return
	}
	if entry.Service != nil {
		d.Answer(call.Instruction{Action: call.Reroute, Called: h.called, Portability: &h.portability, Arm: []call.Arming{
			{Service: declined{h}, Points: call.AnalysedInfo, For: call.ThisAttempt},
			{Service: entry.Service, Points: call.AnalysedInfo},
		}})
		return
	}
	if entry.Destination != nil {
		h.try(d, call.Target{Destination: entry.Destination, Called: h.called, Portability: h.portability})
		return
	}
	h.lookUp(d, entry.Directory)
}

// lookUp leaves the call waiting at its point, so nothing else touches the hunt meanwhile.
func (h *hunt) lookUp(d call.Detection, in Directory) {
	d.LooksUp(h.called)
	in.Lookup(h.called, func(targets []call.Target) {
		h.found = targets
		h.next(d)
	})
}

func (h *hunt) try(d call.Detection, target call.Target) {
	d.Answer(call.Instruction{
		Action: call.Connect, Targets: []call.Target{target},
		Arm: []call.Arming{{Service: h, Points: call.RouteFailure, For: call.ThisAttempt}},
	})
}

// declined takes the hunt up again when a service has let the call continue.
type declined struct{ *hunt }

func (h declined) Detected(d call.Detection) {
	h.portability = d.Setup.Portability
	h.next(d)
}

// InSwitch is the service of last resort: a switch that still has the call's voice routes it itself.
// Any other call has no route.
type InSwitch struct{}

// Detected implements call.Service.
func (InSwitch) Detected(d call.Detection) {
	(&hunt{called: d.Setup.Called, portability: d.Setup.Portability}).toSwitch(d)
}

func (h *hunt) toSwitch(d call.Detection) {
	if !d.Setup.Distant {
		d.Answer(call.Instruction{Action: call.Fail, Cause: call.NoRoute.Here()})
		return
	}
	target := call.Target{Destination: d.Setup.Trigger.Switch, Called: h.called, Portability: h.portability, Voiceless: true}
	d.Answer(call.Instruction{Action: call.Connect, Targets: []call.Target{target}})
}
