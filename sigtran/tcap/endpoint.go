package tcap

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"time"

	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// Options configure an Endpoint.
type Options struct {
	Clock Clock
	// Send hands data to SCCP, which may keep it. It must not block.
	Send func(sccp.Unitdata) error
	// A user with several loops has an endpoint on each, and this is number Index of Count, from 0.
	// [Owner] shares the messages out. Count is at most 65,536; zero is one.
	Index, Count int
	// Accept is asked about each Begin. It returns a Handler, which then receives the Begin's
	// components; or nil, and how to refuse. Without it, every Begin is refused.
	Accept func(d *Dialogue) (Handler, Refusal)
	// MaxDialogues bounds the open dialogues: beyond it a Begin gets a P-Abort, and Open fails. Zero
	// is 65,536.
	MaxDialogues int
	// Idle is how long a dialogue may last with no message either way. Zero is five minutes.
	Idle time.Duration
	// Malformed, if set, is told what was wrong with a received message.
	Malformed func(error)
}

// An Endpoint holds the dialogues of one event loop. It and they are used only from that loop.
type Endpoint struct {
	opts       Options
	ids        idSource
	dialogues  map[uint32]*Dialogue
	unanswered map[uint64]struct{} // the fingerprints of the Begins that we have yet to answer
	farewells  farewells
}

// NewEndpoint returns an endpoint with no dialogues.
func NewEndpoint(opts Options) *Endpoint {
	opts.MaxDialogues = cmp.Or(opts.MaxDialogues, 1<<16)
	opts.Idle = cmp.Or(opts.Idle, 5*time.Minute)
	return &Endpoint{
		opts:       opts,
		ids:        newIDSource(opts.Index, max(opts.Count, 1)),
		dialogues:  map[uint32]*Dialogue{},
		unanswered: map[uint64]struct{}{},
	}
}

// Dialogues counts the open dialogues.
func (e *Endpoint) Dialogues() int { return len(e.dialogues) }

// Open starts a dialogue, whose first Flush sends the Begin. With an empty context it has no
// dialogue portion. If the peer aborts the Begin as one that predates the dialogue portion does,
// the Begin is sent once more without it.
func (e *Endpoint) Open(local, remote sccp.Address, context ber.OID, h Handler) (*Dialogue, error) {
	d, err := e.add(path{local: local, remote: remote}, opened, context)
	if err != nil {
		return nil, err
	}
	d.handler, d.path.sls = h, uint8(d.id>>16)&0x0f
	return d, nil
}

func (e *Endpoint) add(p path, s state, context ber.OID) (*Dialogue, error) {
	if len(e.dialogues) >= e.opts.MaxDialogues {
		return nil, fmt.Errorf("%w: the limit is %d", ErrTooManyDialogues, e.opts.MaxDialogues)
	}
	d := &Dialogue{endpoint: e, id: e.ids.next(), path: p, state: s, context: context, negotiates: context != ""}
	for e.dialogues[d.id] != nil {
		d.id = e.ids.next()
	}
	e.dialogues[d.id] = d
	d.onIdle = d.idled
	d.SetIdle(e.opts.Idle)
	return d, nil
}

func (e *Endpoint) find(id TransactionID) *Dialogue {
	if id.Size != idSize {
		return nil
	}
	return e.dialogues[id.Value]
}

// Returned takes a message of ours that SCCP could not deliver, and ends its dialogue.
func (e *Endpoint) Returned(u sccp.Unitdata) {
	_, otid, _ := peek(u.Data)
	if d := e.find(otid); d != nil {
		d.finish(Ending{Reason: Undeliverable})
	}
}

