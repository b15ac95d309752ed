package tcap

import "fmt"

// isStranger reports whether a Continue is from some other transaction than our peer's, as when a
// second node also answers our Begin.
func (d *Dialogue) isStranger(otid TransactionID) bool {
	return d.state != beginSent && (d.state != active || otid.Value != d.peer.Value)
}

// receive takes a Continue, End or Abort whose transaction portion is sound.
func (d *Dialogue) receive(back path, m *Message, f *fault) {
	if d.state != beginSent && d.state != active {
		return // we have not told anybody this ID
	}
	if m.Type == Abort {
		d.aborted(m)
		return
	}
	if d.state == beginSent {
		d.establish(back, m)
	}
	switch {
	case d.isAbnormal(m, f):
		if m.Type == Continue {
			_ = d.leave(Message{Type: Abort, Dialogue: abnormalDialogue}, nil) // the peer's timer covers a loss
		}
		d.finish(Ending{Reason: ProtocolError})
	case m.Type == Continue:
		d.touch()
		d.deliver(m.Components, f)
	default:
		d.release(closing)
		if d.deliver(m.Components, f); d.state == closing {
			d.finish(endingOf(m))
		}
	}
}

// aborted knows a peer that predates the dialogue portion by its P-Abort: to that peer, our Begin
// had an element too many.
func (d *Dialogue) aborted(m *Message) {
	predates := d.state == beginSent && d.negotiates && m.HasCause &&
		(m.Cause == IncorrectTransactionPortion || m.Cause == BadlyFormattedTransactionPortion)
	if predates {
		d.negotiates = false
		if d.sendBegin(d.begin) == nil {
			return
		}
	}
	d.finish(endingOf(m))
}

// establish takes the answer to our Begin. The node that gives it may be one of several behind the
// address that we called, and the rest of the dialogue belongs to it.
func (d *Dialogue) establish(back path, m *Message) {
	d.state, d.peer, d.begin = active, m.OTID, nil
	if back.remote.SSN != 0 || back.remote.Title.Digits != "" {
		d.path.remote, d.path.via = back.remote, back.via
	}
	if d.negotiates = d.negotiates && m.Dialogue.PDU == AARE; d.negotiates {
		d.context = m.Dialogue.Context
	}
}

// isAbnormal lets a response be missing, repeated or unasked for, since that leaves no doubt about
// what the peer means.
func (d *Dialogue) isAbnormal(m *Message, f *fault) bool {
	p := &m.Dialogue
	if p.PDU == AARQ || p.PDU == ABRT || p.PDU == AUDT || p.Rejected && m.Type == Continue {
		d.endpoint.complain(d.path, fmt.Errorf("TCAP %v: its %v does not accept the dialogue", m.Type, p.PDU))
		return true
	}
	return f != nil && f.portion == dialoguePortion
}

// deliver gives the handler a message's components. Our own Rejects then travel with whatever the
// handler sends, or alone if it sends nothing.
func (d *Dialogue) deliver(components []Component, f *fault) {
	var invoked idSet
	for i := range components {
		d.screen(&components[i], &invoked)
	}
	if f != nil {
		components = append(components, d.rejectMalformed(f.component))
	}
	d.handler.Received(components)
	// The user is not here to be told of a failure, and its timers cover that.
	switch {
	case d.state >= closing:
	case d.held:
		_ = d.Flush()
	case len(d.rejects) > 0:
		_ = d.sendContinue(nil)
	}
}

// screen matches a component to our invocations, or replaces it with the Reject that it earns.
func (d *Dialogue) screen(c *Component, invoked *idSet) {
	switch c.Type {
	case Invoke:
		switch {
		case invoked.has(c.ID) || d.performing.has(c.ID):
			*c = d.reject(c, DuplicateInvokeID)
		case c.HasLinked && d.invocation(c.Linked) == nil:
			*c = d.reject(c, UnrecognizedLinkedID)
		}
		invoked.add(c.ID)
	case Result, ResultNotLast:
		if !d.match(c) {
			*c = d.reject(c, UnrecognizedResultID)
		}
	case Error:
		if !d.match(c) {
			*c = d.reject(c, UnrecognizedErrorID)
		}
	case Reject:
		// The other kinds are about our replies, and so have the ID of one of the peer's invocations.
		if kind := c.Problem.kind(); kind == invokeProblem || kind == generalProblem {
			d.match(c)
		}
	}
}

// match gives a reply the operation that it answers, and ends the invocation unless more is to come.
func (d *Dialogue) match(c *Component) bool {
	v := d.invocation(c.ID)
	if v == nil || c.NoID {
		return false
	}
	if c.Op = v.op; c.Type != ResultNotLast {
		d.forget(c.ID)
	}
	return true
}

// reject queues a Reject, and returns the notice of it for the handler. A Reject itself is never
// rejected, lest two peers go on for ever.
func (d *Dialogue) reject(c *Component, p Problem) Component {
	const maxRejects = 16 // more than this in one message are reported to the handler only
	notice := Component{Type: Reject, ID: c.ID, NoID: c.NoID, Problem: p, Local: true}
	if c.Type != Reject && len(d.rejects) < maxRejects {
		d.rejects = append(d.rejects, notice)
	}
	return notice
}

func (d *Dialogue) rejectMalformed(c Component) Component {
	notice := d.reject(&c, c.Problem)
	if c.Type == Result || c.Type == ResultNotLast || c.Type == Error {
		d.match(&notice)
	}
	return notice
}
