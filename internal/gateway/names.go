package gateway

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/route"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

// serviceArmings bring the hosted services the calls that no route does.
func (g *Gateway) serviceArmings() []call.Arming {
	if len(g.cfg.Services) == 0 {
		return nil
	}
	names := &route.Names{}
	armed := []call.Arming{{Service: names, Points: call.AnalysedInfo}}
	for _, s := range g.cfg.Services {
		if people, ok := g.services[s.Name].(*subscriber.Service); ok {
			armed = append(armed, call.Arming{Service: screening{g, people}, Points: call.CollectedInfo})
		}
		if c, ok := g.services[s.Name].(call.Claimant); ok {
			names.Claimants = append(names.Claimants, c)
		}
	}
	return armed
}
