package gateway

import (
	"net/netip"

	"github.com/tandem-gw/tandem/internal/bearer"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
)

var codecs = map[config.Codec]call.Codec{config.PCMA: call.PCMA, config.PCMU: call.PCMU}

func (g *Gateway) buildMGCP() error {
	g.mgcp = bearer.NewControl(bearer.ControlOptions{
		Listen: g.listenMGCP, Relay: g.opts.Relay, Alarms: g.alarms, Malformed: g.counter(mgcpProtocol), Log: g.log,
	})
	g.closers = append(g.closers, g.mgcp.Close)
	return nil
}

// bearer returns the way to a trunk's voice. A bearer that knows of faults reports them to setFailed.
func (g *Gateway) bearer(t config.Trunk, setFailed func(circuits []isup.CIC, failed bool)) trunk.Bearer {
	b := t.Bearer
	if b.MGCP == nil {
		return &bearer.Nailed{Relay: g.opts.Relay, Local: b.Local, Remote: b.Remote, Codec: codecs[b.Codec]}
	}
	return bearer.NewSwitched(bearer.TrunkOptions{
		Name: t.Name, Gateway: bearer.GatewayOptions(b.MGCP.Gateway), Circuits: t.Circuits, Endpoints: b.MGCP.Endpoints,
		RTP: b.Local, Codec: codecs[b.Codec], PacketTime: b.MGCP.PacketTime, SetFailed: setFailed,
	})
}

// commitBearers is the last step that can fail, since it cannot be undone.
func (g *Gateway) commitBearers(next *layout) error {
	var switched []*bearer.Switched
	for _, t := range next.cfg.Trunks {
		if s, ok := next.trunks[t.Name].Bearer.(*bearer.Switched); ok {
			switched = append(switched, s)
		}
	}
	if refused, err := g.mgcp.SetTrunks(switched); err != nil {
		return next.trunkFault(refused.Name, err)
	}
	return nil
}

func (g *Gateway) listenMGCP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (bearer.Socket, error) {
	listen := g.opts.MGCP
	if listen == nil {
		listen = bearer.ListenUDP
	}
	socket, err := listen(local, func(from netip.AddrPort, datagram []byte) {
		g.trace(tap.MGCP, false, local, from, 0, datagram)
		receive(from, datagram)
	})
	return tappedSocket{socket, g, local}, err
}

// A tappedSocket shows the tap what is sent.
type tappedSocket struct {
	bearer.Socket
	gateway *Gateway
	local   netip.AddrPort
}

func (s tappedSocket) Send(to netip.AddrPort, datagram []byte) {
	if !s.gateway.lease.Held() {
		return
	}
	s.gateway.trace(tap.MGCP, true, s.local, to, 0, datagram)
	s.Socket.Send(to, datagram)
}
