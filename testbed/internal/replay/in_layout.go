package replay

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	// never stands in for the gateway's timers: the capture decides how long each step takes.
	never = 365 * 24 * time.Hour
	// anyPhone is the peer for whatever has no other. No configuration can have such a name.
	anyPhone = "any phone"
)

// An inLayout is the gateway that stands in for a point's dialogues. It is an ITU one, with the usual
// subsystem numbers, so that Wireshark reads its messages whatever the capture's network was.
type inLayout struct {
	cfg    config.Config
	asking []askingRoute
}

// An askingRoute is a route with an SCP, and a phone whose calls may take it.
type askingRoute struct {
	route config.Route
	phone netip.AddrPort
	service
}

func newINLayout(s *inSurvey, own mtp3.PointCode, operator *config.Config) *inLayout {
	l := &inLayout{}
	l.cfg.SS7 = config.SS7{Format: mtp3.Bits14, PointCode: max(1, own&mtp3.Bits14.Max()), Network: s.network}
	l.cfg.SIP.Peers = []config.Peer{{Name: anyPhone, Trusted: true}}
	if operator == nil {
		l.serve(s.services)
	} else {
		l.adopt(operator)
	}
	rehouse(&l.cfg)
	in := &l.cfg.IN
	in.Subsystems = []config.Subsystem{{SSN: sim.INAPSubsystem, Protocol: inap.CS1}, {SSN: sim.CAPSubsystem, Protocol: inap.CAP2}}
	in.MaxDialogues, in.ActivityTest = 2*callsInTime, never
	for i := range in.Triggers {
		in.Triggers[i].Timeout, in.Triggers[i].MaxWait = never, never
	}
	for i := range in.SCPs {
		scp := &in.SCPs[i]
		scp.Address = sim.Address(l.neighbour(cmp.Or(scp.Address.PointCode, s.first)), scp.Protocol)
		scp.LocalSSN, scp.Timeout = scp.Address.SSN, never
	}
	l.findAskingRoutes()
	return l
}

// neighbour gives a captured point a code of 14 bits that is not the gateway's. Two may share one.
func (l *inLayout) neighbour(captured mtp3.PointCode) mtp3.PointCode {
	pc := max(1, captured&mtp3.Bits14.Max())
	if pc == l.cfg.SS7.PointCode {
		return pc%mtp3.Bits14.Max() + 1
	}
	return pc
}

// serve gives each service a trigger, and a phone whose route asks for it. There is no numbering
// plan, so that numbers cross as they are.
func (l *inLayout) serve(services []service) {
	const noAnswer = 30 * time.Second
	cfg := &l.cfg
	for i, s := range services {
		phone, scp := fmt.Sprintf("phone-%d", i), fmt.Sprintf("scp-%d", i)
		cfg.IN.Triggers = append(cfg.IN.Triggers, config.Trigger{ServiceKey: s.key, To: anyPhone, NoAnswer: noAnswer})
		cfg.IN.SCPs = append(cfg.IN.SCPs, config.SCP{Name: scp, Address: sim.Address(s.scp, s.protocol), Protocol: s.protocol, ServiceKey: s.key})
		cfg.SIP.Peers = append(cfg.SIP.Peers, config.Peer{Name: phone, Trusted: true})
		cfg.Routes = append(cfg.Routes, config.Route{From: phone, Ask: scp, To: []string{anyPhone}})
	}
}

// adopt takes what decides a dialogue's course from the operator's configuration. Phones stand in for
// its trunks, and for whatever ENUM would find.
func (l *inLayout) adopt(c *config.Config) {
	cfg := &l.cfg
	cfg.Numbering = c.Numbering
	cfg.IN = config.IN{
		Triggers: slices.Clone(c.IN.Triggers), SCPs: slices.Clone(c.IN.SCPs),
		RoutingNumbers: c.IN.RoutingNumbers, TemporaryConnection: c.IN.TemporaryConnection,
	}
	cfg.SIP.Peers, cfg.SIP.Groups = append(cfg.SIP.Peers, c.SIP.Peers...), c.SIP.Groups
	for _, t := range c.Trunks {
		cfg.SIP.Peers = append(cfg.SIP.Peers, config.Peer{Name: t.Name, Trusted: true})
	}
	for _, r := range c.Routes {
		r.To = slices.Clone(r.To)
		if i := slices.Index(r.To, config.TargetENUM); i >= 0 {
			r.To[i] = anyPhone
		}
		cfg.Routes = append(cfg.Routes, r)
	}
}

func (l *inLayout) findAskingRoutes() {
	phones, services := map[string]netip.AddrPort{}, map[string]service{}
	for _, p := range l.cfg.SIP.Peers {
		phones[p.Name] = addressOf(p)
	}
	for _, s := range l.cfg.IN.SCPs {
		services[s.Name] = service{s.Address.PointCode, s.Protocol, s.ServiceKey}
	}
	for _, r := range l.cfg.Routes {
		if r.Ask != "" {
			l.asking = append(l.asking, askingRoute{r, phones[cmp.Or(r.From, anyPhone)], services[r.Ask]})
		}
	}
}

// phoneFor returns the phone whose call to a number comes nearest to asking for a service. Which route
// the call takes is still the gateway's business.
func (l *inLayout) phoneFor(number string, wanted service) netip.AddrPort {
	phone, best := addressOf(l.cfg.SIP.Peers[0]), -1
	for _, r := range l.asking {
		if likeness := r.likeness(wanted); likeness > best && len(r.route.PrefixesOf(number)) > 0 {
			phone, best = r.phone, likeness
		}
	}
	return phone
}

func (s service) likeness(other service) (score int) {
	for _, same := range [...]bool{s.key == other.key, s.protocol.IsCAP() == other.protocol.IsCAP(), s.protocol == other.protocol, s.scp == other.scp} {
		if score *= 2; same {
			score++
		}
	}
	return score
}
