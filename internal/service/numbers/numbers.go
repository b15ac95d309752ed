// Package numbers is number translation and portability: one table of numbers and ranges, which answers
// calls, ENUM and GIN from memory.
package numbers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/store"
)

// maxTranslations ends a chain of them, as a loop.
const maxTranslations = 5

// Options configure a Service.
type Options struct {
	// These are the numbering plan's.
	CountryCode, NationalPrefix, InternationalPrefix string
	// Operators has the operator that each API token acts as, by the token's name.
	Operators map[string]string
	// Address reaches a SIP URI as it is. Env.Target would route one that holds a number, perhaps to
	// the telephone network.
	Address func(uri string) (call.Destination, bool)
}

// A Service is one table.
type Service struct {
	env       service.Env
	spelling  spelling
	table     atomic.Pointer[table] // nil until the store has been reached
	turn      chan struct{}
	importing atomic.Pointer[Progress]
	stop      context.CancelFunc
	running   sync.WaitGroup
}

// New loads a service's table, and keeps it fresh. While the store is away it answers from what it has.
func New(env service.Env, opts Options) (*Service, error) {
	if env.Store == nil {
		return nil, errors.New("numbers need a store, and this gateway keeps no data")
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Service{env: env, spelling: spelling{Options: &opts}, turn: make(chan struct{}, 1), stop: stop}
	s.refresh(ctx)
	s.running.Go(func() { s.keepFresh(ctx) })
	return s, nil
}

// Close stops following the store.
func (s *Service) Close() {
	s.stop()
	s.running.Wait()
}

// OperatorOf gives the operator that an API token is tied to, if any.
func (s *Service) OperatorOf(token string) Actor { return Actor(s.spelling.Operators[token]) }

func (s *Service) current() (*table, error) {
	if t := s.table.Load(); t != nil {
		return t, nil
	}
	return nil, fmt.Errorf("the table has not been loaded yet: %w", store.ErrAway)
}

// A verdict is what becomes of a call to a number.
type verdict struct {
	listed  bool
	number  string // after any translation
	routing string
	uri     string
	cause   call.CauseValue // if it is refused
	reason  string
}

// lookUp follows translations, since the number that one gives may have moved too.
func (t *table) lookUp(number string) verdict {
	for translations := range maxTranslations + 1 {
		k, valid := keyOf(strings.TrimPrefix(number, "+"))
		r, found := t.find(span{k, k})
		if !valid || !found {
			return verdict{listed: translations > 0, number: number}
		}
		switch h := r.holding(); {
		case h.State == Moving:
			return verdict{listed: true, cause: call.TemporaryFailure, reason: "the number is moving"}
		case h.State != Allocated:
			return verdict{listed: true, cause: call.UnallocatedNumber, reason: "the number is " + string(h.State)}
		case h.Network == IP:
			return verdict{listed: true, number: number, uri: expand(h.Routing, number)}
		case h.Translation == "" || h.Translation == number:
			return verdict{listed: true, number: number, routing: h.Routing}
		default:
			number = h.Translation
		}
	}
	return verdict{listed: true, cause: call.RoutingError, reason: "its translations go round"}
}

// Detected implements call.Service.
func (s *Service) Detected(d call.Detection) {
	if d.Setup.Portability.Checked || d.Setup.Called.Nature != call.International {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	d.Served(s.env.Name, "")
	v := verdict{cause: call.TemporaryFailure}
	if t := s.table.Load(); t != nil {
		v = t.lookUp(d.Setup.Called.String())
	}
	d.Answer(s.instruction(d.Setup.Called, v))
}

func (s *Service) instruction(dialled call.Number, v verdict) call.Instruction {
	if v.cause != 0 {
		return call.Instruction{Action: call.Clear, Cause: v.cause.Here(), Text: v.reason}
	}
	target := call.Onward(s.env.Name, call.ParseNumber(v.number, call.International))
	if target.Portability.Checked = true; v.routing != "" {
		target.Portability.Routing = call.ParseNumber(v.routing, call.Unknown)
	}
	switch {
	case v.uri != "":
		address, ok := s.spelling.Address(v.uri)
		if !ok {
			return call.Instruction{Action: call.Clear, Cause: call.NoRoute.Here()}
		}
		target.Destination, target.Voiceless = address, false
	case target.Called == dialled: // it stays on its route
		return call.Instruction{Action: call.Continue, Portability: &target.Portability}
	}
	return call.Instruction{Action: call.Connect, Targets: []call.Target{target}}
}

// target writes where a call goes as a URI.
func (s *Service) target(v verdict) enum.Target {
	if v.uri != "" {
		return enum.Target{URI: v.uri, Service: enum.SIP}
	}
	uri := "tel:" + v.number + ";npdi"
	if v.routing != "" {
		uri += ";rn=" + v.routing
	}
	if v.routing != "" && v.routing[0] != '+' {
		context := "unknown.invalid"
		if code := s.spelling.CountryCode; code != "" {
			context = "+" + code
		}
		uri += ";rn-context=" + context
	}
	return enum.Target{URI: uri, Service: enum.PSTN}
}

// Graph implements service.Grapher.
func (s *Service) Graph(_ context.Context, q service.Question) (service.Graph, error) {
	t, err := s.current()
	if err != nil || q.Called.Nature != call.International {
		return service.Only(service.Tel(q.Called)), err
	}
	v := t.lookUp(q.Called.String())
	if v.cause != 0 {
		return service.Graph{Reason: v.reason}, nil
	}
	return service.Only(s.target(v).URI), nil
}

// Zone is the table as ENUM serves it.
func (s *Service) Zone() enum.Zone { return zone{s} }

type zone struct{ service *Service }

func (z zone) Find(e164 string) (targets []enum.Target, exists bool, err error) {
	t, err := z.service.current()
	k, valid := keyOf(strings.TrimPrefix(e164, "+"))
	if err != nil || !valid {
		return nil, false, err
	}
	v := t.lookUp(e164)
	if v.listed && v.cause == 0 {
		targets = []enum.Target{z.service.target(v)}
	}
	return targets, v.listed || t.hasLonger(k), nil
}

func (z zone) Serial() uint32 { return uint32(cmp.Or(z.service.table.Load(), &table{}).version) }
