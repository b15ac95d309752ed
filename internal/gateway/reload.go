package gateway

import (
	"errors"
	"strings"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/ssf"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/leg/voip"
	"github.com/tandem-gw/tandem/internal/route"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

const reloadFailed alarm.Kind = "reload-failed"

const reloadSubject = "configuration"

// A layout is the parts that a reload can change, as one configuration has them. Once it is in effect
// it is only read, so any goroutine may use it, and a call may keep what it has taken from it.
type layout struct {
	cfg *config.Config

	points    map[mtp3.PointCode]*point
	exchanges map[mtp3.PointCode]*trunk.Exchange
	trunks    map[string]*trunk.Trunk
	peers     map[string]*voip.Peer
	guard     *sipua.Guard
	scps      map[string]*ssf.SCP
	routes    *route.Table
	resolver  *enum.Resolver // nil without servers

	sccp       *sccp.Router // nil without subsystems
	subsystems []sccp.SSN
	dialogues  bool // some were open as it came into effect
}

// Config returns the configuration in effect, which the caller must not change.
func (g *Gateway) Config() *config.Config { return g.layout.Load().cfg }

// Reload reads the configuration again and puts it into effect. After an error, nothing has changed.
func (g *Gateway) Reload() error {
	if g.opts.Source == nil {
		return errors.New("this gateway has no configuration file to read again")
	}
	g.reloading.Lock()
	defer g.reloading.Unlock()
	if g.isClosed() || g.stopping.Load() {
		return errors.New("the gateway is stopping")
	}
	err := g.reload()
	g.alarms.Clear(reloadFailed, reloadSubject) // also after a failure, so that the alarm tells of the latest
	if err != nil {
		g.log.Error("reload refused", "error", err)
		first, _, _ := strings.Cut(err.Error(), "\n")
		g.alarms.Raise(reloadFailed, reloadSubject, "the earlier one stays in effect: "+first)
		return err
	}
	g.log.Info("reloaded")
	return nil
}

func (g *Gateway) reload() error {
	cfg, err := g.opts.Source()
	if err != nil {
		return err
	}
	if err := cfg.CanFollow(g.Config()); err != nil {
		return err
	}
	return g.configure(cfg)
}

// configure is the start as well as a reload. All that can fail comes before any change.
func (g *Gateway) configure(cfg *config.Config) error {
	next, former := &layout{cfg: cfg}, g.layout.Load()
	if err := g.claimCircuits(cfg); err != nil {
		return err
	}
	planPoints(next, former)
	planPeers(next, former)
	if err := g.planTrunks(next, former); err != nil {
		return err
	}
	if err := g.planSCPs(next, former); err != nil {
		return err
	}
	g.planRoutes(next)
	links, err := g.planLinks(cfg)
	if err == nil {
		err = g.commitBearers(next)
	}
	if err != nil {
		links.abandon()
		return err
	}
	g.apply(next, former)
	g.applyLinks(links, next, former)
	return nil
}

// apply readies the destinations before the routes that lead to them.
func (g *Gateway) apply(next, former *layout) {
	if g.opts.Level != nil {
		g.opts.Level.Set(next.cfg.Log.Level)
	}
	g.traces.SetNetwork(TraceNetwork(next.cfg))
	g.applyOverload(next.cfg.Overload)
	g.applyTrunks(next)
	g.applyPeers(next)
	g.restoreOrders(next, former)
	g.restoreCalls(next)
	g.mgcp.Start()
	g.applyENUM(next, former)
	g.applySCCP(next, former)

	g.layout.Store(next)
	g.arm()
	g.applyTriggers(next)
	g.applyPoints(next)
	if former.sccp != nil && former.sccp != next.sccp {
		former.sccp.Close()
	}
}
