// Package voting is televoting: a call to an option's number or SIP address is a vote for it. The call is
// never answered, and its caller is told whether the vote was counted.
package voting

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/store"
)

// decline is the response that a SIP caller gets, whatever became of its vote.
const decline = 603

// The tones begin with a pause, in which the speech path is through-connected.
var (
	settle, pip, gap = call.Pause(300 * time.Millisecond), call.Beep(150 * time.Millisecond), call.Pause(150 * time.Millisecond)
	countedTone      = []call.Sound{settle, call.Beep(time.Second), gap}
	refusedTone      = []call.Sound{settle, pip, gap, pip, gap, pip, gap}
)

// Sounds are what telephone callers hear. One that is nil is a tone.
type Sounds struct{ Counted, NotCounted call.Sound }

// A Service holds polls, and counts their votes.
type Service struct {
	env        service.Env
	sounds     Sounds
	catalogue  atomic.Pointer[catalogue] // nil until the store has been reached
	refreshing sync.Mutex
	ballots    chan *ballot
	stop       context.CancelFunc
	running    sync.WaitGroup
}

// New starts a service. It works on while the store is away, but counts nothing.
func New(env service.Env, sounds Sounds) (*Service, error) {
	if env.Store == nil {
		return nil, errors.New("polls need a store, and this gateway keeps no data")
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Service{env: env, sounds: sounds, ballots: make(chan *ballot, maxWaiting), stop: stop}
	s.refresh(ctx)
	s.running.Go(func() { s.keepFresh(ctx) })
	s.running.Go(func() { s.keepCounting(ctx) })
	return s, nil
}

// Close finishes the commit that is under way. Votes that still wait are neither stored nor acknowledged.
func (s *Service) Close() {
	s.stop()
	s.running.Wait()
}

// Claim implements call.Claimant.
func (s *Service) Claim(user string) (call.Number, bool) {
	c := s.catalogue.Load()
	if c == nil {
		return call.Number{}, false
	}
	chosen, ok := c.find(user)
	return call.ParseNumber(chosen.number, call.Unknown), ok
}

// Detected implements call.Service.
func (s *Service) Detected(d call.Detection) {
	q := service.Question{Caller: d.Setup.Caller, Called: d.Setup.Called}
	if details := d.Setup.Details; details != nil {
		q.Address, q.Name = details.From, details.User
	}
	if !s.vote(q, func(v verdict) { s.acknowledge(d, v) }) {
		d.Answer(call.Instruction{Action: call.Continue})
	}
}

// Graph implements service.Grapher. To ask is to vote, and the graph's reason says what became of it.
func (s *Service) Graph(ctx context.Context, q service.Question) (service.Graph, error) {
	judged := make(chan verdict, 1)
	if !s.vote(q, func(v verdict) { judged <- v }) {
		return service.Only(service.Tel(q.Called)), nil
	}
	select {
	case v := <-judged:
		if v == unavailable {
			return service.Graph{}, store.ErrAway
		}
		return service.Graph{Reason: string(v)}, nil
	case <-ctx.Done():
		return service.Graph{}, ctx.Err()
	}
}

// vote reports false, and never calls done, if the call is to none of the options.
func (s *Service) vote(q service.Question, done func(verdict)) bool {
	c := s.catalogue.Load()
	if c == nil {
		done(unavailable)
		return true
	}
	// A closed poll's address must not lead to the poll that has taken over its number.
	chosen, ok := c.find(q.Name)
	if !ok || chosen.number != q.Called.String() {
		chosen, ok = c.find(q.Called.String())
	}
	if ok {
		s.cast(&ballot{choice: chosen, voter: voterOf(q), verified: q.Caller.Verified, done: done})
	}
	return ok
}

// voterOf gives the caller's number, withheld or not, or else the user and host of its address.
func voterOf(q service.Question) string {
	_, address, _ := strings.Cut(strings.ToLower(q.Address), ":")
	user, host, _ := strings.Cut(address, "@")
	if end := strings.IndexAny(host, ";?"); end >= 0 {
		host = host[:end]
	}
	if colon := strings.LastIndex(host, ":"); colon > strings.LastIndex(host, "]") {
		host = host[:colon]
	}
	if host == "" || user == "anonymous" {
		return q.Caller.String()
	}
	return cmp.Or(q.Caller.String(), user+"@"+host)
}

func (s *Service) acknowledge(d call.Detection, v verdict) {
	d.Served(s.env.Name, "")
	cause, recording, sounds := call.CallRejected, s.sounds.NotCounted, refusedTone
	switch v {
	case counted:
		cause, recording, sounds = call.NormalClearing, s.sounds.Counted, countedTone
	case unavailable:
		cause = call.TemporaryFailure
	default:
	}
	release := func() {
		d.Answer(call.Instruction{Action: call.Clear, Cause: cause.Here(), Status: decline, Text: string(v)})
	}
	// Behind SIP-I there is a telephone, which shows no text.
	if reads := d.Setup.Details != nil && d.Setup.ISUP == nil; reads || d.Setup.Bearer == call.Data {
		release()
		return
	}
	if recording != nil {
		sounds = []call.Sound{settle, recording, gap}
	}
	d.Play(sounds, release)
}
