package ssf

import (
	"cmp"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
)

// A party is the course of one of the call's two legs, as far as reports need it.
type party struct {
	tried     time.Time // when the call was routed to it; never, for the caller
	connected time.Time // when it answered; for the caller, when the SCP was asked
	answered  bool      // the caller has been given an answer
	left      bool      // the caller has hung up
	asked     []inap.InformationType
	number    call.Number
}

// present reports whether a called party is being tried, or has answered.
func (p *party) present() bool { return !p.tried.IsZero() }

func (s *session) party(leg inap.Leg) *party {
	if leg == inap.CallingLeg {
		return &s.caller
	}
	return &s.callee
}

// attempt notes that the call is being routed.
func (s *session) attempt(number call.Number) {
	s.callee.tried, s.callee.number = time.Now(), number
	s.events.disarm(beforeRouting)
	s.timeRinging()
}

func (s *session) answered() {
	s.callee.connected, s.caller.answered = time.Now(), true
	s.events.disarm(beforeAnswer)
	s.startCharging()
}

// settle sends the reports that are due at the end of a leg, in the order of 11.3.2.1.
func (s *session) settle(leg inap.Leg, cause call.Cause) {
	s.endCharging(false)
	p := s.party(leg)
	if p.asked != nil {
		report := &inap.CallInformationReport{Leg: leg}
		for _, kind := range p.asked {
			report.Information = append(report.Information, s.information(p, kind, cause))
		}
		s.send(report)
	}
	*p = party{left: p.left}
}

func (s *session) settleBoth(cause call.Cause) {
	s.settle(inap.CalledLeg, cause)
	s.settle(inap.CallingLeg, cause)
	s.events.disarm(everyEvent)
}

// conclude sends the last reports of a call that is ending.
func (s *session) conclude(cause call.Cause) {
	s.settleBoth(cause)
	s.stopWaiting()
	s.over = true
}

// requestInformation follows 11.7.
func (s *session) requestInformation(op *inap.CallInformationRequest) error {
	if op.Leg != inap.CallingLeg && op.Leg != inap.CalledLeg {
		return s.unknownLeg()
	}
	var asked []inap.InformationType
	for _, kind := range op.Types {
		if !s.knows(kind) {
			return inap.Error{Code: inap.RequestedInfoError, Reason: inap.ReasonUnknownInfo}
		}
		if !slices.Contains(asked, kind) {
			asked = append(asked, kind)
		}
	}
	s.party(op.Leg).asked = asked
	return nil
}

func (s *session) knows(kind inap.InformationType) bool {
	switch kind {
	case inap.CallAttemptElapsedTime, inap.CallStopTime, inap.CallConnectedElapsedTime, inap.ReleaseCause:
		return true
	default:
		return kind == inap.CalledAddress && !s.opts.Protocol.IsCAP()
	}
}

// information gives one fact about a leg that is ending (11.7.1.1).
func (s *session) information(p *party, kind inap.InformationType, cause call.Cause) inap.Information {
	now := time.Now()
	fact := inap.Information{Type: kind}
	switch kind {
	case inap.CallAttemptElapsedTime:
		fact.Elapsed = between(p.tried, cmp.Or(p.connected, now))
	case inap.CallConnectedElapsedTime:
		fact.Elapsed = between(p.connected, now)
	case inap.CallStopTime:
		fact.Stopped = now.UTC()
	case inap.CalledAddress:
		fact.Called = s.local(cmp.Or(p.number, s.dialled))
	case inap.ReleaseCause:
		fact.Cause = convert.ISUPCause(cmp.Or(cause, call.NormalUnspecified.Here()))
	}
	return fact
}

// between is 0 for what never began.
func between(start, end time.Time) time.Duration {
	if start.IsZero() {
		return 0
	}
	return end.Sub(start)
}
