package cpl

import (
	"cmp"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
)

const (
	defaultTimeout = 20 * time.Second
	longRing       = 3 * time.Minute // what a switch is told, to lift an earlier limit
	maxRecursions  = 5               // of one proxy node
)

// The outputs of a proxy.
const (
	busy        output = "busy"
	noAnswer    output = "noanswer"
	redirection output = "redirection"
	failure     output = "failure"
	fallback    output = "default"
)

type ordering string

const (
	parallel   ordering = "parallel"
	sequential ordering = "sequential"
	firstOnly  ordering = "first-only"
	byPriority ordering = "by priority" // as a caller would follow a redirection: equal ones together
)

type proxy struct {
	ordering ordering
	timeout  time.Duration // of each turn; zero for none
	recurse  bool
	outputs  map[output]node
}

func (c *compiler) proxy(e *element) node {
	c.allow(e, "timeout", "recurse", "ordering")
	p := &proxy{
		ordering: ordering(c.word(e, "ordering", string(parallel), string(sequential), string(firstOnly))),
		timeout:  c.timeout(e), recurse: c.word(e, "recurse", "yes", "no") == "yes",
		outputs: c.outputs(e, busy, noAnswer, redirection, failure, fallback),
	}
	if _, waits := p.output(noAnswer); waits {
		p.timeout = cmp.Or(p.timeout, defaultTimeout)
	}
	return func(r *run) { r.try(p) }
}

func (p *proxy) output(name output) (next node, given bool) {
	if next, given = p.outputs[name]; !given {
		next, given = p.outputs[fallback]
	}
	return next, given
}

// redirect is followed by the gateway for every caller. A 3xx would take the call past the subscriber's
// outgoing action, and few carriers follow one.
func (c *compiler) redirect(e *element) node {
	c.leaf(e, "permanent")
	c.word(e, "permanent", "no", "yes")
	return (*run).redirect
}

func (r *run) redirect() {
	if len(r.locations) == 0 {
		r.finish(rejections["notfound"])
		return
	}
	r.best = result{} // the caller would have known nothing of earlier attempts
	r.try(&proxy{ordering: byPriority, recurse: true})
}

// An attempt is a proxy node at work. The locations of a turn ring together.
type attempt struct {
	*proxy
	run   *run
	why   call.DiversionReason
	turns [][]location

	tried      []location
	recursions int
	timer      *loop.Timer
	best, last result
}

// try takes the locations that it will use out of the set (RFC 3880, 6.1).
func (r *run) try(p *proxy) {
	a := &attempt{proxy: p, run: r, why: call.DivertedAlways}
	if r.attempt != nil {
		a.why = diversions[r.attempt.best.output]
	}
	var left []location
	for _, l := range r.locations {
		_, callable := a.target(l)
		switch n := len(a.turns); {
		case !callable || n > 0 && p.ordering == firstOnly:
			left = append(left, l)
		case n > 0 && (p.ordering == parallel || p.ordering == byPriority && l.priority == a.turns[n-1][0].priority):
			a.turns[n-1] = append(a.turns[n-1], l)
		default:
			a.turns = append(a.turns, []location{l})
		}
	}
	r.locations, r.attempt = left, a
	a.next()
}

var diversions = map[output]call.DiversionReason{
	busy: call.DivertedBusy, noAnswer: call.DivertedNoReply, redirection: call.DeflectedAtOnce, failure: call.DivertedUnreachable,
}

func (a *attempt) target(l location) (call.Target, bool) {
	if l.phone != nil {
		return *l.phone, true
	}
	if a.run.dry != nil {
		return call.Target{}, a.run.feature.service.CheckTarget(l.text) == nil
	}
	return a.run.call.Target(l.text, a.why)
}

