package gateway

import (
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/gin"
)

func (g *Gateway) buildGIN(c config.GIN, env service.Env) *gin.Service {
	opts := gin.Options{
		URL: c.URL, Format: gin.JSON{}, Token: c.Token, Trusted: c.Trusted,
		Timeout: c.Timeout, NoAnswer: c.NoAnswer, ContinueOnFailure: c.ContinueOnFailure, Dial: g.opts.Web,
	}
	if c.SOAP {
		opts.Format = gin.SOAP{}
	}
	s := gin.New(env, opts)
	g.closers = append(g.closers, s.Close)
	return s
}
