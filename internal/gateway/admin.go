package gateway

import (
	"crypto/tls"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/admin"
)

func (g *Gateway) buildAdmin() error {
	cfg := g.cfg.Admin
	if !cfg.Listen.IsValid() {
		return nil
	}
	var certificate func() *tls.Certificate
	if cfg.Certificate != nil {
		certificate = func() *tls.Certificate { return g.Config().Admin.Certificate }
	}
	server, err := admin.Listen(admin.Options{
		Listen: cfg.Listen, Certificate: certificate, Node: g.Node(), Log: g.log,
		Gateway: operated{g}, Calls: g.calls, Alarms: g.alarms, Traces: g.traces, Meter: g.meter,
		Store: g.store, Records: g.records, Services: g.services, Number: g.readNumber,
	})
	if err != nil {
		return err
	}
	g.adminURL, g.closers = server.URL(), append(g.closers, server.Close)
	return nil
}

// AdminURL is where the console and the API are, as the address was bound. It is empty if there is none.
func (g *Gateway) AdminURL() string { return g.adminURL }

// lookup is ENUM's, with its metrics.
func (g *Gateway) lookup(e164 string, done func([]enum.Target, error)) {
	asked := time.Now()
	g.opts.Lookup(e164, func(targets []enum.Target, err error) {
		g.meter.Lookup(time.Since(asked), len(targets), err)
		done(targets, err)
	})
}