func (a *attempt) next() {
	if len(a.turns) == 0 {
		a.conclude()
		return
	}
	if a.run.dry != nil {
		a.run.dry.walk(a)
		return
	}
	r, turn := a.run, a.turns[0]
	a.turns, a.tried = a.turns[1:], append(a.tried, turn...)
	in := call.Instruction{Action: call.Connect, NoAnswer: a.timeout}
	for _, l := range turn {
		if target, ok := a.target(l); ok {
			in.Targets = append(in.Targets, target)
		}
	}
	if len(a.turns) > 0 {
		in.NoAnswer = cmp.Or(a.timeout, defaultTimeout)
	}
	switch {
	case in.NoAnswer > 0:
		a.limit(r.at.Control, in.NoAnswer)
	case r.at.Setup.Distant && r.at.Point == call.AnalysedInfo && len(a.outputs) == 0 && turn[0].scheme == "tel":
		r.finish(in) // the switch is left to finish the call by itself
		return
	case r.at.Setup.NoAnswer != 0:
		in.NoAnswer = longRing
	}
	const points = call.Busy | call.NoAnswer | call.RouteFailure | call.Answered
	in.Arm = []call.Arming{{Service: r, Points: points, For: call.ThisAttempt}}
	r.at.Answer(in)
}

// limit leaves a switch to its own timer, since it cannot be told to give up.
func (a *attempt) limit(c call.Control, timeout time.Duration) {
	a.timer = c.Loop().After(timeout, a.run, func() {
		if c.Distant() {
			a.limit(c, timeout) // the call may be on its way to us
		} else {
			c.GiveUp()
		}
	})
}

func (a *attempt) failed(d call.Detection) {
	a.last = resultOf(d)
	if a.last.output == redirection && a.recurse {
		a.last.output = failure
		if a.recursions++; a.recursions <= maxRecursions && a.queue(a.last.contacts) {
			a.next()
			return
		}
		a.last.cause = call.RoutingError.Here()
	}
	if a.best = a.best.better(a.last); a.last.global {
		a.turns = nil
	}
	a.next()
}

// queue puts the new contacts of a redirection before the other turns. It reports whether there are any.
func (a *attempt) queue(contacts []location) bool {
	contacts = slices.DeleteFunc(slices.Clone(contacts), func(l location) bool {
		_, callable := a.target(l)
		return !callable || slices.ContainsFunc(a.tried, func(m location) bool { return m.equal(l.uri) })
	})
	if len(contacts) == 0 {
		return false
	}
	size := 1
	if a.ordering == parallel {
		size = len(contacts)
	}
	a.turns = append(slices.Collect(slices.Chunk(contacts, size)), a.turns...)
	return true
}

func (a *attempt) conclude() {
	r := a.run
	if a.best.output == "" { // there was nobody to call
		a.best = result{output: failure, cause: call.SubscriberAbsent.Here()}
	}
	if r.best = r.best.better(a.best); a.best.output == redirection {
		r.add(false, a.best.contacts...)
	}
	next, _ := a.output(a.best.output)
	r.follow(next)
}

// A result is how a turn failed.
type result struct {
	output   output
	cause    call.Cause
	global   bool       // a 6xx, which says that no other location will do
	contacts []location // of a redirection
}

// resultOf follows RFC 3880, 6.1.1, by which a 480 or a 603 is a failure.
func resultOf(d call.Detection) result {
	res := result{output: failure, cause: d.Cause, global: d.FromStatus && d.Status >= 600}
	switch {
	case len(d.Redirect) > 0:
		res.output = redirection
	case d.Point == call.Busy && d.Cause.Value != call.CallRejected:
		res.output = busy
	case d.Point == call.NoAnswer && !d.FromStatus && d.Cause.Value != call.SubscriberAbsent:
		res.output = noAnswer
	}
	for _, t := range d.Redirect {
		text := t.URI
		if t.Destination == nil {
			text = "tel:" + t.Called.String()
		}
		res.contacts = append(res.contacts, location{uri: parseURI(text), priority: 1})
	}
	return res
}

// better returns whichever tells the caller more; of equals, the later.
func (res result) better(later result) result {
	rank := func(r result) int {
		if r.global {
			return 9
		}
		return slices.Index([]output{failure, noAnswer, busy, redirection}, r.output)
	}
	if rank(res) > rank(later) {
		return res
	}
	return later
}

// instruction ends a call with this result. If the call waits with the same, all its details are kept.
func (res result) instruction(last result) call.Instruction {
	if res.cause == last.cause && last.contacts == nil {
		return call.Instruction{Action: call.Continue}
	}
	return call.Instruction{Action: call.Fail, Cause: res.cause}
}
