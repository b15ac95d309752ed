package bearer

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/isup"
)

// NewSwitched returns a trunk's bearer, which is of no use until it is given to SetTrunks.
func NewSwitched(opts TrunkOptions) *Switched {
	return &Switched{TrunkOptions: opts, endpoints: map[isup.CIC]*endpoint{}}
}

// SetTrunks puts new trunks in place of all that the control has, and is followed by Start. An
// endpoint keeps its condition and its call. One that is left out is forgotten when its call has
// ended, and so is a gateway. If a trunk is refused, it is returned, and nothing has changed.
func (c *Control) SetTrunks(trunks []*Switched) (refused *Switched, err error) {
	c.loop.Do(func() {
		for _, s := range trunks {
			if err = c.admit(s.Gateway); err != nil {
				refused = s
				c.closeUnused()
				return
			}
		}
		for _, g := range c.gateways {
			g.dropTrunks(trunks)
		}
		for _, s := range trunks {
			c.gatewayFor(s.Gateway).addTrunk(s)
		}
	})
	return refused, err
}

func (c *Control) admit(opts GatewayOptions) error {
	if g := c.gateways[opts.Remote]; g != nil && g.Local != opts.Local {
		return fmt.Errorf("bearer: local: the gateway at %s knows us as %s, and to change that needs a restart", g.Remote, g.Local)
	}
	return c.listen(opts.Local)
}

func (c *Control) gatewayFor(opts GatewayOptions) *tdmGateway {
	g := c.gateways[opts.Remote]
	if g == nil {
		g = newTDMGateway(c, c.ports[opts.Local].agent, opts)
		c.gateways[opts.Remote] = g
	}
	if g.GatewayOptions != opts {
		g.GatewayOptions = opts
		g.SetTimeout(opts.Timeout)
		g.beating.Stop()
		g.beating = nil
	}
	return g
}

func (g *tdmGateway) dropTrunks(successors []*Switched) {
	for _, old := range g.trunks {
		if !slices.ContainsFunc(successors, func(s *Switched) bool { return s.Name == old.Name }) {
			g.control.Alarms.Clear(endpointsDown, old.subject())
		}
	}
	g.trunks = nil
	for _, e := range g.endpoints {
		e.retired = true
	}
}

func (g *tdmGateway) addTrunk(s *Switched) {
	s.gateway, g.trunks = g, append(g.trunks, s)
	for i, cic := range s.Circuits {
		name := s.Endpoints[i]
		e := g.named[name]
		if e == nil {
			e = &endpoint{name: name, gateway: g}
			e.doubt()
			g.named[name], g.endpoints = e, append(g.endpoints, e)
		}
		s.endpoints[cic], e.retired = e, false
	}
}

// Start tells each trunk how all its circuits stand, and begins the audits that put new ones in service.
func (c *Control) Start() {
	c.loop.Do(func() {
		for _, g := range c.gateways {
			for _, s := range g.trunks {
				s.start()
			}
			if g.sweep() {
				g.start()
			}
		}
	})
}

func (g *tdmGateway) start() {
	for _, e := range g.endpoints {
		g.wake(e)
	}
	if g.settle(); g.beating == nil {
		g.beating = g.after(g.Heartbeat, g.beat)
	}
}

// sweep forgets the retired endpoints that are at rest, and reports whether the gateway is still of use.
func (g *tdmGateway) sweep() bool {
	g.endpoints = slices.DeleteFunc(g.endpoints, func(e *endpoint) bool {
		if !e.retired || e.wanted != nil || e.held != nil || e.busy {
			return false
		}
		e.timer.Stop()
		e.condition, e.auditDue = withdrawn, false
		delete(g.named, e.name)
		return true
	})
	if len(g.endpoints) > 0 {
		return true
	}
	g.beating.Stop()
	g.Close()
	g.control.Alarms.Clear(gatewayDown, g.subject())
	delete(g.control.gateways, g.Remote)
	g.control.closeUnused()
	return false
}

func (c *Control) closeUnused() {
	unused := maps.Clone(c.ports)
	for _, g := range c.gateways {
		delete(unused, g.Local)
	}
	for local, p := range unused {
		p.socket.Close()
		delete(c.ports, local)
	}
}
