package tcap

import (
	"cmp"
	"time"

	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// The states of a dialogue. Any of them can lead to ended, and the peer's End leads through closing.
//
//	opened ── Flush ──▶ beginSent ── their Continue ──▶ active
//	their Begin ──▶ beginReceived ── Flush ──▶ active
type state uint8

const (
	opened state = iota
	beginSent
	beginReceived
	active
	closing // the handler is receiving the components of an End
	ended
)

// A Dialogue is an exchange with one peer. Components are queued, and then sent together by Flush
// or End. Once it has ended, its methods do nothing.
type Dialogue struct {
	endpoint *Endpoint
	handler  Handler
	state    state
	id       uint32
	peer     TransactionID
	path     path

	context     ber.OID
	negotiates  bool    // both sides use the dialogue portion, as far as we know
	version     Version // as the peer's request had it
	fingerprint uint64  // of the peer's Begin
	begin       []byte  // the components of our Begin, in case it has to be sent again

	queue    []byte      // encoded components
	queueErr error       // why one was left out
	held     bool        // Flush was called before the peer's first Continue
	rejects  []Component // those of our own making that have yet to be sent

	invocations []invocation
	lastID      InvokeID
	performing  idSet

	idle      time.Duration
	idleTimer Timer
	onIdle    func() // d.idled, made once
}

// ID returns our transaction ID, in hexadecimal.
func (d *Dialogue) ID() string { return d.ownID().String() }

// PeerID returns the peer's transaction ID, likewise. It is empty until the peer has sent one.
func (d *Dialogue) PeerID() string { return d.peer.String() }

// Context returns the application context: the one proposed, until the peer answers with its own.
// It is empty if the dialogue began without one.
func (d *Dialogue) Context() ber.OID { return d.context }

// Local returns our address.
func (d *Dialogue) Local() sccp.Address { return d.path.local }

// Remote returns the peer's address. If we began, it changes to that of the first Continue.
func (d *Dialogue) Remote() sccp.Address { return d.path.remote }

// Closing reports, during [Handler.Received], that the message was an End. Nothing more can be sent.
func (d *Dialogue) Closing() bool { return d.state == closing }

// SetIdle replaces Options.Idle for this dialogue, and counts from now. Zero is no limit.
func (d *Dialogue) SetIdle(limit time.Duration) {
	d.idle = limit
	d.touch()
}

// Flush sends what is queued, even nothing, in a Begin or a Continue. Between our Begin and the
// peer's first Continue nothing can be sent, and it goes when that arrives.
//
// After an error the components are lost. The dialogue stays open, for its user to end.
func (d *Dialogue) Flush() error {
	switch d.state {
	case closing, ended:
		return ErrEnded
	case beginSent:
		d.held = true
		return d.queueErr
	}
	components, err := d.takeQueue()
	if err != nil {
		return err
	}
	if d.state == opened {
		return d.sendBegin(components)
	}
	return d.sendContinue(components)
}

// End sends what is queued in an End. If the peer has yet to answer our Begin, that waits for its
// Continue. The dialogue is over even if there is an error.
func (d *Dialogue) End() error {
	components, err := d.takeQueue()
	return cmp.Or(d.leave(Message{Type: End, Dialogue: d.response(), Components: d.rejects}, components), err)
}

// Abort drops what is queued, and sends an Abort. If the peer has yet to answer our Begin, that
// waits for its Continue.
func (d *Dialogue) Abort() {
	_ = d.leave(d.abortMessage(), nil) // the peer's timer covers a loss
}

// PreparedAbort returns what Abort would send, and leaves the dialogue as it is. With that, another
// process can end it after this one has died. It reports false if the peer has no side of it to end.
func (d *Dialogue) PreparedAbort() (sccp.Unitdata, bool) {
	m, p := d.abortMessage(), d.path
	if m.DTID = d.peer; d.state != beginReceived && d.state != active {
		return sccp.Unitdata{}, false
	}
	return sccp.Unitdata{Called: p.remote, Calling: p.local, Via: p.via, SLS: p.sls, Data: m.Append(nil)}, true
}

func (d *Dialogue) abortMessage() Message {
	m := Message{Type: Abort}
	if d.negotiates {
		m.Dialogue.PDU = ABRT
	}
	return m
}

// Close ends the dialogue without a message, where both sides know that it is over: the prearranged
// end.
func (d *Dialogue) Close() {
	if d.state != ended {
		d.release(ended)
	}
}

func (d *Dialogue) ownID() TransactionID { return TransactionID{d.id, idSize} }

func (d *Dialogue) takeQueue() ([]byte, error) {
	components, err := d.queue, d.queueErr
	d.queue, d.queueErr, d.held = nil, nil, false
	return components, err
}

// response is the dialogue portion of the next message: only the first one back has any.
func (d *Dialogue) response() DialoguePortion {
	if d.state != beginReceived || !d.negotiates {
		return DialoguePortion{}
	}
	return DialoguePortion{PDU: AARE, Version: d.version, Context: d.context}
}

func (d *Dialogue) sendBegin(components []byte) error {
	m := Message{Type: Begin, OTID: d.ownID()}
	if d.negotiates {
		m.Dialogue, d.begin = DialoguePortion{PDU: AARQ, Context: d.context}, components
	}
	return d.advance(beginSent, &m, components)
}

func (d *Dialogue) sendContinue(components []byte) error {
	m := Message{Type: Continue, OTID: d.ownID(), DTID: d.peer, Dialogue: d.response(), Components: d.rejects}
	d.rejects = nil
	d.answered()
	return d.advance(active, &m, components)
}

// advance changes state before it sends, in case the answer comes before Send returns.
func (d *Dialogue) advance(next state, m *Message, components []byte) error {
	before := d.state
	d.state = next
	d.touch()
	err := d.endpoint.send(d.path, m, components)
	if err != nil && d.state == next {
		d.state = before
	}
	return err
}

// leave ends the dialogue with a last message, if the peer has a side of it to end.
func (d *Dialogue) leave(m Message, components []byte) error {
	before := d.state
	d.Close()
	switch before {
	case beginSent:
		d.endpoint.farewells.put(d.id, &farewell{m, components})
	case beginReceived, active:
		m.DTID = d.peer
		return d.endpoint.send(d.path, &m, components)
	}
	return nil
}

func (d *Dialogue) refuse(r Refusal) {
	m := Message{Type: Abort}
	switch p := &m.Dialogue; {
	case r.Cause == NoResources:
		m.HasCause, m.Cause = true, ResourceLimitation
	case d.negotiates:
		*p = DialoguePortion{PDU: AARE, Version: d.version, Context: d.context, Rejected: true, Diagnostic: DiagnosticNoReason}
		if r.Cause == UnsupportedContext {
			p.Context, p.Diagnostic = cmp.Or(r.Offer, d.context), DiagnosticUnsupported
		}
	}
	_ = d.leave(m, nil) // the peer's timer covers a loss
}

func (d *Dialogue) answered() {
	if d.state == beginReceived {
		delete(d.endpoint.unanswered, d.fingerprint)
	}
}

// release takes the dialogue out of its endpoint, and stops its timers.
func (d *Dialogue) release(next state) {
	d.answered()
	delete(d.endpoint.dialogues, d.id)
	d.state, d.queue, d.begin = next, nil, nil
	d.touch()
	for i := range d.invocations {
		d.invocations[i].stop()
	}
}

// finish ends the dialogue for a reason that its user has yet to hear of.
func (d *Dialogue) finish(e Ending) {
	d.Close()
	if d.handler != nil {
		d.handler.Ended(e)
	}
}

// touch restarts the idle timer.
func (d *Dialogue) touch() {
	if d.idleTimer != nil {
		d.idleTimer.Stop()
		d.idleTimer = nil
	}
	if d.idle > 0 && d.state < closing {
		d.idleTimer = d.endpoint.opts.Clock.After(d.idle, d.onIdle)
	}
}

// idled has nobody to send an Abort to if our Begin was never answered.
func (d *Dialogue) idled() {
	d.idleTimer = nil
	if d.state != beginSent {
		d.Abort()
	}
	d.finish(Ending{Reason: TimedOut})
}
