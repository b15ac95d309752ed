package mgcp

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"
)

// Options tie an Agent to its socket and its clock.
type Options struct {
	// Send must not change the datagram, or call the agent.
	Send func(to netip.AddrPort, datagram []byte)
	// After starts a timer, which must expire in turn with the agent's other work, and never after
	// stop.
	After func(d time.Duration, expired func()) (stop func())
	// Malformed, unless nil, is told of each message that is unreadable, or from a stranger.
	Malformed func(error)
}

// An Agent is a call agent at one UDP port. Neither it nor its gateways are safe for concurrent use.
type Agent struct {
	opts     Options
	gateways map[netip.Addr][]*Gateway
	lastID   TransactionID
}

// NewAgent returns an agent that has no gateways.
func NewAgent(opts Options) *Agent {
	if opts.Malformed == nil {
		opts.Malformed = func(error) {}
	}
	// A gateway still remembers the transactions of the process before this one.
	return &Agent{opts: opts, gateways: map[netip.Addr][]*Gateway{}, lastID: rand.N(maxTransactionID)}
}

// GatewayOptions describe a media gateway.
type GatewayOptions struct {
	Address netip.AddrPort
	// Timeout is how long a command is repeated without any response. The default, and the most, is
	// 20 s.
	Timeout time.Duration
	// Handle carries out a command from the gateway, once however often it is repeated.
	Handle func(command Message) Code
	// Delivered, unless nil, is told of each command's first response, and whether the command had to be
	// repeated.
	Delivered func(repeated bool)
}

// A Gateway holds the transactions with one media gateway.
type Gateway struct {
	opts    GatewayOptions
	agent   *Agent
	pending map[TransactionID]*transaction
	history history
}

// AddGateway has the agent listen to a gateway.
func (a *Agent) AddGateway(opts GatewayOptions) *Gateway {
	g := &Gateway{opts: opts, agent: a, pending: map[TransactionID]*transaction{}}
	g.SetTimeout(opts.Timeout)
	host := hostOf(opts.Address)
	a.gateways[host] = append(a.gateways[host], g)
	return g
}

// SetTimeout replaces that of the options.
func (g *Gateway) SetTimeout(timeout time.Duration) {
	if g.opts.Timeout = timeout; timeout <= 0 || timeout > tMax {
		g.opts.Timeout = tMax
	}
}

// Close makes the gateway a stranger to its agent. Commands that are under way run out of time.
func (g *Gateway) Close() {
	host := hostOf(g.opts.Address)
	g.agent.gateways[host] = slices.DeleteFunc(g.agent.gateways[host], func(other *Gateway) bool { return other == g })
}

func hostOf(address netip.AddrPort) netip.Addr { return address.Addr().Unmap().WithZone("") }

// Receive takes a datagram. One from a stranger gets no answer. A gateway may send from any port,
// unless it shares its IP address with another.
func (a *Agent) Receive(from netip.AddrPort, datagram []byte) {
	neighbours := a.gateways[hostOf(from)]
	for _, g := range neighbours {
		if len(neighbours) == 1 || g.opts.Address.Port() == from.Port() {
			g.receive(from, datagram)
			return
		}
	}
	a.opts.Malformed(fmt.Errorf("mgcp: %v is not one of our gateways", from))
}

func (g *Gateway) receive(from netip.AddrPort, datagram []byte) {
	for m, err := range Parse(datagram) {
		if err != nil {
			g.agent.opts.Malformed(fmt.Errorf("from %v: %w", from, err))
		}
		switch {
		case m.Verb != "" && m.ID != 0:
			g.respond(from, m.ID, g.execute(m, err))
		case err == nil:
			g.takeResponse(from, m)
		}
	}
}

// execute carries out a command at most once (3.5.1).
func (g *Gateway) execute(command Message, fault error) Code {
	switch {
	case errors.Is(fault, errVersion):
		return IncompatibleVersion
	case fault != nil:
		return ProtocolError
	}
	code, repeated := g.history.recall(command.ID)
	if !repeated {
		code = g.opts.Handle(command)
		g.history.remember(command.ID, code)
	}
	return code
}

func (g *Gateway) respond(to netip.AddrPort, id TransactionID, code Code) {
	response := Message{ID: id, Code: code}
	if code.Success() {
		response.Comment = "OK"
	}
	g.agent.opts.Send(to, response.Append(nil))
}
