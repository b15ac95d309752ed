// Package sipua is a SIP user agent: the transactions and dialogs of RFC 3261, and sockets to
// carry them. An Agent runs on one event loop, and touches neither socket nor clock itself.
package sipua

import (
	"bytes"
	"errors"
	"hash/maphash"
	"math/rand/v2"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

// A Timer is a task that has not run yet.
type Timer interface{ Stop() }

// A Loop is the event loop that an agent lives on.
type Loop interface {
	// After is called from the loop.
	After(time.Duration, func()) Timer
	// Post may be called from anywhere.
	Post(func())
}

// stop stops a timer, if there is one.
func stop(t *Timer) {
	if *t != nil {
		(*t).Stop()
		*t = nil
	}
}

// A Host is the user of an agent.
type Host interface {
	// Admit says whom a request outside any dialog comes from.
	Admit(*Message) Admission
}

// An Admission is a host's word on a request.
type Admission struct {
	Policy *Policy
	// Take takes a new call. It either sets the session's Handler, or rejects it.
	Take func(*Session, *Message)
	// Register, if it is set, answers a REGISTER.
	Register func() (Status, Content)
	// Refusal, if there is one, is sent with Content, and no state is kept.
	Refusal Status
	Content Content
}

// Options configure an Agent.
type Options struct {
	Loop      Loop
	Network   Network
	Host      Host
	Advertise netip.Addr // our address in messages, if not the listener's
	// Lossless says that the network never repeats a message, so that a transaction can be forgotten
	// as soon as it is finished. Only a simulated one is like that.
	Lossless bool
	// Delivered, unless it is nil, is told of each datagram that has drawn its answer, and whether it had
	// to be repeated.
	Delivered func(flow Flow, repeated bool)
}

// maxTransactions bounds an agent's memory: beyond it, an INVITE gets 503. Most transactions are
// finished ones, kept for 32 s in case their request is repeated.
const maxTransactions = 1 << 20

// An Agent holds the transactions and sessions whose messages are given to it.
type Agent struct {
	Options
	clients      map[clientKey]*clientTransaction
	servers      map[serverKey]*serverTransaction
	spentInvites fading[clientKey, spentInvite]
	spentServers fading[serverKey, spentServer]
	sessions     map[string]*Session // by our tag
	invites      map[uint64]struct{} // the fingerprints of the INVITEs that began them
	waiting      int                 // transactions that still await an answer to their message
}

// NewAgent returns an idle agent.
func NewAgent(opts Options) *Agent {
	return &Agent{
		Options:  opts,
		clients:  map[clientKey]*clientTransaction{},
		servers:  map[serverKey]*serverTransaction{},
		sessions: map[string]*Session{},
		invites:  map[uint64]struct{}{},
	}
}

// Sessions counts the dialogs and the INVITEs that may become one.
func (a *Agent) Sessions() int { return len(a.sessions) }

// Transactions counts the transactions, finished ones included.
func (a *Agent) Transactions() int { return len(a.clients) + len(a.spentInvites.byHash) + a.served() }

func (a *Agent) served() int { return len(a.servers) + len(a.spentServers.byHash) }

// Settled reports whether the agent could stop without leaving a neighbour waiting.
func (a *Agent) Settled() bool { return len(a.sessions) == 0 && a.waiting == 0 }

// Waiting reports whether a message of ours still awaits its answer.
func (a *Agent) Waiting() bool { return a.waiting > 0 }

// Receive takes a message from the network.
func (a *Agent) Receive(m *Message) {
	if m.Status != 0 {
		a.responded(m)
		return
	}
	key := keyOf(m)
	tx := a.servers[key]
	switch {
	case m.Method == ACK && tx != nil && !tx.status.success():
		tx.acknowledged()
	case m.Method == ACK:
		if s, d := a.session(m); d != nil {
			s.acknowledged(m)
		}
	case tx != nil:
		tx.repeated()
	case a.repeatsSpent(key, m):
	case m.Method == CANCEL:
		a.cancel(m)
	case m.To.Tag != "":
		a.insideDialog(m)
	default:
		a.outsideDialog(m)
	}
}

func (a *Agent) responded(m *Message) {
	key := clientKey{m.via.branch, m.Method}
	tx := a.clients[key]
	if tx == nil {
		tx = a.revive(key, m)
	}
	if tx != nil {
		tx.receive(m)
	}
}

// session returns no dialog if the request is in none of ours.
func (a *Agent) session(m *Message) (*Session, *dialog) {
	s := a.sessions[m.To.Tag]
	if s == nil {
		return nil, nil
	}
	return s, s.dialogOf(m)
}

// cancel has no effect on a re-INVITE, whose answer is never far off.
func (a *Agent) cancel(m *Message) {
	key := keyAs(INVITE, m)
	invite := a.servers[key]
	if over, ok := a.spentServers.find(key); ok {
		a.serve(m, over.localTag()).respond(OK, Content{})
		return
	}
	if invite == nil {
		Reply(a.Network, m, NoSuchCall, Content{})
		return
	}
	s := a.sessions[invite.tag]
	if s != nil {
		s.policy.ApplyTo(m)
	}
	a.serve(m, invite.tag).respond(OK, Content{})
	if s != nil && s.state == offered && s.received == invite {
		s.abandoned(m)
	}
}

func (a *Agent) insideDialog(m *Message) {
	s, d := a.session(m)
	if d == nil {
		Reply(a.Network, m, NoSuchCall, Content{})
		return
	}
	if s.policy.ApplyTo(m); !a.answered(m, s.policy) {
		s.receive(d, m)
	}
}

func (a *Agent) outsideDialog(m *Message) {
	from := a.Host.Admit(m)
	from.Policy.ApplyTo(m)
	fingerprint := a.fingerprint(m)
	switch _, merged := a.invites[fingerprint]; {
	case merged && m.Method == INVITE: // ahead of a refusal, since its twin has spent the credentials
		Reply(a.Network, m, LoopDetected, Content{})
	case from.Refusal != 0:
		Reply(a.Network, m, from.Refusal, from.Content)
	case m.Method == REGISTER && from.Register != nil:
		a.register(m, from.Register)
	case a.answered(m, from.Policy):
	case m.Method != INVITE:
		Reply(a.Network, m, NoSuchCall, Content{})
	default:
		a.invited(m, fingerprint, from)
	}
}

// fingerprint is the same for the copies of a request that has come by two ways. One that a proxy has
// given another target or route is on a spiral, and is a call of its own.
func (a *Agent) fingerprint(m *Message) uint64 {
	type identity struct {
		callID, tag, uri, route string
		cseq                    uint32
	}
	return maphash.Comparable(seed, identity{m.CallID, m.From.Tag, m.URI, strings.Join(m.List("Route"), ","), m.CSeq})
}

// answered deals with the requests that no session need see.
func (a *Agent) answered(m *Message, p *Policy) bool {
	status, c := p.screen(m)
	if status == 0 && m.Method == INVITE && a.served() >= maxTransactions {
		status, c = Unavailable, With("Retry-After", "5")
	}
	if status != 0 {
		Reply(a.Network, m, status, c)
	}
	return status != 0
}

// Reply answers a request without keeping state, from any goroutine. Each repeat of the request
// gets the same tag. It opens no connection, or a stranger could make us open any number.
func Reply(network Network, m *Message, status Status, c Content) {
	tag := string(strconv.AppendUint(append(make([]byte, 0, 32), statelessTag...), maphash.Comparable(seed, [...]string{m.CallID, m.via.branch}), 16))
	flow := m.returnFlow()
	flow.Redial = netip.AddrPort{}
	network.Send(flow, m.Response(status, tag, c), nil)
}

// statelessTag starts the tags of Reply, and no other of ours.
const statelessTag = "stateless-"

// AcknowledgesReply knows, without parsing it, the ACK of a refusal by Reply. Nothing waits for that.
func AcknowledgesReply(data []byte) bool {
	return bytes.HasPrefix(data, []byte("ACK ")) && bytes.Contains(data, []byte(";tag="+statelessTag))
}

// RefuseMalformed answers a request that Parse returned together with an error.
func RefuseMalformed(network Network, m *Message, err error) {
	if errors.Is(err, errVersion) {
		Reply(network, m, VersionNotSupported, Content{})
		return
	}
	Reply(network, m, BadRequest, Warning(399, err.Error()))
}

// Hash is FNV-1a. It gives the same result in every process, so that a Call-ID always leads to the
// same agent.
func Hash(s string) uint64 {
	h := uint64(14695981039346656037)
	for i := range len(s) {
		h = (h ^ uint64(s[i])) * 1099511628211
	}
	return h ^ h>>32
}

// Token returns a new tag, branch or Call-ID. The generator is ChaCha8, so it cannot be guessed.
func Token() string { return strconv.FormatUint(rand.Uint64()|1<<63, 36) }

func newBranch() string { return "z9hG4bK" + Token() }

// HostPort is how we name ourselves on a flow.
func (a *Agent) HostPort(flow Flow) netip.AddrPort {
	if a.Advertise.IsValid() && a.Advertise.Is4() == flow.Remote.Addr().Is4() {
		return netip.AddrPortFrom(a.Advertise, flow.Local.Port())
	}
	return flow.Local
}
