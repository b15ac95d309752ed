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
	ports    map[netip.AddrPort]port // by our address
	gateways map[netip.AddrPort]*tdmGateway

	connections atomic.Int64
}

type port struct {
	socket Socket
	agent  *mgcp.Agent
}

// NewControl returns a control with no trunks.
func NewControl(opts ControlOptions) *Control {
	return &Control{
		ControlOptions: opts, loop: loop.New(opts.Log),
		ports: map[netip.AddrPort]port{}, gateways: map[netip.AddrPort]*tdmGateway{},
	}
}

// GatewayOptions describe a TDM gateway. Trunks that share one must describe it alike.
type GatewayOptions struct {
	Local, Remote      netip.AddrPort
	Heartbeat, Timeout time.Duration
}

// listen opens a port, unless it is open.
func (c *Control) listen(local netip.AddrPort) error {
	if _, open := c.ports[local]; open {
		return nil
	}
	var agent *mgcp.Agent
	socket, err := c.Listen(local, func(from netip.AddrPort, datagram []byte) {
		c.loop.Offer(func() { agent.Receive(from, datagram) })
	})
	if err != nil {
		return err
	}
	agent = mgcp.NewAgent(mgcp.Options{
		Send: socket.Send, Malformed: c.Malformed,
		After: func(d time.Duration, expired func()) func() { return c.loop.After(d, nil, expired).Stop },
	})
	c.ports[local] = port{socket, agent}
	return nil
}

// Connections counts those that a call has, or whose deletion is not yet confirmed. Any goroutine
// may ask.
func (c *Control) Connections() int { return int(c.connections.Load()) }

// Close leaves any connections for the next process to clear.
func (c *Control) Close() {
	c.loop.Close()
	for _, p := range c.ports {
		p.socket.Close()
	}
}
