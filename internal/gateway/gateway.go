// Package gateway builds a running gateway from a configuration. It is the only package that knows
// both the configuration's shape and the parts that it describes.
package gateway

import (
	"context"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/bearer"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/lease"
	"github.com/tandem-gw/tandem/internal/leg/scf"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/leg/voip"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/internal/pump"
	"github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/internal/trace"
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
	// Pump saves CPU at the price of up to 2 ms of delay, which would slow a replay down.
	Pump bool
	// Source reads the configuration again, for Reload.
	Source func() (*config.Config, error)
	// Level is the log's, which is kept at the configuration's.
	Level *slog.LevelVar
	// Lapsed is needed with a lease, and must end the process.
	Lapsed func(why error)

	// These stand in for the real networks.
	Dial   func(ctx context.Context, link string) (sctp.Conn, error) // for the links that connect
	SIP    func(receive func(sipua.Flow, []byte)) sipua.Network
	Relay  call.Relay
	MGCP   bearer.Listen
	Lookup func(e164 string, done func([]enum.Target, error))
	Web    func(ctx context.Context, network, address string) (net.Conn, error) // for web services
	// Lossless says that the stand-in for SIP never repeats a message.
	Lossless bool
}

// A Gateway carries calls.
type Gateway struct {
	cfg    *config.Config // as at the start, so only for what a reload cannot change
	opts   Options
	log    *slog.Logger
	plan   sipconv.Plan
	alarms *alarm.Board
	traces *trace.Tracer
	meter  *admin.Meter

	adminURL string

	loops    []*loop.Loop
	gate     *overload.Gate
	pump     *pump.Pump // may be nil
	calls    *call.Model
	ss7      signalling
	services map[string]call.Service
	sip      *voip.Side
	sockets  *sipua.Sockets // nil if something stands in for them
	mgcp     *bearer.Control

	endpoints map[*loop.Loop]*tcap.Endpoint
	scf       *scf.Side

	layout    atomic.Pointer[layout]
	reloading sync.Mutex     // is held while the layout or a link's running changes
	arming    sync.Mutex     // is held while the call model is told of the layout and the drain
	ownsENUM  bool           // nothing stands in for it
	retiring  sync.WaitGroup // the resolvers of earlier layouts
	closed    chan struct{}

	// These are nil without Options.Store.
	store   *store.DB
	records *record.Book
	journal *journal.Journal

	unrestored map[uint64]*journal.Entry // until the first layout is in place
	lease      *lease.Lease              // nil unless one is configured
	surplus    *time.Timer               // looks for circuits to free; it changes under reloading
	vacating   bool                      // all are to be freed at Close

	activeLinks  atomic.Int32
	linkFailures atomic.Uint32
	stopping     atomic.Bool
	draining     atomic.Bool
	malformed    map[protocol]*atomic.Uint64

	starters []func() // run once every part is built
	closers  []func() // run in reverse
}

// Start builds a gateway that has no lease, and sets it running.
func Start(cfg *config.Config, opts Options) (*Gateway, error) {
	g, err := Prepare(cfg, opts)
	if err == nil {
		err = g.Begin()
	}
	if err != nil {
		return nil, err
	}
	return g, nil
}

// Prepare does as much of a start as a standby may. Either Begin or Close follows.
func Prepare(cfg *config.Config, opts Options) (*Gateway, error) {
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	g := &Gateway{
		cfg: cfg, opts: opts, log: opts.Log, plan: Plan(cfg.Numbering), alarms: alarm.NewBoard(opts.Log), meter: admin.NewMeter(),
		services:  map[string]call.Service{},
		endpoints: map[*loop.Loop]*tcap.Endpoint{},
		closed:    make(chan struct{}),
		malformed: newCounters(),
	}
	g.layout.Store(&layout{cfg: cfg})
	g.buildTracer()
	g.calls = call.NewModel(call.Options{VoiceTimeout: cfg.Media.Timeout, OnLeg: g.noteLeg, OnClue: g.traces.Clue, OnEnd: g.record})
	return g, g.build(g.checkTransports, g.standBy)
}

// Begin sets the gateway running. If it has a lease, that must have had its turn.
func (g *Gateway) Begin() error {
	err := g.build(
		g.buildRelay, g.buildLoops, g.buildGate, g.buildSIP, g.buildMGCP, g.buildSS7,
		g.buildStore, g.openJournal, g.buildServices, g.buildIN, g.buildENUM, g.buildAdmin,
		func() error { return g.configure(g.cfg) }, // last, since the neighbours hear of it
	)
	if err != nil {
		return err
	}
	for _, start := range g.starters {
		start()
	}
	return nil
}

// build closes the gateway if a step fails.
func (g *Gateway) build(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			g.Close()
			return err
		}
	}
	return nil
}

// Plan returns the numbering plan that a configuration describes.
func Plan(n config.Numbering) sipconv.Plan {
	return sipconv.Plan{
		CountryCode: n.CountryCode, AreaCode: n.AreaCode,
		NationalPrefix: n.NationalPrefix, InternationalPrefix: n.InternationalPrefix,
		MinSubscriberDigits: n.SubscriberDigits.First, MaxSubscriberDigits: n.SubscriberDigits.Last,
	}
}

// Shutdown releases every call and refuses new ones. It waits for the neighbours to confirm the
// releases, or for ctx to end, and then closes the gateway.
func (g *Gateway) Shutdown(ctx context.Context) {
	defer g.Close()
	g.stopping.Store(true)
	g.vacating = true
	g.keepDrain(false)
	g.log.Info("releasing calls", "calls", g.calls.Calls())
	g.calls.Close()
	g.await(ctx, func() bool { return g.Census().settled() })
}

// await gives the neighbours time to confirm releases.
func (g *Gateway) await(ctx context.Context, confirmed func() bool) {
	poll := time.NewTicker(10 * time.Millisecond)
	defer poll.Stop()
	for !confirmed() {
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
	g.reloading.Lock()
	if !g.isClosed() {
		close(g.closed)
	}
	g.reloading.Unlock()
	g.alarms.Close()
	for _, closer := range slices.Backward(g.closers) {
		closer()
	}
	g.closers = nil
}

func (g *Gateway) isClosed() bool {
	select {
	case <-g.closed:
		return true
	default:
		return false
	}
}

// AwaitLoops returns once every event loop has shown that it runs.
func (g *Gateway) AwaitLoops() {
	for _, l := range g.loops {
		l.Do(func() {})
	}
}

// Alarms holds what is wrong now.
func (g *Gateway) Alarms() *alarm.Board { return g.alarms }

// Ready reports whether the gateway can carry calls: a link is active, or it has none.
func (g *Gateway) Ready() bool {
	return !g.stopping.Load() && !g.Draining() && (g.activeLinks.Load() > 0 || len(g.Config().SS7.Links) == 0)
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
	for _, x := range g.layout.Load().exchanges {
		x.Census(&c.Circuits)
	}
	for _, l := range g.loops {
		l.Do(func() {
			c.Timers += l.Timers()
			c.Dialogues += g.endpoints[l].Dialogues()
		})
	}
	c.Connections, c.Held = g.mgcp.Connections(), g.scf.Held()
	return c
}

func (c Census) settled() bool {
	return c.Calls == 0 && c.Connections == 0 && c.Circuits.Busy == 0 && c.Circuits.Releasing == 0 && !c.SIP.Unsettled
}