// Receive takes a message from SCCP. The components that a Handler gets point into its data.
func (e *Endpoint) Receive(u sccp.Unitdata) {
	m, f := decode(u.Data)
	back := path{local: u.Called, remote: u.Calling, via: u.Via, sls: u.SLS}
	if f != nil {
		e.complain(back, f.describe(m.Type))
	}
	switch d := e.find(m.DTID); {
	case f != nil && f.portion == transactionPortion:
		e.refuseMalformed(back, &m, f.cause)
	case m.Type == Unidirectional:
		e.complain(back, errors.New("TCAP Unidirectional: only dialogues are served"))
	case m.Type == Begin:
		e.begun(back, &m, f, maphash.Bytes(e.ids.seed, u.Data)^maphash.Comparable(e.ids.seed, u.Calling))
	case d != nil && (m.Type != Continue || !d.isStranger(m.OTID)):
		d.receive(back, &m, f)
	default:
		e.stray(back, &m)
	}
}

// begun drops the exact repeat of a Begin that is still being served. Once that has been answered,
// the peer is free to use its transaction ID again.
func (e *Endpoint) begun(back path, m *Message, f *fault, fingerprint uint64) {
	if _, repeat := e.unanswered[fingerprint]; repeat {
		return
	}
	if refusal := e.checkRequest(back, m, f); refusal.PDU != NoPDU {
		e.notify(back, &Message{Type: Abort, DTID: m.OTID, Dialogue: refusal})
		return
	}
	d, err := e.add(back, beginReceived, m.Dialogue.Context)
	if err != nil {
		e.complain(back, err)
		e.providerAbort(back, m.OTID, ResourceLimitation)
		return
	}
	d.peer, d.version, d.fingerprint = m.OTID, m.Dialogue.Version, fingerprint
	e.unanswered[fingerprint] = struct{}{}
	var refusal Refusal
	if e.opts.Accept != nil {
		d.handler, refusal = e.opts.Accept(d)
	}
	switch {
	case d.state == ended:
	case d.handler == nil:
		d.refuse(refusal)
	default:
		d.deliver(m.Components, f)
	}
}

// checkRequest returns the dialogue portion with which to abort a Begin, if its own will not do.
func (e *Endpoint) checkRequest(back path, m *Message, f *fault) DialoguePortion {
	switch p := &m.Dialogue; {
	case f != nil && f.portion == dialoguePortion:
		return abnormalDialogue
	case p.PDU != NoPDU && p.PDU != AARQ:
		e.complain(back, fmt.Errorf("TCAP Begin: %v in place of a dialogue request", p.PDU))
		return abnormalDialogue
	case p.Version == VersionUnknown:
		e.complain(back, errors.New("TCAP Begin: it does not offer version 1 of the dialogue protocol"))
		return DialoguePortion{PDU: AARE, Context: p.Context, Rejected: true, FromProvider: true, Diagnostic: DiagnosticUnsupported}
	default:
		return DialoguePortion{}
	}
}

// abnormalDialogue is the P-Abort for a fault in the dialogue portion, which has no cause of its own.
var abnormalDialogue = DialoguePortion{PDU: ABRT, FromProvider: true}

// stray takes a message for no dialogue of ours. Only a Continue has a sender that is still waiting.
func (e *Endpoint) stray(back path, m *Message) {
	last, ok := e.farewells.take(m.DTID)
	switch {
	case m.Type != Continue:
	case ok:
		last.message.DTID = m.OTID
		if m.Dialogue.PDU == NoPDU {
			last.message.Dialogue = DialoguePortion{}
		}
		_ = e.send(back, &last.message, last.components) // the peer's timer covers a loss
	default:
		e.providerAbort(back, m.OTID, UnrecognizedTransactionID)
	}
}

// refuseMalformed ends the transaction on whichever sides the message still identifies.
func (e *Endpoint) refuseMalformed(back path, m *Message, cause AbortCause) {
	final := m.Type == End || m.Type == Abort
	if !final && (m.OTID.Size == 0 || m.Type == Unidirectional) {
		return
	}
	if !final {
		e.providerAbort(back, m.OTID, cause)
	}
	if d := e.find(m.DTID); d != nil && m.Type != Begin && (final || !d.isStranger(m.OTID)) {
		d.finish(Ending{Reason: ProtocolError, HasCause: true, Cause: cause})
	}
}

func (e *Endpoint) complain(back path, err error) {
	if e.opts.Malformed != nil {
		e.opts.Malformed(fmt.Errorf("from %v: %w", back.remote, err))
	}
}
