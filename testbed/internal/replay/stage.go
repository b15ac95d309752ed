package replay

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/sipconv"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const sipPort = 5060

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// A stage is a gateway between simulated signalling points, on an M3UA link over loopback, and
// simulated phones. It hands each SIP message from the gateway to the performance that it belongs to.
type stage struct {
	gateway *gateway.Gateway
	nodes   *sim.Nodes
	network *sim.SIPNetwork
	plan    sipconv.Plan
	speed   float64

	mu      sync.Mutex
	dialogs map[string]*performance
	calls   map[call.ID]*performance
}

// An ss7Side does the same for the messages of one protocol.
type ss7Side struct {
	reaches []mtp3.PointCode
	// bind is told, under the stage's lock, of each leg that is not SIP.
	bind func(id call.ID, party call.Party, calling bool)
	isup func(mtp3.PointCode, isup.Message)
	tcap func(sim.TCAP)
}

// rehouse gives a configuration's peers addresses in the simulated network.
func rehouse(cfg *config.Config) {
	cfg.Media = config.Media{Address: loopback, Advertise: loopback}
	for i := range cfg.SIP.Peers {
		p := &cfg.SIP.Peers[i]
		p.Host = netip.AddrFrom4([4]byte{127, 1, byte(i / 250), byte(1 + i%250)}).String()
		p.Port, p.Transport, p.AnyPort = sipPort, config.SIPUDP, false
		// The phones have no credentials or extensions, and time is not the capture's.
		p.AuthIn, p.AnyAddress, p.ClientCertificate, p.PRACK = config.Account{}, false, false, config.PRACKSupported
		p.SessionTimer, p.Probe, p.MaxCalls, p.MaxCallRate = 0, 0, 0, 0
	}
}

func addressOf(p config.Peer) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr(p.Host), p.Port)
}

func (s *stage) start(ctx context.Context, cfg *config.Config, side ss7Side, o Options) error {
	listener, err := sctp.Listen(netip.AddrPortFrom(loopback, 0), sctp.Options{Transport: sctp.TCP, PPID: m3ua.PPID})
	if err != nil {
		return err
	}
	s.plan, s.speed = gateway.Plan(cfg.Numbering), o.Speed
	s.dialogs, s.calls = map[string]*performance{}, map[call.ID]*performance{}
	ss7 := &cfg.SS7
	ss7.Links = []config.Link{{Name: "replay", Transport: config.LinkTCP, Role: config.RoleASP, Connect: listener.Addr(), Reaches: side.reaches}}
	s.mu.Lock() // The receivers run at once, and answer through s.nodes.
	s.nodes = sim.StartNodes(listener, sim.SwitchOptions{Variant: ss7.Variant, Network: ss7.Network, Gateway: ss7.PointCode, Receive: side.isup}, side.tcap)
	s.mu.Unlock()
	s.network = &sim.SIPNetwork{
		Gateway: netip.AddrPortFrom(loopback, sipPort), Deliver: s.fromSIP,
		Hosts: func(string) []netip.Addr { return []netip.Addr{loopback.Next()} },
	}
	opts := gateway.Options{
		Tap: o.Tap, OnEnd: s.forget, SIP: s.network.Attach, Lossless: true, Relay: &sim.Relay{},
		OnLeg: func(id call.ID, party call.Party, calling bool) { s.bind(side, id, party, calling) },
	}
	if !o.ENUM {
		opts.Lookup = func(_ string, done func([]enum.Target, error)) { done(nil, nil) }
	}
	if s.gateway, err = gateway.Start(cfg, opts); err != nil {
		s.nodes.Close()
		return err
	}
	if err := sim.AwaitCircuits(ctx, s.gateway); err != nil {
		s.close()
		return errors.Join(errors.New("the replay's link did not come up"), err)
	}
	return nil
}

func (s *stage) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	s.gateway.Shutdown(ctx)
	s.nodes.Close()
}

// uri is a number at the gateway.
func (s *stage) uri(n isup.Number) string {
	return s.plan.URI(sipconv.Subscriber{Number: n}, s.network.Gateway.String())
}

// phoneOf returns the phone that a message has come to.
func (s *stage) phoneOf(m *sipua.Message) *sim.Phone {
	return s.network.Phone(m.Flow.Protocol, m.Flow.Local)
}

// bind follows a call from the leg by which it came in to the legs by which it goes out.
func (s *stage) bind(side ss7Side, id call.ID, party call.Party, calling bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch p := s.calls[id]; {
	case party.CallID == "":
		side.bind(id, party, calling)
	case calling:
		s.calls[id] = s.dialogs[party.CallID]
	case p != nil && !p.gone:
		s.dialogs[party.CallID], p.callIDs = p, append(p.callIDs, party.CallID)
	}
}

func (s *stage) forget(r call.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.calls, r.ID)
}

func (s *stage) fromSIP(m *sipua.Message) bool {
	s.mu.Lock()
	p := s.dialogs[m.CallID]
	taken := p != nil && p.deliver(arrival{sip: m})
	s.mu.Unlock()
	switch {
	case taken || m.Status != 0 || m.Method == sipua.ACK:
	case m.Method == sipua.INVITE:
		s.phoneOf(m).Respond(m, sipua.Terminated)
	default:
		s.phoneOf(m).Respond(m, sipua.OK)
	}
	return true
}

// expect gives a performance the messages of a dialog that it begins.
func (s *stage) expect(callID string, p *performance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dialogs[callID], p.callIDs = p, append(p.callIDs, callID)
}

func (s *stage) dismiss(p *performance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p.gone = true
	for _, id := range p.callIDs {
		delete(s.dialogs, id)
	}
}
