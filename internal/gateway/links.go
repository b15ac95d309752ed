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
	"time"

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
	links     atomic.Pointer[[]*link]
	listeners listeners
	grace     *time.Timer // until the destinations should be up
}

// A link is a configured one, which can be stopped and started by itself.
type link struct {
	config.Link // as it was made: a reload may have changed its Reaches since
	reaches     atomic.Pointer[[]mtp3.PointCode]
	log         *slog.Logger

	adapter adapter
	way     *transfer.Way // shared by the links of an M2PA set
	server  *m3ua.Server  // shared by those of an application server
	set     *m2pa.LinkSet

	sent, received, malformed, failures atomic.Uint64

	watch linkWatch

	// These change under Gateway.reloading.
	door sctp.Listener // from open until start, if it listens
	halt func()        // nil while it is stopped
}

// An adapter is a link of either protocol.
type adapter interface {
	Connect(context.Context, func(context.Context) (sctp.Conn, error))
	Serve(context.Context, sctp.Listener)
	State() (mtp3.LinkState, netip.AddrPort)
}

func (g *Gateway) buildSS7() error {
	ss7 := g.cfg.SS7
	g.ss7.router = transfer.NewRouter(transfer.Options{
		PointCode: ss7.PointCode, Network: ss7.Network, Variant: ss7.Variant,
		Deliver: g.deliver, OnReach: g.setReach, OnTrouble: g.noteTrouble,
	})
	g.ss7.grace = time.AfterFunc(startGrace, g.reviewPoints)
	g.closers = append(g.closers, func() {
		g.ss7.grace.Stop()
		stopLinks(g.links())
		for _, l := range g.links() {
			l.closeSet()
		}
	})
	return nil
}

// links returns those in effect, in the order of the configuration.
func (g *Gateway) links() []*link {
	if links := g.ss7.links.Load(); links != nil {
		return *links
	}
	return nil
}

// linkNamed returns nil if none has the name.
func linkNamed(links []*link, name string) *link {
	if i := slices.IndexFunc(links, func(l *link) bool { return l.Name == name }); i >= 0 {
		return links[i]
	}
	return nil
}

// ErrNoLink means that no link has the name given.
var ErrNoLink = errors.New("there is no such link")

// StopLink takes a link down in good order, and raises no alarm for it. Its traffic moves to the
// others.
func (g *Gateway) StopLink(name string) error {
	return g.controlLink(name, func(l *link) error {
		l.stop()
		g.relieve(l)
		return nil
	})
}

// StartLink starts a link that was stopped, and does nothing to one that runs.
func (g *Gateway) StartLink(name string) error {
	return g.controlLink(name, func(l *link) error {
		if l.halt != nil {
			return nil
		}
		if err := g.openLink(l); err != nil {
			return err
		}
		g.startLink(l)
		return nil
	})
}

func (g *Gateway) controlLink(name string, order func(*link) error) (err error) {
	g.reloading.Lock()
	defer g.reloading.Unlock()
	if l := linkNamed(g.links(), name); l == nil {
		err = ErrNoLink
	} else if !g.isClosed() {
		err = order(l)
	}
	if err != nil {
		return fmt.Errorf("link %q: %w", name, err)
	}
	return nil
}

// checkTransports stops a start that no link could follow, before it has made any file.
func (g *Gateway) checkTransports() error {
	for _, l := range g.cfg.SS7.Links {
		if err := sctp.Check(transports[l.Transport]); err != nil {
			return fmt.Errorf("link %q: %w", l.Name, err)
		}
	}
	return nil
}

// openLink does the part of a start that can fail.
func (g *Gateway) openLink(l *link) (err error) {
	opts := l.socketOptions()
	if err = sctp.Check(opts.Transport); err == nil && !l.Connect.IsValid() {
		l.door, err = g.ss7.listeners.open(l.Link, opts)
	}
	return err
}

func (l *link) socketOptions() sctp.Options {
	opts := sctp.Options{
		Transport: transports[l.Transport], Local: l.Local, MoreLocal: l.MoreOwn, MoreRemote: l.MoreFar,
		UDPPort: l.UDPPort, PeerUDPPort: l.PeerUDPPort, PPID: m3ua.PPID, Log: l.log,
	}
	if l.Protocol == config.M2PA {
		opts.PPID, opts.Streams = m2pa.PPID, m2pa.Streams
	}
	return opts
}

// startLink follows openLink.
func (g *Gateway) startLink(l *link) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	g.beginWatch(l)
	if door := l.door; door != nil {
		running.Go(func() { l.adapter.Serve(ctx, adoptingListener{door, g, l}) })
	} else {
		running.Go(func() { l.adapter.Connect(ctx, g.dialler(l)) })
	}
	l.door, l.halt = nil, func() {
		g.endWatch(l)
		cancel()
		running.Wait()
	}
}

func (g *Gateway) dialler(l *link) func(context.Context) (sctp.Conn, error) {
	return func(ctx context.Context) (sctp.Conn, error) {
		if g.opts.Dial != nil {
			return g.opts.Dial(ctx, l.Name)
		}
		conn, err := sctp.Dial(ctx, l.Connect, l.socketOptions())
		if err != nil {
			return nil, err
		}
		return g.adoptLink(l, conn), nil
	}
}

func (l *link) stop() {
	if l.halt != nil {
		l.halt()
		l.halt = nil
	}
}

// stopLinks lets them say their goodbyes at the same time.
func stopLinks(links []*link) {
	var stopping sync.WaitGroup
	for _, l := range links {
		stopping.Go(l.stop)
	}
	stopping.Wait()
}

func (l *link) closeSet() {
	if l.set != nil {
		l.set.Close()
	}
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
	for _, l := range g.links() {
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
