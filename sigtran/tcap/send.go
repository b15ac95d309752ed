package tcap

import (
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// A path is the way to a peer.
type path struct {
	local, remote sccp.Address
	via           mtp3.PointCode
	sls           uint8
}

// send asks for a message to be returned only if its dialogue will still be there to hear of it.
func (e *Endpoint) send(p path, m *Message, components []byte) error {
	const usualOverhead = 72
	return e.opts.Send(sccp.Unitdata{
		Called: p.remote, Calling: p.local, Via: p.via, SLS: p.sls, ReturnOnError: m.Type.hasOTID(),
		Data: m.appendWith(make([]byte, 0, usualOverhead+len(components)), components),
	})
}

// notify sends a message that no user asked for, and so none can be told of its loss. The timers
// on both sides cover that.
func (e *Endpoint) notify(p path, m *Message) { _ = e.send(p, m, nil) }

func (e *Endpoint) providerAbort(p path, peer TransactionID, cause AbortCause) {
	e.notify(p, &Message{Type: Abort, DTID: peer, HasCause: true, Cause: cause})
}

// A farewell is the End or Abort of a dialogue that its user left before the peer had answered the
// Begin. It cannot be sent until a Continue brings the peer's transaction ID.
type farewell struct {
	message    Message
	components []byte
}

// farewells keeps the latest. The peer of an older one gets the P-Abort for an unknown transaction,
// which ends its dialogue too.
type farewells struct {
	byID  map[uint32]*farewell
	order [1024]uint32
	next  int
}

func (f *farewells) put(id uint32, last *farewell) {
	if f.byID == nil {
		f.byID = map[uint32]*farewell{}
	}
	delete(f.byID, f.order[f.next])
	f.byID[id], f.order[f.next] = last, id
	f.next = (f.next + 1) % len(f.order)
}

func (f *farewells) take(id TransactionID) (*farewell, bool) {
	last, ok := f.byID[id.Value]
	if !ok || id.Size != idSize {
		return nil, false
	}
	delete(f.byID, id.Value)
	return last, true
}
