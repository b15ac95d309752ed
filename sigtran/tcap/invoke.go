package tcap

import (
	"fmt"
	"slices"
	"time"
)

const (
	// Our invoke IDs run from 1 to this and round again. Negative ones are legal, but seldom seen.
	maxInvokeID = 127
	// maxQueued is more than SCCP can carry in one message. A component beyond it is left out, and
	// the next Flush or End fails.
	maxQueued = 4096
)

// An invocation is an operation of ours that the peer may still reply to.
type invocation struct {
	id    InvokeID
	op    Code
	timer Timer // nil if no outcome is awaited
}

func (v *invocation) stop() {
	if v.timer != nil {
		v.timer.Stop()
		v.timer = nil
	}
}

// Invoke queues an operation. The argument is a whole element or nil, and is copied.
//
// If the timeout passes, from now, with no result, error or Reject, the handler hears of it and the
// invocation is forgotten. With a timeout of zero no outcome is awaited, but one that comes is still
// matched to its operation, until the ID comes round again. At most 127 outcomes can be awaited:
// beyond that the operation is left out, the ID is 0, and the next Flush or End fails.
func (d *Dialogue) Invoke(op Code, argument []byte, timeout time.Duration) InvokeID {
	return d.invoke(&Component{Type: Invoke, Op: op, Parameter: argument}, timeout)
}

// InvokeLinked is Invoke for an operation that answers one of the peer's invocations.
func (d *Dialogue) InvokeLinked(linked InvokeID, op Code, argument []byte, timeout time.Duration) InvokeID {
	return d.invoke(&Component{Type: Invoke, Linked: linked, HasLinked: true, Op: op, Parameter: argument}, timeout)
}

// Performing says that one of the peer's invocations will get its Result, Error or Reject later.
// Until then another Invoke with that ID is rejected as a duplicate. Otherwise an ID is taken only
// within one message, since most operations get no reply, and only the peer knows when they end.
func (d *Dialogue) Performing(id InvokeID) { d.performing.add(id) }

// Result queues the result of one of the peer's invocations: a whole element, or nil.
func (d *Dialogue) Result(id InvokeID, op Code, result []byte) {
	if len(result) == 0 {
		op = Code{} // the operation is named only beside a result
	}
	d.performing.remove(id)
	d.enqueue(&Component{Type: Result, ID: id, Op: op, Parameter: result})
}

// Error queues the failure of one of the peer's invocations. The parameter is a whole element or nil.
func (d *Dialogue) Error(id InvokeID, code Code, parameter []byte) {
	d.performing.remove(id)
	d.enqueue(&Component{Type: Error, ID: id, Error: code, Parameter: parameter})
}

// Reject queues the rejection of the peer's component with that ID.
func (d *Dialogue) Reject(id InvokeID, p Problem) {
	if kind := p.kind(); kind == resultProblem || kind == errorProblem {
		d.forget(id)
	} else {
		d.performing.remove(id)
	}
	d.enqueue(&Component{Type: Reject, ID: id, Problem: p})
}

func (d *Dialogue) invoke(c *Component, timeout time.Duration) InvokeID {
	if d.state >= closing {
		return 0
	}
	id, ok := d.nextID()
	if !ok {
		d.queueErr = fmt.Errorf("TCAP dialogue %s: operation %v has no invoke ID, since all %d await an outcome", d.ID(), c.Op, maxInvokeID)
		return 0
	}
	v := invocation{id: id, op: c.Op}
	if timeout > 0 {
		v.timer = d.endpoint.opts.Clock.After(timeout, func() { d.expired(id) })
	}
	d.invocations = append(d.invocations, v)
	c.ID = id
	d.enqueue(c)
	return id
}

func (d *Dialogue) nextID() (InvokeID, bool) {
	for range maxInvokeID {
		d.lastID = d.lastID%maxInvokeID + 1
		if v := d.invocation(d.lastID); v == nil || v.timer == nil {
			d.forget(d.lastID)
			return d.lastID, true
		}
	}
	return 0, false
}

func (d *Dialogue) enqueue(c *Component) {
	const usualOverhead = 32
	switch {
	case d.state >= closing:
	case len(d.queue)+len(c.Parameter) > maxQueued:
		d.queueErr = fmt.Errorf("TCAP dialogue %s: more than %d octets of components for one message", d.ID(), maxQueued)
	default:
		d.queue = c.append(slices.Grow(d.queue, usualOverhead+len(c.Parameter)))
	}
}

func (d *Dialogue) invocation(id InvokeID) *invocation {
	for i := range d.invocations {
		if d.invocations[i].id == id {
			return &d.invocations[i]
		}
	}
	return nil
}

func (d *Dialogue) forget(id InvokeID) {
	if v := d.invocation(id); v != nil {
		v.stop()
		d.invocations = slices.DeleteFunc(d.invocations, func(v invocation) bool { return v.id == id })
	}
}

func (d *Dialogue) expired(id InvokeID) {
	v := d.invocation(id)
	op := v.op
	v.timer = nil
	d.forget(id)
	d.handler.Expired(id, op)
}

// An idSet has a bit for each invoke ID.
type idSet [4]uint64

func (s *idSet) has(id InvokeID) bool { return s[uint8(id)/64]>>(uint8(id)%64)&1 != 0 }
func (s *idSet) add(id InvokeID)      { s[uint8(id)/64] |= 1 << (uint8(id) % 64) }
func (s *idSet) remove(id InvokeID)   { s[uint8(id)/64] &^= 1 << (uint8(id) % 64) }
