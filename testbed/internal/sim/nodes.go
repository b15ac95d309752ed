package sim

import (
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// The subsystem numbers at which Wireshark expects each protocol.
const (
	INAPSubsystem sccp.SSN = 241
	CAPSubsystem  sccp.SSN = 146
)

// Address is where a point has a protocol.
func Address(pc mtp3.PointCode, p inap.Protocol) sccp.Address {
	if p.IsCAP() {
		return sccp.Address{PointCode: pc, HasPointCode: true, SSN: CAPSubsystem}
	}
	return sccp.Address{PointCode: pc, HasPointCode: true, SSN: INAPSubsystem}
}

// A TCAP is a message from the gateway. One that is malformed has what came before the fault.
type TCAP struct {
	tcap.Message
	Called, Calling sccp.Address
	To              mtp3.PointCode
}

// Nodes are a Switch whose points also have ITU's SCCP. Each can be a service switching point (SSP),
// which asks about calls, or a service control point (SCP), which answers.
type Nodes struct {
	*Switch
	receive func(TCAP)
	lastID  atomic.Uint32

	mu      sync.Mutex
	routers map[mtp3.PointCode]*sccp.Router
}

// StartNodes serves the gateway's link on a listener. Its TCAP messages go to receive, in order.
func StartNodes(listener sctp.Listener, opts SwitchOptions, receive func(TCAP)) *Nodes {
	n := &Nodes{receive: receive, routers: map[mtp3.PointCode]*sccp.Router{}}
	opts.ReceiveSCCP = func(m mtp3.Message) { n.router(m.DPC).Receive(m) }
	n.mu.Lock()
	defer n.mu.Unlock()
	n.Switch = StartSwitch(listener, opts)
	return n
}

func (n *Nodes) router(pc mtp3.PointCode) *sccp.Router {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.routers[pc] == nil {
		n.routers[pc] = sccp.NewRouter(sccp.Options{
			PointCode: pc, Network: n.Network, Subsystems: []sccp.SSN{INAPSubsystem, CAPSubsystem},
			Send: func(m mtp3.Message) error { return n.SendSCCP(pc, m.Data) },
			Deliver: func(u sccp.Unitdata) {
				m, _ := tcap.Decode(u.Data)
				n.receive(TCAP{m, u.Called, u.Calling, pc})
			},
		})
	}
	return n.routers[pc]
}

// SSP prepares a dialogue in which one of the points asks the gateway about a call.
func (n *Nodes) SSP(at mtp3.PointCode, p inap.Protocol) *Transaction {
	t := n.newTransaction(at, p)
	t.Local, t.Remote = Address(at, p), Address(n.Gateway, p)
	t.Portion = tcap.DialoguePortion{PDU: tcap.AARQ, Context: p.Context()}
	return t
}

// SCP accepts a dialogue that the gateway has begun.
func (n *Nodes) SCP(begin TCAP) *Transaction {
	p, _ := inap.ProtocolOf(begin.Dialogue.Context)
	t := n.newTransaction(begin.To, max(p, inap.CS1))
	t.Local, t.Remote, t.Peer = begin.Called, begin.Calling, begin.OTID
	if begin.Dialogue.PDU == tcap.AARQ {
		t.Portion = tcap.DialoguePortion{PDU: tcap.AARE, Context: begin.Dialogue.Context}
	}
	return t
}

func (n *Nodes) newTransaction(at mtp3.PointCode, p inap.Protocol) *Transaction {
	return &Transaction{Protocol: p, ID: tcap.TransactionID{Value: n.lastID.Add(1), Size: 4}, router: n.router(at), via: n.Gateway}
}

// Close ends the link.
func (n *Nodes) Close() {
	n.Switch.Close()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, r := range n.routers {
		r.Close()
	}
}
