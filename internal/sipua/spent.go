package sipua

import (
	"hash/maphash"
	"strconv"
	"time"
	"unique"
)

// A transaction that is over must still answer repeats for 32 s. At thousands of calls a second these
// would fill the heap, so the usual ones are cut down to what that takes.

// forgetTogether is how long transactions are collected for one timer.
const forgetTogether = 100 * time.Millisecond

// A fading map forgets each entry a little after patience.
type fading[K comparable, V any] struct {
	byHash map[uint64]V
	latest *[]uint64 // nil between two collections
}

func (f *fading[K, V]) find(key K) (V, bool) {
	v, ok := f.byHash[maphash.Comparable(seed, key)]
	return v, ok
}

func (f *fading[K, V]) add(a *Agent, key K, v V) {
	if a.Lossless {
		return
	}
	if f.byHash == nil {
		f.byHash = map[uint64]V{}
	}
	if f.latest == nil {
		collected := new([]uint64)
		f.latest = collected
		a.Loop.After(forgetTogether, func() {
			f.latest = nil
			a.Loop.After(patience, func() { f.forget(*collected) })
		})
	}
	hash := maphash.Comparable(seed, key)
	f.byHash[hash], *f.latest = v, append(*f.latest, hash)
}

func (f *fading[K, V]) drop(key K) { delete(f.byHash, maphash.Comparable(seed, key)) }

func (f *fading[K, V]) forget(hashes []uint64) {
	for _, hash := range hashes {
		delete(f.byHash, hash)
	}
	if len(f.byHash) == 0 {
		f.byHash = nil // a map never shrinks
	}
}

// A spentServer is enough to give a repeated request its response again, if that had no content.
type spentServer struct {
	tag    uint64 // the number that Token spelt
	status uint16 // zero for an INVITE, whose response has been acknowledged
	rport  bool
}

func (s spentServer) localTag() string { return strconv.FormatUint(s.tag, 36) }

func (tx *serverTransaction) spend(status Status, rport bool) {
	tx.stop()
	tx.remove()
	tag, _ := strconv.ParseUint(tx.tag, 36, 64)
	tx.agent.spentServers.add(tx.agent, tx.key, spentServer{tag, uint16(status), rport})
}

// repeatsSpent answers a request whose transaction is spent, and reports whether it was one.
func (a *Agent) repeatsSpent(key serverKey, m *Message) bool {
	s, ok := a.spentServers.find(key)
	if s.status != 0 {
		m.via.rport = s.rport
		a.Network.Send(m.returnFlow(), m.Response(Status(s.status), s.localTag(), Content{}), nil)
	}
	return ok
}

// A spentInvite is one that began a session, and whose final response has been acknowledged.
type spentInvite struct {
	ack       []byte
	remoteTag string
	flow      unique.Handle[Flow]
	policy    *Policy
	localSeq  uint32 // the highest in any of its dialogs
	status    uint16
}

// spend follows the first final response. An attempt stays whole if its ACK went another way, or had
// credentials.
func (t *attempt) spend() {
	tx := t.tx
	s := spentInvite{ack: tx.data, policy: t.session.policy, localSeq: t.blank.localSeq, status: uint16(tx.status)}
	if tx.status.success() {
		s.ack, s.remoteTag = t.acks[0].data, t.acks[0].remoteTag
	}
	if t.signature != nil || tx.status.success() && t.acks[0].flow != tx.flow {
		return
	}
	for _, f := range t.forks {
		s.localSeq = max(s.localSeq, f.localSeq)
	}
	s.flow = unique.Make(tx.flow)
	tx.remove()
	tx.agent.spentInvites.add(tx.agent, clientKey{tx.request.branch, INVITE}, s)
}

// revive makes a spent INVITE's transaction again, for a late response. If that is another fork's answer,
// the attempt will acknowledge and end it. It returns nil if the response is to no such INVITE.
func (a *Agent) revive(key clientKey, late *Message) *clientTransaction {
	s, ok := a.spentInvites.find(key)
	if !ok {
		return nil
	}
	flow := s.flow.Value()
	t := &attempt{
		session: &Session{agent: a, policy: s.policy, state: closed},
		blank: dialog{
			callID: late.CallID, localTag: late.From.Tag, local: late.Header("From"), target: late.To.URI, localSeq: s.localSeq, flow: flow,
		},
	}
	t.tx = &clientTransaction{
		repeater: repeater{agent: a, flow: flow, data: s.ack}, request: request{method: INVITE, branch: key.branch, cseq: late.CSeq},
		status: Status(s.status), onResponse: t.receive,
	}
	if t.tx.status.success() {
		t.acks = []acknowledgement{{s.remoteTag, flow, s.ack}}
	}
	a.spentInvites.drop(key)
	a.clients[key] = t.tx
	t.tx.linger(t.tx.remove)
	return t.tx
}
