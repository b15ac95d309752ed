package tcap

import (
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A Timer is a task that has not run yet. Once stopped, it must never run.
type Timer interface{ Stop() }

// A Clock runs tasks later, on the endpoint's loop.
type Clock interface {
	After(time.Duration, func()) Timer
}

// A Handler is the user of one dialogue. It may call the dialogue's methods from its own.
type Handler interface {
	// Received is given the components of a Begin, Continue or End, in order, even if there are none.
	// It may keep them.
	Received([]Component)
	// Expired says that an invocation of ours has had no outcome in its time.
	Expired(id InvokeID, op Code)
	// Ended is the last call. It does not follow our own End, Abort or Close.
	Ended(Ending)
}

// A Reason is the way in which a dialogue ended.
type Reason uint8

// The reasons.
const (
	PeerEnded       Reason = iota // with an End, whose components have been received
	PeerAborted                   // the peer's user aborted it, or refused it without a reason
	ContextRefused                // the peer does not support the application context
	ProviderAborted               // the peer's TCAP aborted it
	Undeliverable                 // SCCP returned a message of ours
	TimedOut                      // it was idle for too long
	ProtocolError                 // the peer sent something that we could not accept
)

var reasonNames = map[Reason]string{
	PeerEnded: "ended by the peer", PeerAborted: "aborted by the peer",
	ContextRefused: "application context refused", ProviderAborted: "aborted by the peer's TCAP",
	Undeliverable: "message undeliverable", TimedOut: "idle for too long", ProtocolError: "protocol error",
}

func (r Reason) String() string { return name(reasonNames, r, "reason") }

// An Ending says how a dialogue ended, when its user did not end it.
type Ending struct {
	Reason   Reason
	HasCause bool // it was a P-Abort
	Cause    AbortCause
	Offer    ber.OID // with ContextRefused: the context that the peer named, perhaps one it supports
	UserInfo []byte  // from the dialogue portion of the peer's last message
}

func (e Ending) String() string {
	switch {
	case e.HasCause:
		return fmt.Sprintf("%v: %v", e.Reason, e.Cause)
	case e.Offer != "":
		return fmt.Sprintf("%v: the peer names %v", e.Reason, e.Offer)
	default:
		return e.Reason.String()
	}
}

// endingOf reads a peer's End or Abort.
func endingOf(m *Message) Ending {
	p := &m.Dialogue
	e := Ending{Reason: PeerAborted, HasCause: m.HasCause, Cause: m.Cause, UserInfo: p.UserInfo}
	switch {
	case m.Type == End && !p.Rejected:
		e.Reason = PeerEnded
	case m.HasCause || p.FromProvider:
		e.Reason = ProviderAborted
	case p.Diagnostic == DiagnosticUnsupported:
		e.Reason, e.Offer = ContextRefused, p.Context
	}
	return e
}

// A RefusalCause is the ground on which a Begin is refused.
type RefusalCause uint8

// The grounds. A peer that sent no dialogue portion cannot be told the first two apart.
const (
	NoReasonGiven RefusalCause = iota
	UnsupportedContext
	NoResources
)

// A Refusal says how to abort a Begin that gets no Handler.
type Refusal struct {
	Cause RefusalCause
	Offer ber.OID // with UnsupportedContext: one that we do support; may be empty
}
