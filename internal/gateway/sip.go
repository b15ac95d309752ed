package gateway

import (
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/voip"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/tap"
)

var (
	sipProtocols  = map[config.SIPTransport]sipua.Protocol{config.SIPUDP: sipua.UDP, config.SIPTCP: sipua.TCP, config.SIPTLS: sipua.TLS}
	reliabilities = map[config.PRACK]sipua.Reliability{config.PRACKRequired: sipua.ReliableAlways, config.PRACKOff: sipua.ReliableNever}
)

func (g *Gateway) buildSIP() error {
	network, err := g.sipNetwork()
	if err != nil {
		return err
	}
	opts := voip.Options{
		Loops: g.loops, Network: tappedNetwork{network, g}, Lossless: g.opts.Lossless, Advertise: g.cfg.SIP.Advertise,
		Plan: g.plan, Calls: g.calls, Gate: g.gate, Relay: g.opts.Relay, MediaAddress: g.cfg.Media.Advertise,
		Malformed: g.counter(sipProtocol), Log: g.log, Alarms: g.alarms, Draining: g.Draining, Detailed: len(g.cfg.Services) > 0,
	}
	if g.sockets != nil {
		opts.Befriend = g.sockets.Befriend
	}
	g.sip = voip.NewSide(opts)
	g.closers = append(g.closers, g.sip.Close)
	return nil
}

func planPeers(next, former *layout) {
	now, before := next.cfg.SIP, former.cfg.SIP
	next.peers = map[string]*voip.Peer{}
	for _, p := range now.Peers {
		next.peers[p.Name] = peer(p)
	}
	// A new guard makes every challenge stale.
	if next.guard = former.guard; next.guard == nil || now.Realm != before.Realm || !slices.Equal(now.Digest, before.Digest) {
		next.guard = guard(now)
	}
}

func (g *Gateway) applyPeers(next *layout) {
	sip := next.cfg.SIP
	if g.sockets != nil {
		g.sockets.SetTLS(sipua.TLSOptions{
			Certificate: sip.TLS.Certificate, Roots: sip.TLS.Roots,
			AskClients: slices.ContainsFunc(sip.Peers, func(p config.Peer) bool { return p.ClientCertificate }),
		})
	}
	var peers []*voip.Peer
	for _, p := range sip.Peers {
		peers = append(peers, next.peers[p.Name])
	}
	g.sip.SetPeers(peers, next.guard)
}

func guard(c config.SIP) *sipua.Guard {
	var algorithms []sipua.Algorithm
	for _, a := range c.Digest {
		algorithms = append(algorithms, sipua.Algorithm(a))
	}
	return sipua.NewGuard(c.Realm, algorithms)
}

func (g *Gateway) sipNetwork() (sipua.Network, error) {
	receive := func(flow sipua.Flow, data []byte) {
		g.trace(tap.SIP, false, flow.Local, flow.Remote, 0, data)
		g.sip.Receive(flow, data)
	}
	if g.opts.SIP != nil {
		return g.opts.SIP(receive), nil
	}
	opts := sipua.SocketOptions{
		Receive: receive, Known: func(addr netip.Addr) bool { return g.sip.IsPeer(addr) }, DNSServers: g.cfg.SIP.DNSServers,
		Adopt:    g.adoptSIP,
		Resolved: g.noteSIPLookup,
		Insecure: func(err error) { g.log.Warn("a SIP connection could not be secured", "error", err) },
	}
	for _, l := range g.cfg.SIP.Listen {
		opts.Listeners = append(opts.Listeners, sipua.Listener{Protocol: sipProtocols[l.Transport], Address: l.Address})
	}
	sockets, err := sipua.Listen(opts)
	if err != nil {
		return nil, err
	}
	g.sockets = sockets
	g.closers = append(g.closers, sockets.Close)
	g.starters = append(g.starters, func() {
		if err := sockets.Serve(); err != nil {
			g.log.Error("a SIP listener is deaf", "error", err)
		}
	})
	for _, l := range sockets.Listeners() {
		g.log.Info("SIP is listening", "transport", string(l.Protocol), "address", l.Address.String())
	}
	return sockets, nil
}

// listens reports whether a flow is from one of our listeners.
func (g *Gateway) listens(flow sipua.Flow) bool {
	return g.sockets == nil || slices.Contains(g.sockets.Listeners(), sipua.Listener{Protocol: flow.Protocol, Address: flow.Local})
}

// SIPAddress returns the address of the first SIP listener, as it was bound.
func (g *Gateway) SIPAddress() netip.AddrPort { return g.sockets.Listeners()[0].Address }

// PeerStates says how each SIP peer is doing.
func (g *Gateway) PeerStates() []voip.PeerState { return g.sip.PeerStates() }

// DroppedSIP counts the SIP datagrams that were dropped because the gateway was behind.
func (g *Gateway) DroppedSIP() uint64 { return g.sip.Dropped() }

func peer(p config.Peer) *voip.Peer {
	built := &voip.Peer{
		Name: p.Name, Trusted: p.Trusted, AnyPort: p.AnyPort, Timeout: p.Timeout, Profile: profile(p),
		Hop:    sipua.Hop{Host: p.Host, Port: p.Port, Transport: sipProtocols[p.Transport]},
		Causes: map[sipua.Status]call.CauseValue{}, Statuses: map[call.CauseValue]sipua.Status{},
		Policy: sipua.Policy{
			Reliability: reliabilities[p.PRACK], SessionInterval: p.SessionTimer, Account: sipua.Account(p.AuthOut),
			CertificateName: p.CertificateName, KeepFlow: p.NAT,
		},
		Login: sipua.Account(p.AuthIn), ClientCertificate: p.ClientCertificate, AnyAddress: p.AnyAddress,
		RefuseRedirects: p.RefuseRedirects, Probe: p.Probe, Limits: voip.Limits{Calls: p.MaxCalls, PerSecond: p.MaxCallRate},
	}
	for status, cause := range p.StatusToCause {
		built.Causes[sipua.Status(status)] = call.CauseValue(cause)
	}
	for cause, status := range p.CauseToStatus {
		built.Statuses[call.CauseValue(cause)] = sipua.Status(status)
	}
	return built
}

// A tappedNetwork shows the tap what is sent.
type tappedNetwork struct {
	sipua.Network
	gateway *Gateway
}

func (n tappedNetwork) Send(flow sipua.Flow, data []byte, failed func()) {
	if !n.gateway.lease.Held() {
		return
	}
	n.gateway.trace(tap.SIP, true, flow.Local, flow.Remote, 0, data)
	n.Network.Send(flow, data, failed)
}
