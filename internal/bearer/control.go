package bearer

import (
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/media/mgcp"
)

// ControlOptions are what a Control needs of the rest of the gateway.
type ControlOptions struct {
	Listen    Listen
	Relay     call.Relay
	Alarms    *alarm.Board
	Malformed func(error)
	Log       *slog.Logger
}

// A Control drives TDM gateways by MGCP. All its state lives on a loop of its own, since trunks on
// different loops may share a gateway.
type Control struct {
	ControlOptions
	loop     *loop.Loop
	agents   map[netip.AddrPort]*mgcp.Agent // by our address
	sockets  []Socket
	gateways map[netip.AddrPort]*tdmGateway
	started  bool

	connections atomic.Int64
}

// NewControl returns a control with no trunks.
func NewControl(opts ControlOptions) *Control {
	return &Control{
		ControlOptions: opts, loop: loop.New(opts.Log),
		agents: map[netip.AddrPort]*mgcp.Agent{}, gateways: map[netip.AddrPort]*tdmGateway{},
	}
}

// GatewayOptions describe a TDM gateway. Trunks that share one must describe it alike.
type GatewayOptions struct {
	Local, Remote      netip.AddrPort
	Heartbeat, Timeout time.Duration
}

// AddTrunk returns a trunk's bearer. It must be called before Start.
func (c *Control) AddTrunk(opts TrunkOptions) (*Switched, error) {
	g := c.gateways[opts.Gateway.Remote]
	if g == nil {
		agent, err := c.agentAt(opts.Gateway.Local)
		if err != nil {
			return nil, err
		}
		g = newTDMGateway(c, agent, opts.Gateway)
		c.gateways[g.Remote] = g
	}
	return g.addTrunk(opts), nil
}

func (c *Control) agentAt(local netip.AddrPort) (*mgcp.Agent, error) {
	agent := c.agents[local]
	if agent != nil {
		return agent, nil
	}
	socket, err := c.Listen(local, func(from netip.AddrPort, datagram []byte) {
		c.loop.Offer(func() {
			if c.started {
				agent.Receive(from, datagram)
			}
		})
	})
	if err != nil {
		return nil, err
	}
	agent = mgcp.NewAgent(mgcp.Options{
		Send: socket.Send, Malformed: c.Malformed,
		After: func(d time.Duration, expired func()) func() { return c.loop.After(d, nil, expired).Stop },
	})
	c.agents[local], c.sockets = agent, append(c.sockets, socket)
	return agent, nil
}

// Start reports every circuit as failed, and begins the audits that put them in service.
func (c *Control) Start() {
	c.loop.Do(func() {
		c.started = true
		for _, g := range c.gateways {
			g.start()
		}
	})
}

// Connections counts those that a call has, or whose deletion is not yet confirmed. Any goroutine
// may ask.
func (c *Control) Connections() int { return int(c.connections.Load()) }

// Close leaves any connections for the next process to clear.
func (c *Control) Close() {
	c.loop.Close()
	for _, s := range c.sockets {
		s.Close()
	}
}
