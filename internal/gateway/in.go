package gateway

import (
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/leg/scf"
	"github.com/tandem-gw/tandem/internal/leg/ssf"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/route"
	"github.com/tandem-gw/tandem/internal/service/ipscp"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// buildIN builds SCCP, a TCAP endpoint on each loop, and the two legs that use them.
func (g *Gateway) buildIN() error {
	in := g.cfg.IN
	if len(in.Subsystems)+len(in.SCPs) == 0 {
		return nil
	}
	g.buildSCCP()
	g.buildSCF()
	for i, l := range g.loops {
		g.endpoints[l] = tcap.NewEndpoint(tcap.Options{
			Clock: tcapClock{l}, Send: g.sccp.Send, Index: i, Count: len(g.loops),
			Accept:       func(d *tcap.Dialogue) (tcap.Handler, tcap.Refusal) { return g.scf.Accept(l, d) },
			MaxDialogues: (in.MaxDialogues + len(g.loops) - 1) / len(g.loops), Malformed: g.counter(tcapProtocol),
		})
	}
	return g.buildSCPs()
}

type tcapClock struct{ loop *loop.Loop }

func (c tcapClock) After(d time.Duration, run func()) tcap.Timer { return c.loop.After(d, nil, run) }

func (g *Gateway) buildSCCP() {
	ss7, in := g.cfg.SS7, g.cfg.IN
	opts := sccp.Options{
		Codec: sccp.Codec{Format: ss7.Format}, PointCode: ss7.PointCode, Network: ss7.Network, Translations: in.Translations,
		Send: g.send, Malformed: g.counter(sccpProtocol),
		Deliver: func(u sccp.Unitdata) {
			l := g.loops[tcap.Owner(u.Data, len(g.loops))]
			l.Push(func() { g.endpoints[l].Receive(u) })
		},
		Returned: func(u sccp.Unitdata, cause sccp.ReturnCause) {
			g.log.Warn("the network returned a message of ours", "to", u.Called.String(), "cause", cause)
			l := g.loops[tcap.OwnerOfReturned(u.Data, len(g.loops))]
			l.Post(nil, func() { g.endpoints[l].Returned(u) })
		},
	}
	if ss7.Variant == isup.ANSI {
		opts.Variant = sccp.ANSI
	}
	if in.GlobalTitle != "" {
		opts.Title = sccp.E164(in.GlobalTitle)
	}
	for _, s := range in.Subsystems {
		opts.Subsystems = append(opts.Subsystems, s.SSN)
	}
	for _, s := range in.SCPs {
		if !slices.Contains(opts.Subsystems, s.LocalSSN) {
			opts.Subsystems = append(opts.Subsystems, s.LocalSSN)
		}
	}
	g.sccp = sccp.NewRouter(opts)
	g.closers = append(g.closers, g.sccp.Close)
}

func (g *Gateway) buildSCF() {
	in := g.cfg.IN
	opts := scf.Options{
		Subsystems: map[sccp.SSN]inap.Protocol{}, TemporaryConnection: in.TemporaryConnection, ActivityTest: in.ActivityTest,
		Plan: g.plan, Calls: g.calls, Malformed: g.counter(inapProtocol), Log: g.log,
	}
	for _, s := range in.Subsystems {
		opts.Subsystems[s.SSN] = s.Protocol
	}
	for _, text := range in.RoutingNumbers {
		number := convert.ISUPNumber(call.ParseNumber(text, call.Unknown))
		opts.RoutingNumbers = append(opts.RoutingNumbers, convert.Number(g.plan.Globalize(number)))
	}
	for _, t := range in.Triggers {
		service, hosted := g.services[t.To]
		if !hosted {
			service = &ipscp.Service{
				Name: t.To, Server: g.sip.ToServer(g.peers[t.To], t.Timeout), Anchor: t.Anchor, ContinueOnFailure: t.ContinueOnFailure,
			}
		}
		arm := []call.Arming{
			{Service: route.InSwitch{}, Points: call.AnalysedInfo, For: call.ThisAttempt},
			{Service: service, Points: call.AnalysedInfo},
		}
		opts.Triggers = append(opts.Triggers, scf.Trigger{
			ServiceKey: t.ServiceKey, Prefix: t.Prefix, Arm: arm, ContinueOnFailure: t.ContinueOnFailure,
			Timeout: t.Timeout, MaxWait: t.MaxWait, NoAnswer: t.NoAnswer,
		})
	}
	g.scf = scf.NewSide(opts)
}

func (g *Gateway) buildSCPs() error {
	announcements := map[int]call.Sound{}
	for id, path := range g.cfg.IN.Announcements {
		sound, err := readWAV(path)
		if err != nil {
			return fmt.Errorf("in: announcements: %d: %s: %w", id, path, err)
		}
		announcements[id] = sound
	}
	for _, s := range g.cfg.IN.SCPs {
		local := sccp.Address{PointCode: g.cfg.SS7.PointCode, HasPointCode: true, SSN: s.LocalSSN}
		if title := g.cfg.IN.GlobalTitle; title != "" && s.Address.RouteOnTitle {
			local = sccp.Address{Title: sccp.E164(title), RouteOnTitle: true, SSN: s.LocalSSN}
		}
		g.scps[s.Name] = ssf.New(ssf.Options{
			Name: s.Name, Protocol: s.Protocol, Local: local, Remote: s.Address, ServiceKey: s.ServiceKey,
			Timeout: s.Timeout, ContinueOnFailure: s.ContinueOnFailure, Plan: g.plan, Announcements: announcements,
			Endpoint: func(l *loop.Loop) *tcap.Endpoint { return g.endpoints[l] }, Malformed: g.counter(inapProtocol), Log: g.log,
		})
	}
	return nil
}

func readWAV(path string) (*media.Sound, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return media.ReadWAV(file)
}
