package gateway

import (
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/service"
)

func (g *Gateway) buildServices() error {
	for _, s := range g.cfg.Services {
		built, err := g.buildService(s, g.serviceEnv(s.Name))
		if err != nil {
			return fmt.Errorf("service %q: %w", s.Name, err)
		}
		g.services[s.Name] = built
	}
	return nil
}

func (g *Gateway) buildService(s config.Service, env service.Env) (call.Service, error) {
	switch settings := s.Settings.(type) {
	case config.GIN:
		return g.buildGIN(settings, env), nil
	case config.Numbers:
		return g.buildNumbers(settings, env)
	case config.Voting:
		return g.buildVoting(settings, env)
	case config.Subscribers:
		return g.buildSubscribers(settings, env)
	default:
		return nil, fmt.Errorf("type %T is not built", s.Settings)
	}
}

// Service returns a hosted service, or nil if none has the name.
func (g *Gateway) Service(name string) call.Service { return g.services[name] }

func (g *Gateway) serviceEnv(name string) service.Env {
	return service.Env{
		Name: name, Store: g.store, Log: g.log.With("service", name), Alarms: g.alarms, Number: g.readNumber,
		Target: func(uri string) (call.Target, bool) {
			number, isNumber := g.readNumber(uri)
			destination, isAddress := g.sip.ToURI(uri)
			if isNumber && (!isAddress || strings.Contains(uri, ":+") || strings.Contains(strings.ToLower(uri), ";user=phone")) {
				return call.Onward(name, number), true
			}
			return call.Target{Destination: destination, Called: number}, isAddress
		},
	}
}

func (g *Gateway) readNumber(text string) (call.Number, bool) {
	if !strings.Contains(text, ":") {
		text = "tel:" + text
	}
	s, ok := g.plan.ParseURI(text)
	return convert.Number(s.Number), ok
}
