package tcap

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A Message is a TCAP message. What its type does not have is zero.
type Message struct {
	Type       MessageType
	OTID       TransactionID // the sender's, in Begin and Continue
	DTID       TransactionID // the receiver's, in Continue, End and Abort
	HasCause   bool          // an Abort is a P-Abort
	Cause      AbortCause
	Dialogue   DialoguePortion
	Components []Component
}

var (
	tagOTID       = ber.Application(8)
	tagDTID       = ber.Application(9)
	tagCause      = ber.Application(10)
	tagDialogue   = ber.Application(11).Constructed()
	tagComponents = ber.Application(12).Constructed()
)

func (t MessageType) hasOTID() bool { return t == Begin || t == Continue }
func (t MessageType) hasDTID() bool { return t == Continue || t == End || t == Abort }

// The portions of a message. A fault in each is answered in its own way.
type portion uint8

const (
	transactionPortion portion = iota
	dialoguePortion
	componentPortion
)

// A fault is what is wrong with a received message, and what to answer it with.
type fault struct {
	err       error
	portion   portion
	cause     AbortCause // for the transaction portion
	component Component  // for the component portion: as much as could be read, and its Problem
}

// Decode reads a message. Parameters and user information point into b. With an error it returns
// what came before the fault: the type, the transaction IDs, and perhaps some components.
func Decode(b []byte) (Message, error) {
	m, f := decode(b)
	if f != nil {
		return m, f.describe(m.Type)
	}
	return m, nil
}

func (f *fault) describe(t MessageType) error {
	switch {
	case errors.Is(f.err, ErrANSI):
		return f.err
	case t == 0:
		return fmt.Errorf("TCAP: %w", f.err)
	default:
		return fmt.Errorf("TCAP %v: %w", t, f.err)
	}
}

func decode(b []byte) (Message, *fault) {
	if isANSI(b) {
		return Message{}, &fault{err: ErrANSI}
	}
	var m Message
	m.Type, m.OTID, m.DTID = peek(b)
	whole, trailing, err := ber.Read(b)
	switch {
	case len(b) > 0 && m.Type == 0:
		return m, &fault{err: fmt.Errorf("no message starts with %#02x", b[0]), cause: UnrecognizedMessageType}
	case err != nil:
		return m, &fault{err: err, cause: BadlyFormattedTransactionPortion}
	}
	in := fieldsOf(whole.Value)
	dialogue, components := m.readTransaction(&in)
	switch err := in.end(); {
	case in.broken:
		return m, &fault{err: err, cause: BadlyFormattedTransactionPortion}
	case err != nil:
		return m, &fault{err: err, cause: IncorrectTransactionPortion}
	}
	if len(trailing) > 0 { // in which peek may have found an ID
		_, m.OTID, m.DTID = peek(whole.Raw)
	}
	if dialogue.Raw != nil {
		if m.Dialogue, err = readDialogue(dialogue); err != nil {
			return m, &fault{err: fmt.Errorf("dialogue portion: %w", err), portion: dialoguePortion}
		}
	}
	var f *fault
	m.Components, f = readComponents(components.Value)
	return m, f
}

func (m *Message) readTransaction(in *fields) (dialogue, components ber.Element) {
	if m.Type.hasOTID() {
		passID(in, tagOTID, "originating")
	}
	if m.Type.hasDTID() {
		passID(in, tagDTID, "destination")
	}
	if m.Type == Abort && in.next.Tag == tagCause {
		m.HasCause, m.Cause = true, AbortCause(in.integer(in.take(), "P-Abort cause", 0, 127))
		return dialogue, components
	}
	dialogue, _ = in.optional(tagDialogue)
	switch m.Type {
	case Abort:
	case Unidirectional:
		components = in.required(tagComponents, "component portion")
	default:
		components, _ = in.optional(tagComponents)
	}
	return dialogue, components
}

// passID steps over a transaction ID that peek has read already.
func passID(in *fields, tag ber.Tag, which string) {
	if in.next.Tag.Primitive() != tag || readID(in.next).Size == 0 {
		in.fail(fmt.Errorf("the %s transaction ID is missing, or is not of 1 to 4 octets", which))
	}
	in.take()
}

// isANSI knows the package types of ANSI's TCAP, whose tags are of the private class.
func isANSI(b []byte) bool {
	const unidirectional, lastConversation, abort = 0xe1, 0xe6, 0xf6
	return len(b) > 0 && (b[0] >= unidirectional && b[0] <= lastConversation || b[0] == abort)
}

// peek reads the start of a message, and gives zero for what it cannot make out. It pays no heed
// to the message's length: one that is damaged, or returned in part, must still find its dialogue.
func peek(b []byte) (t MessageType, otid, dtid TransactionID) {
	const applicationConstructed, longLength = 0x60, 0x80
	if len(b) == 0 {
		return t, otid, dtid
	}
	if t = MessageType(b[0] ^ applicationConstructed); t != Unidirectional && !t.hasOTID() && !t.hasDTID() {
		t = 0
	}
	header := 2
	if len(b) > 1 && b[1] > longLength {
		header += int(b[1] - longLength)
	}
	rest := b[min(header, len(b)):]
	for range 2 {
		e, after, _ := ber.Read(rest)
		switch tag := e.Tag.Primitive(); {
		case tag == tagOTID && otid.Size == 0:
			otid = readID(e)
		case tag == tagDTID && dtid.Size == 0:
			dtid = readID(e)
		}
		if rest = after; len(rest) == 0 {
			break
		}
	}
	return t, otid, dtid
}

func readID(e ber.Element) TransactionID {
	octets, err := e.Bytes()
	if err != nil || len(octets) > 4 {
		return TransactionID{}
	}
	id := TransactionID{Size: uint8(len(octets))}
	for _, octet := range octets {
		id.Value = id.Value<<8 | uint32(octet)
	}
	return id
}

// Append adds the message to b. It writes the fields that are set, whether or not the type has them.
func (m Message) Append(b []byte) []byte { return m.appendWith(b, nil) }

// appendWith adds some components that are encoded already, after the message's own.
func (m *Message) appendWith(b, encoded []byte) []byte {
	return ber.Nest(b, ber.Application(uint32(m.Type)), func(b []byte) []byte {
		b = appendID(appendID(b, tagOTID, m.OTID), tagDTID, m.DTID)
		if m.HasCause {
			b = ber.AppendInt(b, tagCause, int64(m.Cause))
		}
		b = m.Dialogue.append(b)
		if len(m.Components) == 0 && len(encoded) == 0 {
			return b
		}
		return ber.Nest(b, tagComponents, func(b []byte) []byte {
			for i := range m.Components {
				b = m.Components[i].append(b)
			}
			return append(b, encoded...)
		})
	})
}

func appendID(b []byte, tag ber.Tag, id TransactionID) []byte {
	if id.Size == 0 {
		return b
	}
	var octets [4]byte
	binary.BigEndian.PutUint32(octets[:], id.Value)
	return ber.Append(b, tag, octets[4-min(id.Size, 4):])
}
