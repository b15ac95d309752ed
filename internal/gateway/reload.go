package gateway

import (
	"errors"

	"github.com/tandem-gw/tandem/internal/config"
)

// Reload reads the configuration again and puts it into effect. After an error, nothing has changed.
func (g *Gateway) Reload() error {
	return errors.New("this gateway cannot be reloaded")
}

// Config returns the configuration in effect, which the caller must not change.
func (g *Gateway) Config() *config.Config { return g.cfg }

// Drain starts or stops refusing new calls. Those in progress go on.
func (g *Gateway) Drain(on bool) { g.draining.Store(on) }

// Draining reports whether new calls are refused.
func (g *Gateway) Draining() bool { return g.draining.Load() }
