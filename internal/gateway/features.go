package gateway

import (
	"crypto/x509"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/service/calendar"
	"github.com/tandem-gw/tandem/internal/service/cpl"
	"github.com/tandem-gw/tandem/internal/service/fetch"
	"github.com/tandem-gw/tandem/internal/service/notify"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/sipconv"
)

// buildFeatures gives a service's subscribers their scripts and calendars.
func (g *Gateway) buildFeatures(s *subscriber.Service, c config.Features) error {
	zone, err := time.LoadLocation(c.TimeZone)
	if err != nil {
		return err
	}
	web, mail := fetch.New(s.MayReach, g.opts.Web), g.buildMailer(s, c.Mail)
	scripts := cpl.Open(s, cpl.Options{Zone: zone, Web: web, Mail: mail, Cause: func(status uint16) call.CauseValue {
		return call.CauseValue(sipconv.CauseFor(sipconv.Status(status), "").Value)
	}})
	calendars := calendar.Open(s, calendar.Options{Zone: zone, Refresh: c.CalendarRefresh, Web: web, Mail: mail})
	g.closers = append(g.closers, scripts.Close, calendars.Close)
	s.Use(scripts, calendars)
	return nil
}

func (g *Gateway) buildMailer(s *subscriber.Service, c *config.Mail) *notify.Mailer {
	if c == nil {
		return nil
	}
	opts := notify.Options{
		Host: c.Host, Port: c.Port, Security: notify.Security(c.TLS), Username: c.Username, Password: c.Password, From: c.From, Dial: g.opts.Web,
	}
	if c.CA != "" {
		opts.Roots = x509.NewCertPool()
		opts.Roots.AppendCertsFromPEM([]byte(c.CA))
	}
	mailer := notify.Start(s.Env, opts)
	g.closers = append(g.closers, mailer.Close)
	return mailer
}
