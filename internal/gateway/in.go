package gateway

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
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

// buildIN builds a TCAP endpoint on each loop, and the leg on which switches ask us.
func (g *Gateway) buildIN() error {
	in := g.cfg.IN
	g.scf = scf.NewSide(scf.Options{
		Plan: g.plan, Calls: g.calls, Gate: g.gate, Send: g.sendUnitdata, Draining: g.Draining,
		LinkFailures: g.linkFailures.Load, Malformed: g.counter(inapProtocol), Log: g.log,
	})
	for i, l := range g.loops {
		g.endpoints[l] = tcap.NewEndpoint(tcap.Options{
			Clock: tcapClock{l}, Send: g.sendUnitdata, Index: i, Count: len(g.loops),
			Accept:       func(d *tcap.Dialogue) (tcap.Handler, tcap.Refusal) { return g.scf.Accept(l, d) },
			MaxDialogues: (in.MaxDialogues + len(g.loops) - 1) / len(g.loops), Malformed: g.counter(tcapProtocol),
		})
	}
	g.closers = append(g.closers, func() {
		if router := g.layout.Load().sccp; router != nil {
			router.Close()
		}
	})
	return nil
}

func (g *Gateway) sendUnitdata(u sccp.Unitdata) error {
	if router := g.layout.Load().sccp; router != nil {
		return router.Send(u)
	}
	return errors.New("the configuration no longer has a subsystem or an SCP")
}

type tcapClock struct{ loop *loop.Loop }

func (c tcapClock) After(d time.Duration, run func()) tcap.Timer { return c.loop.After(d, nil, run) }

// applySCCP keeps the router, and what it knows of other subsystems, unless its settings have changed.
func (g *Gateway) applySCCP(next, former *layout) {
	in := next.cfg.IN
	var ssns []sccp.SSN
	for _, s := range in.Subsystems {
		ssns = append(ssns, s.SSN)
	}
	for _, s := range in.SCPs {
		ssns = append(ssns, s.LocalSSN)
	}
	if next.dialogues = g.Census().Dialogues > 0; next.dialogues { // one may be at a subsystem that has been removed
		ssns = append(ssns, former.subsystems...)
	}
	switch next.subsystems = slices.Compact(slices.Sorted(slices.Values(ssns))); {
	case slices.Equal(next.subsystems, former.subsystems) && slices.Equal(in.Translations, former.cfg.IN.Translations):
		next.sccp = former.sccp
	case len(next.subsystems) > 0:
		next.sccp = g.newSCCP(in, next.subsystems)
	}
}

func (g *Gateway) newSCCP(in config.IN, subsystems []sccp.SSN) *sccp.Router {
	ss7 := g.cfg.SS7
	opts := sccp.Options{
		Codec: sccp.Codec{Format: ss7.Format}, PointCode: ss7.PointCode, Network: ss7.Network, Translations: in.Translations,
		Subsystems: subsystems, Send: g.send, Malformed: g.counter(sccpProtocol),
		Deliver: func(u sccp.Unitdata) {
			if laneOf(u) != loop.Opening || !g.scf.ShedsAtOnce(u) {
				g.enqueueTCAP(u)
			}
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
	return sccp.NewRouter(opts)
}

func (g *Gateway) enqueueTCAP(u sccp.Unitdata) {
	l := g.loops[tcap.Owner(u.Data, len(g.loops))]
	l.PushIn(laneOf(u), func() { g.endpoints[l].Receive(u) })
}

func (g *Gateway) applyTriggers(next *layout) {
	in := next.cfg.IN
	opts := scf.Settings{Subsystems: map[sccp.SSN]inap.Protocol{}, TemporaryConnection: in.TemporaryConnection, ActivityTest: in.ActivityTest}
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
				Name: t.To, Server: g.sip.ToServer(next.peers[t.To], t.Timeout), Anchor: t.Anchor, ContinueOnFailure: t.ContinueOnFailure,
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
	g.scf.Configure(opts)
}

func (g *Gateway) planSCPs(next, former *layout) error {
	in := next.cfg.IN
	announcements := map[int]call.Sound{}
	for id, path := range in.Announcements {
		sound, err := readWAV(path)
		if err != nil {
			return fmt.Errorf("%s: in: announcements: %d: %s: %w", next.cfg.Source.Place("in", "announcements", strconv.Itoa(id)), id, path, err)
		}
		announcements[id] = sound
	}
	next.scps = map[string]*ssf.SCP{}
	for _, s := range in.SCPs {
		local := sccp.Address{PointCode: g.cfg.SS7.PointCode, HasPointCode: true, SSN: s.LocalSSN}
		if title := in.GlobalTitle; title != "" && s.Address.RouteOnTitle {
			local = sccp.Address{Title: sccp.E164(title), RouteOnTitle: true, SSN: s.LocalSSN}
		}
		build := ssf.New
		same := func(old config.SCP) bool {
			return old.Name == s.Name && old.Address == s.Address && old.ServiceKey == s.ServiceKey
		}
		if old := former.scps[s.Name]; old != nil && slices.ContainsFunc(former.cfg.IN.SCPs, same) {
			build = old.With
		}
		next.scps[s.Name] = build(ssf.Options{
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
