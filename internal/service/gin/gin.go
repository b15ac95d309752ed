// Package gin lets a web service steer a call. One request names the caller and the called party, and its
// response is a graph of destinations, which the call then walks.
package gin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
)

// Anonymous stands for a caller that is withheld or unknown.
const Anonymous = "sip:anonymous@anonymous.invalid"

// The bounds of each service.
const (
	maxRequests    = 1024 // in flight; the next fails at once
	maxConnections = 256  // further requests wait for one, within their timeout
	maxHeaders     = 16 << 10
	maxResponse    = 64 << 10
)

// Options describe a web service.
type Options struct {
	URL    string
	Format Format
	Token  string // sent as a bearer token, if set
	// Trusted says that it may know a withheld caller.
	Trusted           bool
	Timeout           time.Duration
	NoAnswer          time.Duration
	ContinueOnFailure bool
	// Dial stands in for the network, if set.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// A Service asks one web service about calls. It shares nothing with another, so it cannot delay one.
type Service struct {
	env  service.Env
	opts Options
	// transport is used with no client, so that no redirect is followed.
	transport *http.Transport
	slots     chan struct{}
	watch     *alarm.Watch
	ctx       context.Context
	stop      context.CancelFunc
	closing   sync.RWMutex // keeps a request from starting while Close waits
	running   sync.WaitGroup

	mu     sync.Mutex
	status Status
}

// New makes no connection until the first call.
func New(env service.Env, opts Options) *Service {
	ctx, stop := context.WithCancel(context.Background())
	if opts.Dial == nil {
		opts.Dial = (&net.Dialer{Timeout: opts.Timeout}).DialContext
	}
	return &Service{
		env: env, opts: opts, slots: make(chan struct{}, maxRequests), ctx: ctx, stop: stop,
		watch: env.Alarms.Watch(AlarmDown, fmt.Sprintf("service %q", env.Name), "calls get their on_failure"),
		transport: &http.Transport{
			DialContext: opts.Dial, TLSHandshakeTimeout: opts.Timeout, ForceAttemptHTTP2: true, MaxResponseHeaderBytes: maxHeaders,
			MaxConnsPerHost: maxConnections, MaxIdleConnsPerHost: maxConnections, IdleConnTimeout: time.Minute,
		},
	}
}

// Close gives up the requests in flight.
func (s *Service) Close() {
	s.closing.Lock()
	s.stop()
	s.closing.Unlock()
	s.running.Wait()
	s.transport.CloseIdleConnections()
}

// Detected implements call.Service.
func (s *Service) Detected(d call.Detection) {
	if marks := d.Marks(s.env.Name); d.From.Name == s.env.Name && len(marks) > 0 && marks[0] == asDialled {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	d.Served(s.env.Name, "")
	s.closing.RLock()
	defer s.closing.RUnlock()
	if s.ctx.Err() != nil {
		s.fail(d, call.TemporaryFailure, s.ctx.Err())
		return
	}
	select {
	case s.slots <- struct{}{}:
		w := s.newWalk(d)
		s.running.Go(func() {
			s.consult(d, w)
			<-s.slots
		})
	default:
		s.fail(d, call.Congestion, fmt.Errorf("%d requests are waiting for it already", maxRequests))
	}
}

func (s *Service) consult(d call.Detection, w *walk) {
	ctx, cancel := context.WithTimeout(s.ctx, s.opts.Timeout)
	defer cancel()
	graph, err := s.ask(ctx, s.describe(d.Setup))
	if err == nil {
		err = s.check(graph)
	}
	switch {
	case err == nil:
		s.note(nil)
		d.Loop().Post(nil, func() { w.begin(d, graph) })
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		s.fail(d, call.TimerExpired, unreachedError{fmt.Errorf("it gave no response within %s", s.opts.Timeout)})
	default:
		s.fail(d, call.TemporaryFailure, err)
	}
}

// fail gives a call its default handling.
func (s *Service) fail(d call.Detection, cause call.CauseValue, err error) {
	if s.ctx.Err() == nil {
		s.note(err)
	}
	if trigger := d.Setup.Trigger; s.opts.ContinueOnFailure || trigger != nil && trigger.ContinueOnFailure {
		d.Answer(call.Instruction{Action: call.Continue})
	} else {
		d.Answer(call.Instruction{Action: call.Clear, Cause: cause.Here()})
	}
}

func (s *Service) describe(setup call.Setup) Request {
	r := Request{Caller: Anonymous, Called: service.Tel(setup.Called)}
	switch caller := setup.Caller; {
	case caller.Withheld && !s.opts.Trusted:
	case caller.Digits != "":
		r.Caller = service.Tel(caller.Number)
	case setup.Details != nil:
		r.Caller = setup.Details.From
	}
	if setup.Called.Digits == "" && setup.Details != nil {
		r.Called = setup.Details.Target
	}
	return r
}

func (s *Service) ask(ctx context.Context, r Request) ([]service.Element, error) {
	request, err := s.newRequest(ctx, r)
	if err != nil {
		return nil, err
	}
	response, err := s.transport.RoundTrip(request)
	if err != nil {
		return nil, unreachedError{err}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxResponse+1))
	switch {
	case err != nil:
		return nil, err
	case response.StatusCode/100 == 3:
		return nil, fmt.Errorf("it answered %d, and redirects are not followed: put the new address in url", response.StatusCode)
	case len(body) > maxResponse:
		return nil, fmt.Errorf("its response is above the limit of %d octets", maxResponse)
	}
	graph, err := s.opts.Format.ParseResponse(body)
	if response.StatusCode/100 == 2 {
		return graph, err
	}
	if errors.Is(err, errFault) {
		return nil, err
	}
	return nil, statusError(response.StatusCode)
}

func (s *Service) newRequest(ctx context.Context, r Request) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.opts.URL, bytes.NewReader(s.opts.Format.AppendRequest(nil, r)))
	if err != nil {
		return nil, errors.Unwrap(err) // without the URL, which may hold a password
	}
	request.Header.Set("Content-Type", s.opts.Format.ContentType())
	if s.opts.Format == (SOAP{}) {
		request.Header.Set("SOAPAction", `""`)
	}
	if user := request.URL.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	if s.opts.Token != "" {
		request.Header.Set("Authorization", "Bearer "+s.opts.Token)
	}
	return request, nil
}

// check finds a bad address before anybody has been rung.
func (s *Service) check(graph []service.Element) error {
	for i, e := range graph {
		if e.ID == "" {
			return fmt.Errorf("element %d of its response has no id", i+1)
		}
		for _, uri := range []string{e.ID, e.NormalTerm, e.Busy, e.NoAnswer} {
			if _, ok := s.env.Target(uri); uri != "" && !ok {
				return fmt.Errorf("element %d of its response names %.80q: give a number, or a tel: or sip: URI", i+1, uri)
			}
		}
	}
	return nil
}
