package gin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
)

// AlarmDown stands from a failed request until the service has worked for a while.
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
	s.status.Requests++
	s.status.LastAsked, s.status.Failure = time.Now(), ""
	if err == nil {
		s.watch.Pass()
		return
	}
	s.status.Failures++
	s.status.Failure = err.Error()
	s.env.Log.Warn("a web service failed", "error", err)
	if _, unreached := errors.AsType[unreachedError](err); unreached {
		s.watch.Fail(err, s.probe)
	} else {
		s.watch.Fail(err, nil) // only a call can show that its responses are sound again
	}
}

// An unreachedError is a failure that any response would disprove.
type unreachedError struct{ error }

// outOfReach reports whether a status is a proxy's word that the service is not there.
func outOfReach(status int) bool {
	return status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout
}

// probe sends OPTIONS, since a request about a call may count as one.
func (s *Service) probe(done func(error)) {
	ctx, cancel := context.WithTimeout(s.ctx, s.opts.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodOptions, s.opts.URL, nil)
	if err != nil {
		done(errors.Unwrap(err)) // without the URL, which may hold a password
		return
	}
	response, err := s.transport.RoundTrip(request)
	if err == nil {
		if response.Body.Close(); outOfReach(response.StatusCode) {
			err = statusError(response.StatusCode)
		}
	}
	done(err)
}

func statusError(status int) error {
	err := fmt.Errorf("it answered with status %d", status)
	if outOfReach(status) {
		return unreachedError{err}
	}
	return err
}
