package gin

import (
	"fmt"
	"net/url"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
)

// AlarmDown stands from a failed request until one succeeds.
const AlarmDown alarm.Kind = "web-service-down"

// A Status says how a web service has fared since the gateway started.
type Status struct {
	Host      string    `json:"host"` // the rest of its URL may hold a secret
	Requests  uint64    `json:"requests"`
	Failures  uint64    `json:"failures"`
	InFlight  int       `json:"in_flight"`
	LastAsked time.Time `json:"last_asked,omitzero"`
	Failure   string    `json:"failure,omitzero" doc:"Why the last request failed, if it did"`
}

// Status may be called from any goroutine.
func (s *Service) Status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := s.status
	if u, err := url.Parse(s.opts.URL); err == nil {
		status.Host = u.Host
	}
	status.InFlight = len(s.slots)
	return status
}

// note takes each request's outcome.
func (s *Service) note(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	subject := fmt.Sprintf("service %q", s.env.Name)
	s.status.Requests++
	s.status.LastAsked, s.status.Failure = time.Now(), ""
	if err == nil {
		s.env.Alarms.Clear(AlarmDown, subject)
		return
	}
	s.status.Failures++
	s.status.Failure = err.Error()
	s.env.Log.Warn("a web service failed", "error", err)
	s.env.Alarms.Raise(AlarmDown, subject, "calls get their on_failure: "+err.Error())
}
