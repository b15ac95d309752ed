package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/transfer"
	"github.com/tandem-gw/tandem/sigtran/m2pa"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

var transports = map[config.LinkTransport]sctp.Transport{config.LinkSCTP: sctp.Native, config.LinkSCTPUDP: sctp.UDP, config.LinkTCP: sctp.TCP}

// signalling is the gateway's side of the SS7 network, below its user parts.
type signalling struct {
	router    *transfer.Router
	links     []*link
	sets      []*m2pa.LinkSet
	listeners listeners
	closing   atomic.Bool
}

// A link is a configured one, which can be stopped and started by itself.
type link struct {
	config.Link
	log *slog.Logger

	adapter adapter
	way     *transfer.Way // shared by the links of an M2PA set
	server  *m3ua.Server  // shared by those of an application server
	set     *m2pa.LinkSet

	sent, received, malformed, failures atomic.Uint64

	watch linkWatch

	control sync.Mutex // is held while the link starts or stops
	halt    func()     // nil while it is stopped
}

// An adapter is a link of either protocol.
type adapter interface {
	Connect(context.Context, func(context.Context) (sctp.Conn, error))
	Serve(context.Context, sctp.Listener)
	State() (mtp3.LinkState, netip.AddrPort)
}

func (g *Gateway) buildSS7() error {
	g.buildPoints()
	if err := g.buildTrunks(); err != nil {
		return err
	}
	g.closers = append(g.closers, g.closeLinks)
	for _, cfg := range g.cfg.SS7.Links {
		g.ss7.links = append(g.ss7.links, g.newLink(cfg))
	}
	for _, k := range g.cfg.SS7.Relay {
		key := transfer.Key{Destination: k.Destination, Origins: k.Origins, Services: k.Services, Circuits: k.Circuits}
		for _, name := range k.To {
			key.To = append(key.To, g.link(name).way)
		}
		g.ss7.router.AddKey(key)
	}
	built := make(chan struct{})
	g.starters = append(g.starters, func() { close(built) }, g.watchPoints)
	for _, l := range g.ss7.links {
		if err := g.startLink(l, built); err != nil {
			return err
		}
	}
	return nil
}

func (g *Gateway) closeLinks() {
	g.ss7.closing.Store(true)
	var stopping sync.WaitGroup
	for _, l := range g.ss7.links {
		stopping.Go(l.stop)
	}
	stopping.Wait()
	for _, set := range g.ss7.sets {
		set.Close()
	}
}

// link returns nil if none has the name.
func (g *Gateway) link(name string) *link {
	return g.findLink(func(l config.Link) bool { return l.Name == name })
}

func (g *Gateway) findLink(wanted func(config.Link) bool) *link {
	if i := slices.IndexFunc(g.ss7.links, func(l *link) bool { return wanted(l.Link) }); i >= 0 {
		return g.ss7.links[i]
	}
	return nil
}

// ErrNoLink means that no link has the name given.
var ErrNoLink = errors.New("there is no such link")

// StopLink takes a link down in good order, and raises no alarm for it. Its traffic moves to the
// others.
func (g *Gateway) StopLink(name string) error {
	l := g.link(name)
	if l == nil {
		return fmt.Errorf("link %q: %w", name, ErrNoLink)
	}
	l.stop()
	g.relieve(l)
	return nil
}

// StartLink starts a link that was stopped, and does nothing to one that runs.
func (g *Gateway) StartLink(name string) error {
	l := g.link(name)
	if l == nil {
		return fmt.Errorf("link %q: %w", name, ErrNoLink)
	}
	now := make(chan struct{})
	close(now)
	return g.startLink(l, now)
}

// startLink takes the link's socket at once, so that a fault is reported; the link runs on a signal.
func (g *Gateway) startLink(l *link, signal <-chan struct{}) error {
	l.control.Lock()
	defer l.control.Unlock()
	if l.halt != nil || g.ss7.closing.Load() {
		return nil
	}
	run, err := g.openLink(l)
	if err != nil {
		return fmt.Errorf("link %q: %w", l.Name, err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	g.beginWatch(l)
	running.Go(func() {
		select {
		case <-signal:
		case <-ctx.Done():
		}
		run(ctx)
	})
	l.halt = func() {
		g.endWatch(l)
		cancel()
		running.Wait()
	}
	return nil
}

func (l *link) stop() {
	l.control.Lock()
	defer l.control.Unlock()
	if l.halt != nil {
		l.halt()
		l.halt = nil
	}
}

// openLink returns the function that runs the link.
func (g *Gateway) openLink(l *link) (func(context.Context), error) {
	opts := sctp.Options{
		Transport: transports[l.Transport], Local: l.Local, MoreLocal: l.MoreOwn, MoreRemote: l.MoreFar,
		UDPPort: l.UDPPort, PeerUDPPort: l.PeerUDPPort, PPID: m3ua.PPID, Log: l.log,
	}
	if l.Protocol == config.M2PA {
		opts.PPID, opts.Streams = m2pa.PPID, m2pa.Streams
	}
	if err := sctp.Check(opts.Transport); err != nil {
		return nil, err
	}
	if !l.Connect.IsValid() {
		listener, err := g.ss7.listeners.open(l.Link, opts)
		return func(ctx context.Context) { l.adapter.Serve(ctx, listener) }, err
	}
	dial := func(ctx context.Context) (sctp.Conn, error) {
		if g.opts.Dial != nil {
			return g.opts.Dial(ctx, l.Name)
		}
		return sctp.Dial(ctx, l.Connect, opts)
	}
	return func(ctx context.Context) { l.adapter.Connect(ctx, dial) }, nil
}

// A LinkStatus is how one link is doing.
type LinkStatus struct {
	Name     string
	Protocol config.LinkProtocol
	Stopped  bool // by StopLink
	State    mtp3.LinkState
	Peer     netip.AddrPort   // unset while it is down
	Reaches  []mtp3.PointCode // those that it leads to now

	Sent, Received uint64 // messages of every kind
	Malformed      uint64 // of those received
	Failures       uint64 // how often it has stopped being active
	// The links of an M2PA set have these in common.
	transfer.Counts
}

// Links returns the status of each, in the order of the configuration.
func (g *Gateway) Links() []LinkStatus {
	var all []LinkStatus
	for _, l := range g.ss7.links {
		s := LinkStatus{
			Name: l.Name, Protocol: l.Protocol, Stopped: !l.watch.running(),
			Sent: l.sent.Load(), Received: l.received.Load(), Malformed: l.malformed.Load(), Failures: l.failures.Load(),
		}
		s.State, s.Peer = l.adapter.State()
		if s.Reaches, s.Counts = l.way.Status(); s.State != mtp3.LinkActive {
			s.Reaches = nil
		}
		all = append(all, s)
	}
	return all
}
