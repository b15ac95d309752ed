// Package gateway builds a running gateway from a configuration. It is the only package that knows
// both the configuration's shape and the parts that it describes.
package gateway

import (
	"context"
	"log/slog"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/bearer"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/scf"
	"github.com/tandem-gw/tandem/internal/leg/ssf"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/leg/voip"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/internal/trace"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/sipconv"
)

// Options are what a gateway needs besides its configuration. Each may be left out.
type Options struct {
	Log *slog.Logger
	Tap tap.Tap
	// OnLeg and OnEnd follow calls, as in call.Options.
	OnLeg func(id call.ID, party call.Party, calling bool)
	OnEnd func(call.Record)
	// Store opens the store and keeps records. Without it, the gateway makes no file.
	Store bool
	// Source reads the configuration again, for Reload.
	Source func() (*config.Config, error)

	// These stand in for the real networks.
	Dial   func(ctx context.Context, link string) (sctp.Conn, error) // for the links that connect
	SIP    func(receive func(sipua.Flow, []byte)) sipua.Network
	Relay  call.Relay
	MGCP   bearer.Listen
	Lookup func(e164 string, done func([]enum.Target, error))
	// Lossless says that the stand-in for SIP never repeats a message.
	Lossless bool
}

// A Gateway carries calls.
type Gateway struct {
	cfg    *config.Config
	opts   Options
	log    *slog.Logger
	plan   sipconv.Plan
	alarms *alarm.Board
	traces *trace.Tracer
	meter  *admin.Meter

	adminURL string

	loops        []*loop.Loop
	calls        *call.Model
	destinations map[string]call.Destination
	points       map[mtp3.PointCode]*point
	ss7          signalling
	exchanges    []*trunk.Exchange
	peers        map[string]*voip.Peer
	services     map[string]call.Service
	sip          *voip.Side
	sockets      *sipua.Sockets  // nil if something stands in for them
	mgcp         *bearer.Control // nil unless a trunk needs it

	// These are nil or empty without the section in.
	sccp      *sccp.Router
	endpoints map[*loop.Loop]*tcap.Endpoint
	scf       *scf.Side
	scps      map[string]*ssf.SCP

	// These are nil without Options.Store.
	store   *store.DB
	records *record.Book

	activeLinks atomic.Int32
	stopping    atomic.Bool
	draining    atomic.Bool
	malformed   map[protocol]*atomic.Uint64

	starters []func() // run once every part is built
	closers  []func() // run in reverse
}

// Start builds a gateway and sets it running.
func Start(cfg *config.Config, opts Options) (*Gateway, error) {
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	g := &Gateway{
		cfg: cfg, opts: opts, log: opts.Log, plan: Plan(cfg.Numbering), alarms: alarm.NewBoard(opts.Log), meter: admin.NewMeter(),
		destinations: map[string]call.Destination{},
		points:       map[mtp3.PointCode]*point{},
		peers:        map[string]*voip.Peer{},
		services:     map[string]call.Service{},
		endpoints:    map[*loop.Loop]*tcap.Endpoint{},
		scps:         map[string]*ssf.SCP{},
		malformed:    newCounters(),
	}
	g.buildTracer()
	g.calls = call.NewModel(call.Options{VoiceTimeout: cfg.Media.Timeout, OnLeg: g.noteLeg, OnClue: g.traces.Clue, OnEnd: g.record})
	for _, build := range []func() error{
		g.buildRelay, g.buildLoops, g.buildSIP, g.buildSS7, g.buildStore, g.buildServices, g.buildIN, g.buildRoutes, g.buildAdmin,
	} {
		if err := build(); err != nil {
			g.Close()
			return nil, err
		}
	}
	for _, start := range g.starters {
		start()
	}
	return g, nil
}

// Plan returns the numbering plan that a configuration describes.
func Plan(n config.Numbering) sipconv.Plan {
	return sipconv.Plan{
		CountryCode: n.CountryCode, AreaCode: n.AreaCode,
		NationalPrefix: n.NationalPrefix, InternationalPrefix: n.InternationalPrefix,
		MinSubscriberDigits: n.SubscriberDigits.First, MaxSubscriberDigits: n.SubscriberDigits.Last,
	}
}

func (g *Gateway) buildLoops() error {
	for range runtime.GOMAXPROCS(0) {
		l := loop.New(g.log)
		g.loops = append(g.loops, l)
		g.closers = append(g.closers, l.Close)
	}
	return nil
}

// Shutdown releases every call and refuses new ones. It waits for the neighbours to confirm the
// releases, or for ctx to end, and then closes the gateway.
func (g *Gateway) Shutdown(ctx context.Context) {
	defer g.Close()
	g.stopping.Store(true)
	g.log.Info("releasing calls", "calls", g.calls.Calls())
	g.calls.Close()
	poll := time.NewTicker(10 * time.Millisecond)
	defer poll.Stop()
	for !g.Census().settled() {
		select {
		case <-poll.C:
		case <-ctx.Done():
			g.log.Warn("stopping before every release was confirmed")
			return
		}
	}
}

// Close stops the gateway, with no word to the parties of its calls.
func (g *Gateway) Close() {
	for _, closer := range slices.Backward(g.closers) {
		closer()
	}
	g.closers = nil
}

// Ready reports whether the gateway can carry calls: a link is active, or it has none.
func (g *Gateway) Ready() bool {
	return !g.stopping.Load() && !g.Draining() && (g.activeLinks.Load() > 0 || len(g.cfg.SS7.Links) == 0)
}

// A Census counts what a gateway holds.
type Census struct {
	Calls     int
	Circuits  trunk.Census
	SIP       voip.Census
	Ports     int
	Dialogues int // of TCAP
	Held      int // tokens and routing numbers
	Timers    int

	Connections int // in TDM gateways
}

// Census takes each count on the loop that owns it.
func (g *Gateway) Census() Census {
	c := Census{Calls: g.calls.Calls(), SIP: g.sip.Census(), Ports: g.opts.Relay.Ports()}
	for _, x := range g.exchanges {
		x.Census(&c.Circuits)
	}
	for _, l := range g.loops {
		l.Do(func() {
			if c.Timers += l.Timers(); g.scf != nil {
				c.Dialogues += g.endpoints[l].Dialogues()
			}
		})
	}
	if g.mgcp != nil {
		c.Connections = g.mgcp.Connections()
	}
	if g.scf != nil {
		c.Held = g.scf.Held()
	}
	return c
}

func (c Census) settled() bool {
	return c.Calls == 0 && c.Connections == 0 && c.Circuits.Busy == 0 && c.Circuits.Releasing == 0 && !c.SIP.Unsettled
}
