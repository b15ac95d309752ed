package ssf

import (
	"maps"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
)

// An event is a point of the call model, as one party meets it.
type event struct {
	point call.Point
	leg   inap.Leg // in eventTypes, 0 for either
}

// eventTypes joins the two halves of the standard's call model to our one (tables 11-1 and 11-2).
// A type that is not here may be armed, but is never met.
var eventTypes = map[inap.EventType]event{
	inap.CollectedInfo:       {call.CollectedInfo, inap.CallingLeg},
	inap.AnalysedInformation: {call.AnalysedInfo, inap.CallingLeg},
	inap.RouteSelectFailure:  {call.RouteFailure, inap.CalledLeg},
	inap.OCalledPartyBusy:    {call.Busy, inap.CalledLeg},
	inap.TBusy:               {call.Busy, inap.CalledLeg},
	inap.ONoAnswer:           {call.NoAnswer, inap.CalledLeg},
	inap.TNoAnswer:           {call.NoAnswer, inap.CalledLeg},
	inap.OAnswer:             {call.Answered, inap.CalledLeg},
	inap.TAnswer:             {call.Answered, inap.CalledLeg},
	inap.OMidCall:            {point: call.MidCall},
	inap.TMidCall:            {point: call.MidCall},
	inap.ODisconnect:         {point: call.Disconnect},
	inap.TDisconnect:         {point: call.Disconnect},
	inap.OAbandon:            {call.Abandon, inap.CallingLeg},
	inap.TAbandon:            {call.Abandon, inap.CallingLeg},
}

var (
	busy        = event{call.Busy, inap.CalledLeg}
	noAnswer    = event{call.NoAnswer, inap.CalledLeg}
	abandon     = event{call.Abandon, inap.CallingLeg}
	callerHangs = event{call.Disconnect, inap.CallingLeg}
)

// These are the sets of events that are disarmed implicitly, once they can no longer be met.
func everyEvent(event) bool      { return true }
func ofCallee(e event) bool      { return e.leg == inap.CalledLeg }
func beforeRouting(e event) bool { return e.point&(call.CollectedInfo|call.AnalysedInfo) != 0 }
func beforeAnswer(e event) bool {
	return e.point&(call.RouteFailure|call.Busy|call.NoAnswer|call.Abandon) != 0
}

// events are those that the SCP has armed.
type events struct {
	armed   map[event]inap.BCSMEvent
	ringing *loop.Timer // no answer's application timer
}

// take disarms an event, and returns how it was armed.
func (v *events) take(e event) (inap.BCSMEvent, bool) {
	request, armed := v.armed[e]
	v.disarm(func(other event) bool { return other == e })
	return request, armed
}

func (v *events) disarm(matches func(event) bool) {
	maps.DeleteFunc(v.armed, func(e event, _ inap.BCSMEvent) bool { return matches(e) })
	if matches(noAnswer) {
		v.ringing.Stop()
	}
}

func (v *events) has(e event) bool {
	_, armed := v.armed[e]
	return armed
}

// requestReport follows 11.27.
func (s *session) requestReport(op *inap.RequestReportBCSMEvent) error {
	for _, request := range op.Events {
		if request.Leg > inap.CalledLeg {
			return s.unknownLeg()
		}
		if request.Mode < inap.Interrupted || request.Mode > inap.Transparent {
			return inap.Error{Code: inap.UnexpectedDataValue}
		}
	}
	for _, request := range op.Events {
		switch e, known := eventTypes[request.Type]; {
		case !known:
		case e.leg != 0:
			s.arm(e, request)
		case request.Leg != 0:
			s.arm(event{e.point, request.Leg}, request)
		default:
			s.arm(event{e.point, inap.CallingLeg}, request)
			s.arm(event{e.point, inap.CalledLeg}, request)
		}
	}
	return nil
}

func (s *session) unknownLeg() error {
	if s.opts.Protocol == inap.CS1 { // which has no error of its own for that
		return inap.Error{Code: inap.UnexpectedDataValue}
	}
	return inap.Error{Code: inap.UnknownLegID}
}

func (s *session) arm(e event, request inap.BCSMEvent) {
	if s.events.take(e); request.Mode == inap.Transparent {
		return
	}
	if s.events.armed == nil {
		s.events.armed = map[event]inap.BCSMEvent{}
	}
	request.Leg = e.leg
	s.events.armed[e] = request
	switch {
	case e.point == call.MidCall: // not before it is needed, since listening for tones is costly
		s.at.Watch(call.Arming{Service: s, Points: call.MidCall, For: call.WholeCall})
	case e == noAnswer && s.callee.present() && s.callee.connected.IsZero():
		s.timeRinging()
	}
}

func (s *session) timeRinging() {
	if limit := s.events.armed[noAnswer].Timer; limit > 0 {
		s.events.ringing.Stop()
		s.events.ringing = s.after(limit, s.giveUp)
	}
}

// giveUp insists, since a call that is between two of its route's alternatives has no attempt to end.
func (s *session) giveUp() {
	s.at.GiveUp()
	s.events.ringing = s.after(time.Second, s.giveUp)
}

// met takes the call at a point that follows from routing it. The reports that are due go ahead of
// the event's own.
func (s *session) met() {
	request, armed := s.events.take(s.currentEvent())
	interrupts := armed && request.Mode == inap.Interrupted
	switch d := s.at; {
	case d.Point == call.MidCall:
	case d.Point == call.Answered:
		s.answered()
	case d.Side == call.Calling || !interrupts:
		s.caller.left = d.Side == call.Calling
		s.settleBoth(d.Cause)
	default:
		s.settle(inap.CalledLeg, d.Cause)
		s.events.disarm(ofCallee)
	}
	s.dropResource()
	if armed {
		s.report(request)
	}
	if interrupts {
		return
	}
	// An SCP that is still thinking, and is told nothing else, learns of the end by an abort (11.20.2.2).
	untold := s.owed > 0 && !s.unsent
	if s.goOn(nil); untold {
		s.abort()
	}
}

// currentEvent is what the call's point is to the SCP.
func (s *session) currentEvent() event {
	e := event{s.at.Point, inap.CalledLeg}
	if s.at.Side == call.Calling {
		e.leg = inap.CallingLeg
	}
	switch {
	case e == abandon && s.caller.answered && !s.events.has(abandon):
		return callerHangs // as during a follow-on call
	case e.point == call.RouteFailure && !s.events.has(e) && s.events.armed[busy].Type == inap.TBusy:
		return busy // the terminating half has no route failure
	case e == noAnswer && s.at.Cause.Value == call.SubscriberAbsent && s.opts.Protocol.IsCAP():
		return busy // 11.18.1.1
	}
	return e
}

// report follows 11.18.
func (s *session) report(request inap.BCSMEvent) {
	s.send(&inap.EventReportBCSM{
		Type: request.Type, Leg: request.Leg, Notification: request.Mode == inap.NotifyAndContinue,
		Cause: convert.ISUPCause(s.at.Cause), Called: s.local(s.dialled),
	})
	if request.Mode == inap.Interrupted {
		s.await()
	}
}
