package sipua

import (
	"hash/maphash"
	"time"
)

// A serverKey is wider than the branch, so that it also serves peers whose branches are not unique.
type serverKey struct {
	hash   uint64 // of the Call-ID, the branch and the method
	cseq   uint32
	invite bool
}

func keyOf(m *Message) serverKey {
	if m.Method == ACK {
		return keyAs(INVITE, m)
	}
	return keyAs(m.Method, m)
}

func keyAs(method Method, m *Message) serverKey {
	return serverKey{maphash.Comparable(seed, [...]string{m.CallID, m.via.branch, string(method)}), m.CSeq, method == INVITE}
}

// seed is secret, so that nobody can make two keys collide.
var seed = maphash.MakeSeed()

// A serverTransaction answers a request, and its repeats (RFC 3261, 17.2; RFC 6026).
type serverTransaction struct {
	repeater
	key     serverKey
	tag     string
	request *Message // until the final response
	status  Status
	// unacknowledged is called if the final response to an INVITE gets no ACK. It may be nil.
	unacknowledged func()
}

func (a *Agent) serve(m *Message, tag string) *serverTransaction {
	tx := &serverTransaction{repeater: repeater{agent: a, flow: m.returnFlow()}, key: keyOf(m), tag: tag, request: m}
	a.servers[tx.key] = tx
	return tx
}

func (tx *serverTransaction) respond(status Status, c Content) {
	if tx.status.final() {
		return
	}
	tag := tx.tag
	if status == Trying {
		tag = ""
	}
	tx.status, tx.data = status, tx.request.Response(status, tag, c)
	tx.send()
	if !status.final() {
		if status != Trying {
			tx.remind()
		}
		return
	}
	rport := tx.request.via.rport
	switch tx.request = nil; {
	case tx.key.invite:
		// A 2xx is repeated over TCP too: a later hop may be UDP.
		tx.await(tx.flow.Protocol == UDP || status.success(), t2, tx.expire)
	case len(c.Headers)+len(c.Body) == 0:
		tx.spend(status, rport)
	default:
		tx.linger(tx.remove)
	}
}

func (tx *serverTransaction) expire() {
	if tx.remove(); tx.unacknowledged != nil {
		tx.unacknowledged()
	}
}

// remind repeats a provisional response every minute, or a proxy may cancel the call.
func (tx *serverTransaction) remind() {
	tx.stop()
	tx.timer = tx.agent.Loop.After(time.Minute, func() {
		tx.send()
		tx.remind()
	})
}

func (tx *serverTransaction) repeated() {
	if tx.data != nil {
		tx.send()
	}
}

func (tx *serverTransaction) acknowledged() {
	if tx.awaiting && tx.status.final() {
		tx.arrived()
		tx.spend(0, false)
	}
}

func (tx *serverTransaction) remove() { delete(tx.agent.servers, tx.key) }
