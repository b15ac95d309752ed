// Package tcap is ITU's Transaction Capabilities Application Part (Q.773), which stands on SCCP and
// carries the operations of INAP and CAP. Two peers hold a dialogue, in which each invokes
// operations on the other; an invocation, and each kind of reply to one, is a component.
//
// [Decode] and [Message.Append] are the codec. An [Endpoint] runs dialogues on its user's event
// loop, and has no lock, socket or goroutine of its own.
package tcap

import (
	"errors"
	"fmt"
)

// A MessageType is the number of a message's tag.
type MessageType uint8

// The message types.
const (
	Unidirectional MessageType = 1
	Begin          MessageType = 2
	End            MessageType = 4
	Continue       MessageType = 5
	Abort          MessageType = 7
)

var messageNames = map[MessageType]string{
	Unidirectional: "Unidirectional", Begin: "Begin", End: "End", Continue: "Continue", Abort: "Abort",
}

func (t MessageType) String() string { return name(messageNames, t, "message type") }

// A TransactionID is one side's name for a dialogue. The zero value is none.
type TransactionID struct {
	Value uint32
	Size  uint8 // in octets, from 1 to 4
}

// String gives the octets in hexadecimal.
func (id TransactionID) String() string {
	if id.Size == 0 {
		return ""
	}
	return fmt.Sprintf("%0*x", 2*int(id.Size), id.Value)
}

// An AbortCause says why TCAP itself, and not its user, aborted a dialogue.
type AbortCause uint8

// The P-Abort causes.
const (
	UnrecognizedMessageType AbortCause = iota
	UnrecognizedTransactionID
	BadlyFormattedTransactionPortion
	IncorrectTransactionPortion
	ResourceLimitation
)

var causeNames = map[AbortCause]string{
	UnrecognizedMessageType:          "unrecognised message type",
	UnrecognizedTransactionID:        "unrecognised transaction ID",
	BadlyFormattedTransactionPortion: "badly formatted transaction portion",
	IncorrectTransactionPortion:      "incorrect transaction portion",
	ResourceLimitation:               "resource limitation",
}

func (c AbortCause) String() string { return name(causeNames, c, "cause") }

var (
	// ErrANSI is the error for a message of ANSI's TCAP, which is a different protocol.
	ErrANSI = errors.New("ANSI TCAP is not supported, only ITU TCAP")
	// ErrTooManyDialogues is the error for a dialogue beyond Options.MaxDialogues.
	ErrTooManyDialogues = errors.New("TCAP: too many dialogues are open")
	// ErrEnded is the error for sending in a dialogue that either side has ended.
	ErrEnded = errors.New("TCAP: the dialogue has ended")
)

func name[T ~uint8 | ~uint16](names map[T]string, value T, kind string) string {
	if text, ok := names[value]; ok {
		return text
	}
	return fmt.Sprintf("%s %d", kind, uint16(value))
}
