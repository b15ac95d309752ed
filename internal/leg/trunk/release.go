package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// cleared answers a REL. One that crosses ours leaves the circuit waiting for its own RLC.
func (c *circuit) cleared(rel message) {
	x := c.trunk.exchange
	c.send(isup.RLC, x.objection(rel)...)
	x.throttle.note(rel, c.trunk.Timers.Congestion)
	switch c.state {
	case Busy:
		c.enter(Idle).released(call.Release{Cause: x.readCause(rel), Carried: x.pack(rel)})
	case Testing:
		c.enter(Idle)
	}
}

func (c *circuit) releaseComplete() {
	switch {
	case c.state == Releasing:
		c.enter(Idle)
	case c.pending != nil && c.pending.Type == isup.RSC:
		c.enter(Idle)
		c.trunk.exchange.restate([]*circuit{c}, Maintenance|Hardware)
	case c.state == Busy:
		c.release(newREL(call.ProtocolError)).lose() // an RLC for a REL that we never sent
	}
}

// release sends REL until RLC comes, and resets the circuit if none does.
func (c *circuit) release(rel message) occupant {
	former, t := c.enter(Releasing), c.trunk
	t.exchange.writeCongestion(&rel)
	t.exchange.shorten(&rel)
	c.pending = newRequest(rel, group{c.cic, 1}, []*circuit{c})
	c.pending.start(t.Timers.T1, t.Timers.T5, func() {
		c.beginReset()
		c.pending = newRequest(convert.NewMessage(isup.RSC), group{c.cic, 1}, []*circuit{c})
		c.pending.raise(resetUnanswered, "no RLC for a REL; the circuit is out of service until its reset is answered")
		c.pending.persist(t.Timers.T17)
	})
	return former
}

func causeParam(cause isup.Cause) isup.Param {
	return param(isup.ParamCauseIndicators, cause.Append(nil)...)
}

func newREL(value call.CauseValue) message {
	return convert.NewMessage(isup.REL, causeParam(convert.ISUPCause(value.Here())))
}

func (t *Trunk) writeREL(r call.Release) message {
	if value, overridden := t.Causes[r.Status]; overridden {
		r.Cause.Value = value
	}
	cause := causeParam(convert.ISUPCause(r.Cause))
	rel := t.exchange.draft(r.Carried, isup.REL, cause)
	if rel.Foreign() && t.exchange.readCause(rel).Value != r.Cause.Value {
		rel.Set(cause.Code, cause.Value)
	}
	return rel
}

// ansiCauses are those of ANSI's own list whose values mean something else in Q.850.
var ansiCauses = map[isup.CauseValue]call.CauseValue{
	23: call.UnallocatedNumber, // unallocated destination number
	26: call.UnallocatedNumber, // misrouted call to a ported number
	27: call.UnallocatedNumber, // ported number not found
}

func (x *Exchange) readCause(m message) call.Cause {
	const nationalStandard = 2
	parsed, err := isup.ParseCause(m.Value(isup.ParamCauseIndicators))
	if err != nil || parsed.Value == 0 {
		return call.NormalUnspecified.Here()
	}
	cause := convert.Cause(parsed)
	if value, differs := ansiCauses[parsed.Value]; differs && x.Variant == isup.ANSI && parsed.Standard == nationalStandard {
		cause.Value = value
	}
	return cause
}
