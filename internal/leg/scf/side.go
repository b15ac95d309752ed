// Package scf is the leg on which a switch asks us about a call, in INAP or CAP. We are its service
// control function. The caller's voice stays in the switch, unless a routing number brings it to us.
package scf

import (
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/sipconv"
)

// A Trigger says which service the calls of a service key get.
type Trigger struct {
	ServiceKey int
	Prefix     string
	Arm        []call.Arming
	// ContinueOnFailure lets the call go on as dialled if the service gives no instruction in MaxWait.
	ContinueOnFailure bool
	// Timeout is how long the switch is sure to wait. After it, ResetTimer keeps it waiting.
	Timeout, MaxWait time.Duration
	NoAnswer         time.Duration
}

// Options configure a Side.
type Options struct {
	Plan  sipconv.Plan
	Calls *call.Model
	Gate  *overload.Gate
	// Send is for the refusals that have no dialogue.
	Send func(sccp.Unitdata) error
	// Draining says that new calls are to get their default handling.
	Draining func() bool
	// LinkFailures counts the times that any link has failed.
	LinkFailures func() uint32
	Malformed    func(error)
	Log          *slog.Logger
}

// Settings are what can change while a Side runs. A dialogue keeps those that it began with.
type Settings struct {
	// Subsystems gives the protocol of a dialogue that names none.
	Subsystems map[sccp.SSN]inap.Protocol
	Triggers   []Trigger
	// RoutingNumbers lead from the switches to our trunks.
	RoutingNumbers []call.Number
	// TemporaryConnection says that the switches have EstablishTemporaryConnection.
	TemporaryConnection bool
	ActivityTest        time.Duration
}

type settings struct {
	Settings
	byKey map[int][]*Trigger
}

// A Side holds the dialogues that switches have begun, on all loops.
type Side struct {
	Options
	settings atomic.Pointer[settings]
	numbers  numberPool
	gapped   gapped

	mu     sync.Mutex
	tokens map[string]*dialogue
}

// NewSide returns a side that serves no subsystem.
func NewSide(opts Options) *Side {
	s := &Side{Options: opts, tokens: map[string]*dialogue{}}
	s.Configure(Settings{})
	return s
}

// Configure replaces the settings. Any goroutine may call it.
func (s *Side) Configure(given Settings) {
	next := &settings{given, map[int][]*Trigger{}}
	for i, t := range given.Triggers {
		next.byKey[t.ServiceKey] = append(next.byKey[t.ServiceKey], &given.Triggers[i])
	}
	s.numbers.set(given.RoutingNumbers)
	s.settings.Store(next)
}

// Accept takes a Begin on a loop, for tcap.Options.
func (s *Side) Accept(l *loop.Loop, tc *tcap.Dialogue) (tcap.Handler, tcap.Refusal) {
	settings := s.settings.Load()
	protocol, refusal := settings.protocol(tc.Local().SSN, tc.Context())
	if protocol == 0 {
		return nil, refusal
	}
	tc.SetIdle(openingWait)
	return &dialogue{side: s, settings: settings, loop: l, tc: in.Dialogue{Dialogue: tc, Protocol: protocol, Malformed: s.Malformed}}, tcap.Refusal{}
}

// protocol returns that of a Begin, or else zero and how to refuse it.
func (s *settings) protocol(ssn sccp.SSN, context ber.OID) (inap.Protocol, tcap.Refusal) {
	usual, served := s.Subsystems[ssn]
	if !served {
		return 0, tcap.Refusal{Cause: tcap.NoReasonGiven}
	}
	if context == "" {
		return usual, tcap.Refusal{}
	}
	if proposed, known := inap.ProtocolOf(context); known {
		return proposed, tcap.Refusal{}
	}
	return 0, tcap.Refusal{Cause: tcap.UnsupportedContext, Offer: usual.Context()}
}

// trigger returns the one of a service key with the longest prefix of a number, or nil.
func (s *settings) trigger(key int, called call.Number) (best *Trigger) {
	number := called.String()
	for _, t := range s.byKey[key] {
		if strings.HasPrefix(number, t.Prefix) && (best == nil || len(t.Prefix) > len(best.Prefix)) {
			best = t
		}
	}
	return best
}

// Detected is asked about every call ahead of routing. It claims those that belong to a dialogue: one
// that a server has sent back, and one to a routing number.
func (s *Side) Detected(d call.Detection) {
	owner, reserved := s.numbers.owner(d.Setup.Called)
	switch {
	case d.Setup.Return != nil:
		s.returned(d)
	case !reserved || d.Setup.Trigger != nil:
		d.Answer(call.Instruction{Action: call.Continue})
	case owner == nil || !d.From.OnCircuit:
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.UnallocatedNumber.Here()})
	default:
		d.PartOf(owner.id)
		d.Answer(connectTo(call.Target{Destination: arrival{owner}, Called: d.Setup.Called}))
	}
}

// Awaits reports whether a number is lent to a dialogue, whose call is yet to arrive on it.
func (s *Side) Awaits(called call.Number) bool {
	owner, _ := s.numbers.owner(called)
	return owner != nil
}

// Holds reports whether a token is that of a dialogue.
func (s *Side) Holds(token string) bool { return token != "" && s.holder(token) != nil }

func (s *Side) holder(token string) *dialogue {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tokens[token]
}

func connectTo(t call.Target) call.Instruction {
	return call.Instruction{Action: call.Connect, Targets: []call.Target{t}}
}

// noSuchCall answers a server that sends back a call which has ended.
var noSuchCall = call.Instruction{Action: call.Clear, Cause: call.NormalUnspecified.Here()}

func (s *Side) returned(d call.Detection) {
	owner := s.holder(d.Setup.Return.Token)
	if owner == nil {
		d.Answer(noSuchCall)
		return
	}
	owner.loop.Post(owner, func() { owner.returned(d) })
}

func (s *Side) setToken(token string, d *dialogue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if d == nil {
		delete(s.tokens, token)
	} else {
		s.tokens[token] = d
	}
}

// Held counts the tokens and routing numbers that are in use.
func (s *Side) Held() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.tokens) + s.numbers.taken()
}
