// Package dialogue follows the TCAP dialogues of a capture: it reads SCCP, joins segments, and says
// which dialogue each message is in, which side sent it, and what protocol that speaks.
//
// Messages are paired by transaction ID and SCCP address. MTP's point codes only break ties, since
// a reply may take another path than its request, and an STP that translates titles changes them.
package dialogue

import (
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// A Message is a captured message with what could be read from it. Of one that is not SCCP, that
// is nothing.
type Message struct {
	observed.Message
	// SCCP is the message as it was captured, which may be a segment or a return.
	SCCP      sccp.Message
	SCCPFault error
	// Payload is the data for SCCP's user: in a last segment all of it, and in the others nil.
	Payload []byte

	// TCAP has no Type unless the payload is ITU TCAP. With a fault, it has what came before that.
	TCAP      tcap.Message
	TCAPFault error
	// Dialogue is set wherever TCAP is. A Unidirectional has one to itself.
	Dialogue *Dialogue
	// Sender is the side that sent the TCAP message, even if this is SCCP's return of it.
	Sender Side
	// Repeat marks another sight of a message, as before and after an STP.
	Repeat bool
}

// A Side is one of the two ends of a dialogue.
type Side uint8

// The sides. First sent the first message that the capture has, which is the Begin unless that is
// missing or out of order.
const (
	First Side = iota
	Second
)

// Other returns the opposite side.
func (s Side) Other() Side { return 1 - s }

// A Role is what a side is in the intelligent network.
type Role string

// The roles. The zero value is not known.
const (
	SSF Role = "SSF"
	SCF Role = "SCF"
)

// A Dialogue is what the messages so far have shown of one. Later messages add to it.
type Dialogue struct {
	Number int  // from 1, in the order of the capture
	Begun  bool // the capture has its Begin
	Ended  bool // and its End or Abort

	Context  ber.OID       // empty if no message has named one
	Protocol inap.Protocol // zero unless it is INAP or CAP
	IsMAP    bool
	// Guessed says that Protocol or IsMAP comes from the content. The version is then the one that
	// its addresses last named or, failing that, the lowest that has the operations.
	Guessed bool

	ends      [2]end
	roles     [2]Role
	sightings []sighting
	last      time.Time
}

// Role says what a side is, once an operation has shown that.
func (d *Dialogue) Role(s Side) Role { return d.roles[s] }

// ID returns a side's transaction ID, which is zero until a message has shown it.
func (d *Dialogue) ID(s Side) tcap.TransactionID { return d.ends[s].id }

// Operation reads the argument of an Invoke, or a Result. It returns neither an operation nor an
// error for a component that package inap has no struct for.
func (d *Dialogue) Operation(c tcap.Component) (inap.Operation, error) {
	code, ok := Code(c)
	switch {
	case !ok || !d.Protocol.Has(code):
		return nil, nil
	case c.Type == tcap.Invoke:
		return d.Protocol.Decode(code, c.Parameter)
	case code == inap.CodePromptAndCollectUserInformation:
		return d.Protocol.DecodeResult(code, c.Parameter)
	}
	return nil, nil
}

// Code returns the operation that a component names, if that is by a local code.
func Code(c tcap.Component) (inap.Code, bool) {
	n, ok := c.Op.Local()
	return inap.Code(n), ok
}

// Numbers returns the parties' numbers in the message's operations, for a filter to look through.
func (m *Message) Numbers() (numbers []isup.Number) {
	for _, c := range m.TCAP.Components {
		op, _ := m.Dialogue.Operation(c)
		var generic []inap.GenericNumber
		switch op := op.(type) {
		case *inap.InitialDP:
			numbers = append(numbers, op.Called, op.Dialled, op.Calling, op.AdditionalCalling, op.OriginalCalled, op.Redirecting)
		case *inap.Connect:
			numbers = append(append(numbers, op.Destinations...), op.Calling, op.OriginalCalled, op.Redirecting)
			generic = op.GenericNumbers
		case *inap.ContinueWithArgument:
			generic = op.GenericNumbers
		case *inap.EventReportBCSM:
			numbers = append(numbers, op.Called)
		case *inap.EstablishTemporaryConnection:
			numbers = append(numbers, op.Address)
		case *inap.CallGap:
			numbers = append(numbers, op.Called, op.Calling)
		}
		for _, g := range generic {
			numbers = append(numbers, g.Number)
		}
	}
	return numbers
}
