package gateway

import (
	"maps"
	"slices"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/numbers"
)

func (g *Gateway) buildNumbers(c config.Numbers, env service.Env) (call.Service, error) {
	s, err := numbers.New(env, numbers.Options{
		CountryCode: g.plan.CountryCode, NationalPrefix: g.plan.NationalPrefix, InternationalPrefix: g.plan.InternationalPrefix,
		Operators: c.Operators, Address: g.sip.ToURI,
	})
	if err != nil {
		return nil, err
	}
	if g.closers = append(g.closers, s.Close); !c.Listen.IsValid() {
		return s, nil
	}
	server, err := enum.Serve(s.Zone(), enum.ServerOptions{Listen: c.Listen, Suffix: c.Suffix, TTL: c.TTL, Allow: c.Allow})
	if err != nil {
		return nil, err
	}
	env.Log.Info("answering ENUM", "address", server.Addr().String(), "suffix", c.Suffix)
	g.closers = append(g.closers, server.Close)
	return s, nil
}

// operatorTokens names the tokens that any table ties to an operator.
func operatorTokens(cfg *config.Config) (names []string) {
	for _, s := range cfg.Services {
		if table, ok := s.Settings.(config.Numbers); ok {
			names = slices.AppendSeq(names, maps.Keys(table.Operators))
		}
	}
	return names
}
