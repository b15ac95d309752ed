// Package sipua is a SIP user agent: the transactions and dialogs of RFC 3261, and sockets to
// carry them. An Agent runs on one event loop, and touches neither socket nor clock itself. Messages
// are parsed by sipgo.
package sipua

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Protocol is a transport protocol, spelt as in Via.
type Protocol string

// The transport protocols.
const (
	UDP Protocol = "UDP"
	TCP Protocol = "TCP"
)

// A Flow is the way between one of our listeners and a neighbour.
type Flow struct {
	Protocol      Protocol
	Local, Remote netip.AddrPort
	Redial        netip.AddrPort // where to connect if there is no connection to Remote; unset, nowhere
}

// A Network carries messages. No method blocks, and the functions that they are given may run on
// any goroutine.
type Network interface {
	// Flow finds the way to an address. It reports false if no listener suits it.
	Flow(p Protocol, remote netip.AddrPort) (Flow, bool)
	// Send sends data, which nobody changes afterwards. If it learns that it could not, it calls
	// failed, unless that is nil.
	Send(flow Flow, data []byte, failed func())
	// Resolve calls done once, with a host's addresses or none.
	Resolve(host string, done func([]netip.Addr))
}

// A Timer is a task that has not run yet.
type Timer interface{ Stop() }

// A Loop is the event loop that an agent lives on.
type Loop interface {
	// After is called from the loop.
	After(time.Duration, func()) Timer
	// Post may be called from anywhere.
	Post(func())
}

// A Host is the user of an agent.
type Host interface {
	// Knows reports whether a request outside any dialog comes from a neighbour of ours.
	Knows(*Message) bool
	// Invited takes a new call. It either sets the session's Handler, or rejects it.
	Invited(*Session, *Message)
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
}

// maxTransactions bounds an agent's memory: beyond it, an INVITE gets 503. Most transactions are
// finished ones, kept for 32 s in case their request is repeated.
const maxTransactions = 1 << 20

const allowed = "INVITE, ACK, CANCEL, BYE, OPTIONS"

// An Agent holds the transactions and sessions whose messages are given to it.
type Agent struct {
	Options
	clients  map[clientKey]*clientTransaction
	servers  map[serverKey]*serverTransaction
	sessions map[string]*Session // by our tag
	waiting  int                 // transactions that still await an answer to their message
}

// NewAgent returns an idle agent.
func NewAgent(opts Options) *Agent {
	return &Agent{
		Options:  opts,
		clients:  map[clientKey]*clientTransaction{},
		servers:  map[serverKey]*serverTransaction{},
		sessions: map[string]*Session{},
	}
}

// Sessions counts the dialogs and the INVITEs that may become one.
func (a *Agent) Sessions() int { return len(a.sessions) }

// Transactions counts the transactions, finished ones included.
func (a *Agent) Transactions() int { return len(a.clients) + len(a.servers) }

// Settled reports whether the agent could stop without leaving a neighbour waiting.
func (a *Agent) Settled() bool { return len(a.sessions) == 0 && a.waiting == 0 }

// Receive takes a message from the network.
func (a *Agent) Receive(m *Message) {
	if m.Status != 0 {
		if tx := a.clients[clientKey{m.via.branch, m.Method}]; tx != nil {
			tx.receive(m)
		}
		return
	}
	tx := a.servers[keyOf(m)]
	switch {
	case m.Method == ACK && tx != nil && !tx.status.success():
		tx.acknowledged()
	case m.Method == ACK:
		if s := a.session(m); s != nil {
			s.acknowledged(m)
		}
	case tx != nil:
		tx.repeated()
	case m.Method == CANCEL:
		a.cancel(m)
	case m.To.Tag != "":
		a.insideDialog(m)
	default:
		a.outsideDialog(m)
	}
}

func (a *Agent) session(m *Message) *Session {
	if s := a.sessions[m.To.Tag]; s != nil && s.sent == nil && s.callID == m.CallID && s.remoteTag == m.From.Tag {
		return s
	}
	return nil
}

func (a *Agent) cancel(m *Message) {
	key := keyOf(m)
	key.method = INVITE
	invite := a.servers[key]
	if invite == nil {
		Reply(a.Network, m, NoSuchCall, Content{})
		return
	}
	a.serve(m, invite.tag).respond(OK, Content{})
	if s := a.sessions[invite.tag]; s != nil && s.state == offered {
		s.abandoned(m)
	}
}

func (a *Agent) insideDialog(m *Message) {
	s := a.session(m)
	if s == nil {
		Reply(a.Network, m, NoSuchCall, Content{})
		return
	}
	if !a.answered(m) {
		s.receive(m)
	}
}

// outsideDialog keeps no state for a stranger.
func (a *Agent) outsideDialog(m *Message) {
	switch {
	case !a.Host.Knows(m):
		Reply(a.Network, m, Forbidden, Content{})
	case a.answered(m):
	case m.Method != INVITE:
		Reply(a.Network, m, NoSuchCall, Content{})
	default:
		a.invited(m)
	}
}

// otherMethods are defined by some RFC, and so get 405 where an unknown one gets 501.
var otherMethods = []Method{"REGISTER", "PRACK", "REFER", "SUBSCRIBE", "NOTIFY", "MESSAGE", "PUBLISH"}

// answered deals with the requests that no session need see.
func (a *Agent) answered(m *Message) bool {
	switch required := m.List("Require"); {
	case slices.Contains(otherMethods, m.Method):
		Reply(a.Network, m, MethodNotAllowed, With("Allow", allowed))
	case m.Method != INVITE && m.Method != BYE && m.Method != OPTIONS && m.Method != UPDATE && m.Method != INFO:
		Reply(a.Network, m, NotImplemented, With("Allow", allowed))
	case len(required) > 0:
		Reply(a.Network, m, BadExtension, With("Unsupported", strings.Join(required, ", ")))
	case m.Method == INVITE && len(a.servers) >= maxTransactions:
		Reply(a.Network, m, Unavailable, With("Retry-After", "5"))
	case m.Method == OPTIONS:
		Reply(a.Network, m, OK, Content{Headers: []Header{{"Allow", allowed}, {"Accept", SDP}}})
	default:
		return false
	}
	return true
}

// Reply answers a request without keeping state, from any goroutine. Each repeat of the request
// gets the same tag. It opens no connection, or a stranger could make us open any number.
func Reply(network Network, m *Message, status Status, c Content) {
	tag := strconv.FormatUint(Hash(m.CallID+m.via.branch), 36)
	flow := m.returnFlow()
	flow.Redial = netip.AddrPort{}
	network.Send(flow, m.Response(status, tag, c), nil)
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

// Locate finds the flow to a hop, and calls done on the loop: at once, unless the host is a name.
func (a *Agent) Locate(hop Hop, done func(Flow, bool)) {
	pick := func(addrs ...netip.Addr) {
		for _, addr := range addrs {
			if flow, ok := a.Network.Flow(hop.protocol(), netip.AddrPortFrom(addr.Unmap(), hop.Port)); ok {
				done(flow, true)
				return
			}
		}
		done(Flow{}, false)
	}
	if addr, err := netip.ParseAddr(hop.Host); err == nil {
		pick(addr)
		return
	}
	a.Network.Resolve(hop.Host, func(addrs []netip.Addr) { a.Loop.Post(func() { pick(addrs...) }) })
}

func (h Hop) protocol() Protocol {
	if h.Transport == "" {
		return UDP
	}
	return h.Transport
}
