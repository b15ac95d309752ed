package replay

import (
	"context"
	"errors"
	"net/netip"
	"slices"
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

// A stage is a gateway between a simulated switch, on an M3UA link over loopback, and simulated
// phones. It hands each message from the gateway to the performance that it belongs to.
type stage struct {
	*layout
	gateway  *gateway.Gateway
	exchange *sim.Switch
	network  *sim.SIPNetwork
	plan     sipconv.Plan
	byName   map[string]*trunk

	mu       sync.Mutex
	circuits map[home]*performance
	seizures map[home][]*performance // whose IAMs are on their way, in order; nil for nobody's
	dialogs  map[string]*performance
	calls    map[call.ID]*performance
}

func newStage(ctx context.Context, l *layout, o Options) (*stage, error) {
	listener, err := sctp.Listen(netip.AddrPortFrom(loopback, 0), sctp.Options{Transport: sctp.TCP, PPID: m3ua.PPID})
	if err != nil {
		return nil, err
	}
	s := &stage{
		layout: l, plan: gateway.Plan(l.cfg.Numbering), byName: map[string]*trunk{},
		circuits: map[home]*performance{}, seizures: map[home][]*performance{},
		dialogs: map[string]*performance{}, calls: map[call.ID]*performance{},
	}
	link := config.Link{Name: "replay", Transport: config.LinkTCP, Role: config.RoleASP, Connect: listener.Addr()}
	for _, t := range l.trunks {
		s.byName[t.Name] = t
		if !slices.Contains(link.Reaches, t.PointCode) {
			link.Reaches = append(link.Reaches, t.PointCode)
		}
	}
	ss7 := &l.cfg.SS7
	ss7.Links = []config.Link{link}
	s.exchange = sim.StartSwitch(listener, sim.SwitchOptions{Variant: ss7.Variant, Network: ss7.Network, Gateway: ss7.PointCode, Receive: s.fromTrunk})
	s.network = &sim.SIPNetwork{
		Gateway: netip.AddrPortFrom(loopback, sipPort), Deliver: s.fromSIP,
		Hosts: func(string) []netip.Addr { return []netip.Addr{loopback.Next()} },
	}
	opts := gateway.Options{Tap: o.Tap, OnLeg: s.bind, OnEnd: s.forget, SIP: s.network.Attach, Lossless: true, Relay: &sim.Relay{}}
	if !o.ENUM {
		opts.Lookup = func(_ string, done func([]enum.Target, error)) { done(nil, nil) }
	}
	if s.gateway, err = gateway.Start(&l.cfg, opts); err != nil {
		s.exchange.Close()
		return nil, err
	}
	if err := sim.AwaitCircuits(ctx, s.gateway); err != nil {
		s.close()
		return nil, errors.Join(errors.New("the replay's link did not come up"), err)
	}
	return s, nil
}

func (s *stage) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	s.gateway.Shutdown(ctx)
	s.exchange.Close()
}

// bind follows a call from the leg by which it came in to the legs by which it goes out.
func (s *stage) bind(id call.ID, party call.Party, calling bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var circuit home
	if party.OnCircuit {
		circuit = home{s.byName[party.Name].PointCode, isup.CIC(party.Circuit)}
	}
	p := s.calls[id]
	switch {
	case calling && party.OnCircuit:
		s.calls[id] = s.circuits[circuit]
	case calling:
		s.calls[id] = s.dialogs[party.CallID]
	case party.OnCircuit:
		if p != nil && !p.claimCircuit(party.Name) {
			p = nil
		}
		s.seizures[circuit] = append(s.seizures[circuit], p)
	case p != nil && party.CallID != "":
		s.dialogs[party.CallID], p.callIDs = p, append(p.callIDs, party.CallID)
	}
}

func (s *stage) forget(r call.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.calls, r.ID)
}

func (s *stage) fromTrunk(to mtp3.PointCode, m isup.Message) {
	circuit := home{to, m.CIC}
	s.mu.Lock()
	if waiting := s.seizures[circuit]; m.Type == isup.IAM && len(waiting) > 0 {
		s.circuits[circuit], s.seizures[circuit] = waiting[0], waiting[1:]
	}
	p := s.circuits[circuit]
	taken := p != nil && p.deliver(arrival{isup: m, to: to})
	s.mu.Unlock()
	if taken {
		return
	}
	// Resets, and attempts that the capture has no call for. If the link has failed, the
	// performances will say so.
	if answer, ok := sim.Confirmation(m); ok {
		_ = s.exchange.Send(to, answer)
	} else if m.Type == isup.IAM {
		_ = s.exchange.Send(to, sim.REL(m.CIC, isup.CauseValue(call.NormalUnspecified)))
	}
}

func (s *stage) fromSIP(m *sipua.Message) bool {
	s.mu.Lock()
	p := s.dialogs[m.CallID]
	taken := p != nil && p.deliver(arrival{sip: m})
	s.mu.Unlock()
	switch phone := s.network.Phone(m.Flow.Protocol, m.Flow.Local); {
	case taken || m.Status != 0 || m.Method == sipua.ACK:
	case m.Method == sipua.INVITE:
		phone.Respond(m, sipua.Terminated)
	default:
		phone.Respond(m, sipua.OK)
	}
	return true
}

// enter gives a performance the messages of its circuit or its dialog.
func (s *stage) enter(p *performance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p.outgoing {
		s.dialogs[p.dialog.CallID], p.callIDs = p, append(p.callIDs, p.dialog.CallID)
	} else {
		s.circuits[p.circuit], p.claimed = p, true
	}
}

func (s *stage) leave(p *performance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p.gone = true
	for _, id := range p.callIDs {
		delete(s.dialogs, id)
	}
	if s.circuits[p.circuit] == p {
		delete(s.circuits, p.circuit)
	}
}
