// Package in has what the two ends of an intelligent network dialogue share: operations in place of
// TCAP's components, and their parameters in the call model's terms.
package in

import (
	"errors"
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// A Dialogue is a TCAP dialogue in one protocol.
type Dialogue struct {
	*tcap.Dialogue
	Protocol inap.Protocol
	// Malformed is told of each operation that is rejected.
	Malformed func(error)
}

// Queue adds an operation to the next message. With a timeout, its outcome is awaited.
func (d Dialogue) Queue(op inap.Operation, timeout time.Duration) tcap.InvokeID {
	return d.Invoke(Code(op.Code()), d.Encode(op), timeout)
}

// Encode panics if the protocol cannot express the operation: that is a fault of ours, and ends the call.
func (d Dialogue) Encode(op inap.Operation) []byte {
	argument, err := d.Protocol.Append(nil, op)
	if err != nil {
		panic(err)
	}
	return argument
}

// Code returns an operation's code as TCAP has it.
func Code(code inap.Code) tcap.Code { return tcap.LocalCode(int(code)) }

// Operation reads an Invoke. If it cannot, it queues the refusal and returns nil.
func (d Dialogue) Operation(c tcap.Component) inap.Operation {
	err := inap.ErrUnknownOperation
	if code, local := c.Op.Local(); local {
		var op inap.Operation
		if op, err = d.Protocol.Decode(inap.Code(code), c.Parameter); err == nil {
			return op
		}
	}
	d.Malformed(fmt.Errorf("%s operation %s from %s: %w", d.Protocol, c.Op, d.Remote(), err))
	if errors.Is(err, inap.ErrUnknownOperation) {
		d.Reject(c.ID, tcap.UnrecognizedOperation)
	} else {
		d.Reject(c.ID, tcap.MistypedArgument)
	}
	return nil
}

// Refuse queues an error for one of the peer's operations.
func (d Dialogue) Refuse(id tcap.InvokeID, e inap.Error) {
	d.Error(id, tcap.LocalCode(int(e.Code)), e.Append(nil))
}
