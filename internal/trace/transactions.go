package trace

import (
	"hash/crc32"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// A transactionKey is an ID and whose it is: a peer's address, ourselves or anyone.
type transactionKey struct{ id, owner string }

const ourselves, anyone = "", "*"

// A transaction is a TCAP dialogue. A peer's Begin and our End have only the peer's ID, which
// another peer may be using too.
type transaction struct {
	thread
	begin uint32 // a checksum of the peer's
	begun time.Time
	over  bool
}

func (c *correlator) claimTransaction(n note) *thread {
	t := &transaction{}
	if known := c.transactions[transactionKey{n.key, ourselves}]; known != nil && n.kind == inTransaction && !n.calling {
		return &known.thread // a called leg in the switch, on the caller's dialogue
	}
	if n.peerID != "" {
		if begun := c.transactions[transactionKey{n.peerID, n.name}]; begun != nil && !begun.claimed {
			t = begun
		}
		c.learnPeer(t, n.peerID, n.name)
	}
	c.transactions[transactionKey{n.key, ourselves}] = t
	return &t.thread
}

func (c *correlator) learnPeer(t *transaction, id, address string) {
	c.transactions[transactionKey{id, address}], c.transactions[transactionKey{id, anyone}] = t, t
}

func (c *correlator) sccp(transfer mtp3.Message, sent bool) {
	m, err := c.network.sccp().Decode(transfer.Data)
	if err != nil {
		return
	}
	peer := farAddress(m, farEnd(transfer, sent), sent).String()
	segments := otherKey{sccpSegments, peer, uint64(m.Segment.Reference)<<1 | uint64(octet(sent))}
	if m.Segmented && !m.Segment.First {
		c.add(c.others[segments])
		return
	}
	t := c.transactionOf(m.Data, peer, sent != m.Type.IsReturn())
	if c.add(t); m.Segmented && t != nil {
		c.others[segments] = t
	}
}

// farAddress gives the peer's address as our SCCP gives it to TCAP.
func farAddress(m sccp.Message, via mtp3.PointCode, sent bool) sccp.Address {
	a := m.Calling
	if sent {
		a = m.Called
	}
	if !a.RouteOnTitle && !a.HasPointCode {
		a.PointCode, a.HasPointCode = via, true
	}
	return a
}

func (c *correlator) transactionOf(data []byte, peer string, fromUs bool) *thread {
	m, _ := tcap.Decode(data) // the IDs are read even from a first segment
	ours, theirs := m.DTID.String(), m.OTID.String()
	if fromUs {
		ours, theirs = theirs, ours
	}
	var t *transaction
	switch {
	case ours != "":
		t = c.transactions[transactionKey{ours, ourselves}]
	case theirs == "":
		return nil
	case !fromUs:
		t = c.begin(crc32.ChecksumIEEE(data), c.transactions[transactionKey{theirs, peer}])
	}
	if t == nil && fromUs {
		t = c.answered(theirs, peer)
	}
	if t == nil {
		t = &transaction{}
	}
	if !fromUs && theirs != "" {
		c.learnPeer(t, theirs, peer)
	}
	t.over = t.over || m.Type == tcap.End || m.Type == tcap.Abort
	return &t.thread
}

func (c *correlator) begin(checksum uint32, last *transaction) *transaction {
	if last != nil && !last.over && last.begin == checksum && c.now.Sub(last.begun) < recently {
		return last
	}
	return &transaction{thread: thread{opened: true}, begin: checksum, begun: c.now}
}

// answered finds a dialogue by the peer's ID. A translation may have changed the address.
func (c *correlator) answered(id, peer string) *transaction {
	if t := c.transactions[transactionKey{id, peer}]; t != nil {
		return t
	}
	if t := c.transactions[transactionKey{id, anyone}]; t != nil && !t.over {
		return t
	}
	return nil
}
