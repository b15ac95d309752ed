package gateway

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/route"
)

// serviceArmings bring the hosted services the calls that no route does.
func (g *Gateway) serviceArmings() []call.Arming {
	if len(g.cfg.Services) == 0 {
		return nil
	}
	names := &route.Names{}
	for _, s := range g.cfg.Services {
		if c, ok := g.services[s.Name].(call.Claimant); ok {
			names.Claimants = append(names.Claimants, c)
		}
	}
	return []call.Arming{{Service: names, Points: call.AnalysedInfo}}
}
