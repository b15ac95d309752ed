package sim

import (
	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// A Transaction is an SSP's or an SCP's end of a dialogue with the gateway. It has no timers, and
// answers nothing by itself.
type Transaction struct {
	Protocol      inap.Protocol
	ID, Peer      tcap.TransactionID // Peer is zero until the gateway has given it
	Local, Remote sccp.Address
	Portion       tcap.DialoguePortion // for our next message
	Ended         bool                 // by either side

	router  *sccp.Router
	via     mtp3.PointCode
	invoked tcap.InvokeID
}

// Invoke sends operations in a message.
func (t *Transaction) Invoke(kind tcap.MessageType, operations ...inap.Operation) error {
	var components []tcap.Component
	for _, op := range operations {
		t.invoked++
		c, err := Invocation(t.Protocol, t.invoked, op)
		if err != nil {
			return err
		}
		components = append(components, c)
	}
	return t.Send(kind, components...)
}

// Send sends any components in a message.
func (t *Transaction) Send(kind tcap.MessageType, components ...tcap.Component) error {
	m := tcap.Message{Type: kind, Components: components}
	if kind != tcap.Abort {
		m.Dialogue, t.Portion = t.Portion, tcap.DialoguePortion{}
	}
	if kind != tcap.Begin {
		m.DTID = t.Peer
	}
	if t.Ended = ends(kind); !t.Ended {
		m.OTID = t.ID
	}
	return t.router.Send(sccp.Unitdata{Called: t.Remote, Calling: t.Local, Data: m.Append(nil), Via: t.via})
}

// Learn follows one of the gateway's messages.
func (t *Transaction) Learn(m TCAP) {
	if m.OTID.Size > 0 {
		t.Peer = m.OTID
	}
	t.Ended = t.Ended || ends(m.Type)
}

func ends(kind tcap.MessageType) bool { return kind == tcap.End || kind == tcap.Abort }

// Invocation returns the component that invokes an operation.
func Invocation(p inap.Protocol, id tcap.InvokeID, op inap.Operation) (tcap.Component, error) {
	argument, err := p.Append(nil, op)
	return tcap.Component{Type: tcap.Invoke, ID: id, Op: tcap.LocalCode(int(op.Code())), Parameter: argument}, err
}

// OperationOf is the reverse of Invocation. It is nil for any other component, and for an operation
// that is unknown or malformed.
func OperationOf(p inap.Protocol, c tcap.Component) inap.Operation {
	code, local := c.Op.Local()
	if c.Type != tcap.Invoke || !local {
		return nil
	}
	op, err := p.Decode(inap.Code(code), c.Parameter)
	if err != nil {
		return nil
	}
	return op
}
