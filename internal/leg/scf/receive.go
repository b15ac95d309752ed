package scf

import (
	"cmp"
	"crypto/rand"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// Received implements tcap.Handler.
func (d *dialogue) Received(components []tcap.Component) {
	d.loop.Blame(d)
	replies := false
	for _, c := range components {
		if d.tc.Dialogue == nil {
			return
		}
		switch c.Type {
		case tcap.Invoke:
			replies = d.perform(c) || replies
		case tcap.Error, tcap.Reject:
			d.refused(c)
		}
	}
	switch {
	case !d.open():
	case d.state == opening && len(components) > 0:
		d.end()
	case d.state == opening || replies:
		d.flush()
	}
}

// perform reports whether it has queued a reply.
func (d *dialogue) perform(c tcap.Component) bool {
	switch op := d.tc.Operation(c).(type) {
	case nil:
	case *inap.InitialDP:
		if d.state != opening {
			d.tc.Refuse(c.ID, inap.Error{Code: inap.UnexpectedComponentSequence})
			break
		}
		return !d.begin(c.ID, op)
	case *inap.EventReportBCSM:
		d.reported(op)
		return false
	case *inap.ActivityTest:
		d.tc.Result(c.ID, c.Op, nil)
	case *inap.ApplyChargingReport, *inap.CallInformationReport, *inap.SpecializedResourceReport:
		return false // nobody asked, and no harm is done
	default:
		d.tc.Reject(c.ID, tcap.UnrecognizedOperation) // it is one that only we can send
	}
	return true
}

// refused follows an error or a Reject. Only an instruction that the call depends on ends it.
func (d *dialogue) refused(c tcap.Component) {
	switch c.Op {
	case in.Code(inap.CodeEstablishTemporaryConnection):
		if d.state == fetching {
			d.temporary = false // there is no connection to end
			d.release(call.ResourceUnavailable.Here())
		}
	case in.Code(inap.CodeConnect), in.Code(inap.CodeContinue), in.Code(inap.CodeRequestReportBCSMEvent):
		d.side.Log.Warn("a switch refused an instruction", "operation", c.Op.String(), "switch", d.tc.Remote().String())
		if a := d.current; a != nil {
			a.report(call.Release{Cause: call.ProtocolError.Here()})
		}
		d.release(call.ProtocolError.Here())
	}
}

// begin starts the call, or refuses it and reports false.
func (d *dialogue) begin(id tcap.InvokeID, op *inap.InitialDP) bool {
	called := convert.Number(d.side.Plan.Globalize(op.Called))
	d.trigger = d.settings.trigger(op.ServiceKey, called)
	if d.trigger != nil && !d.side.Gate.Admit(overload.INAP, func() overload.Call { return claim(called, op.Category) }) {
		if gap := d.side.gap(d.tc.Protocol, d.tc.Remote(), d.trigger); gap != nil {
			d.tc.Queue(gap, 0)
		}
		d.turnAway(call.Congestion)
		return false
	}
	setup := d.readSetup(op, called)
	party := call.Party{Name: d.tc.Remote().String(), Dialogue: d.tc.ID(), PeerID: d.tc.PeerID()}
	if d.trigger == nil {
		d.side.Log.Warn("an InitialDP matches none of in.triggers", "service_key", op.ServiceKey, "switch", party.Name)
		d.tc.Refuse(id, inap.Error{Code: inap.MissingCustomerRecord})
		d.side.Calls.Refused(party, setup, call.NoRoute.Here())
		return false
	}
	if d.side.Draining() {
		d.turnAway(call.NoCircuit)
		d.side.Calls.Refused(party, setup, call.NoCircuit.Here())
		return false
	}
	setup.Trigger.ContinueOnFailure = d.trigger.ContinueOnFailure
	d.called, d.terminating, d.token, d.untouched = setup.Called, setup.Trigger.Terminating, setup.Trigger.Token, true
	d.side.setToken(d.token, d)
	d.tc.SetIdle(0) // from here on, each state has a timer of its own
	d.enter(waiting)
	d.line = d.side.Calls.Begin(d, party, setup, nil, d.trigger.Arm...)
	d.id = d.line.ID()
	return true
}

// turnAway gives a call its default handling at once.
func (d *dialogue) turnAway(cause call.CauseValue) {
	d.end(defaultHandling(d.trigger.ContinueOnFailure, cause))
}

var pointNames = map[inap.EventType]string{
	inap.OrigAttemptAuthorized: "attempt-authorised", inap.CollectedInfo: "collected-info",
	inap.AnalysedInformation: "analysed-info", inap.RouteSelectFailure: "route-failure",
	inap.OCalledPartyBusy: "busy", inap.ONoAnswer: "no-answer", inap.OAnswer: "answer",
	inap.OMidCall: "mid-call", inap.ODisconnect: "disconnect", inap.OAbandon: "abandon",
	inap.TermAttemptAuthorized: "term-attempt-authorised", inap.TBusy: "term-busy", inap.TNoAnswer: "term-no-answer",
	inap.TAnswer: "term-answer", inap.TMidCall: "term-mid-call", inap.TDisconnect: "term-disconnect", inap.TAbandon: "term-abandon",
}

func (d *dialogue) readSetup(op *inap.InitialDP, called call.Number) call.Setup {
	global := d.side.Plan.Globalize
	setup := call.Setup{
		Called: called, Caller: convert.Caller(global(op.Calling)), Hops: call.MaxHops, Distant: true,
		Redirection: convert.Redirection(global(op.OriginalCalled), global(op.Redirecting), op.Redirection),
		Trigger: &call.Trigger{
			ServiceKey: op.ServiceKey, Point: cmp.Or(pointNames[op.Event], "unknown"),
			Terminating: op.Event >= inap.TermAttemptAuthorized && op.Event <= inap.TAbandon,
			IMSI:        op.IMSI, VLR: convert.Number(op.Location.VLR),
			LocationNumber: convert.Number(global(cmp.Or(op.LocationNumber, op.Location.Number))),
			Switch:         d, Token: rand.Text(),
		},
	}
	if op.Location.Cell != (inap.Cell{}) {
		setup.Trigger.Cell = op.Location.Cell.String()
	}
	if op.Bearer.Medium() == isup.MediumUnrestricted64k {
		setup.Bearer = call.Data
	}
	return setup
}

// An outcome is what a report of a failed attempt means.
type outcome struct {
	at    call.Point
	cause call.CauseValue // if the report has none
}

var failures = map[inap.EventType]outcome{
	inap.RouteSelectFailure: {call.RouteFailure, call.NoRoute},
	inap.OCalledPartyBusy:   {call.Busy, call.UserBusy},
	inap.TBusy:              {call.Busy, call.UserBusy},
	inap.ONoAnswer:          {call.NoAnswer, call.NoAnswerFromUser},
	inap.TNoAnswer:          {call.NoAnswer, call.NoAnswerFromUser},
}

func (d *dialogue) reported(r *inap.EventReportBCSM) {
	cause := func(otherwise call.CauseValue) call.Cause {
		if r.Cause.Value == 0 {
			return otherwise.Here()
		}
		return convert.Cause(r.Cause)
	}
	failure, failed := failures[r.Type]
	disconnect := r.Type == inap.ODisconnect || r.Type == inap.TDisconnect
	switch {
	case d.state == opening:
	case failed && d.state == calling:
		d.attemptEnded(call.Release{Cause: cause(failure.cause), At: failure.at}, r)
	case disconnect && r.Leg == inap.CalledLeg && d.current != nil:
		d.attemptEnded(call.Release{Cause: cause(call.NormalClearing)}, r)
	case disconnect && r.Leg != inap.CalledLeg || r.Type == inap.OAbandon || r.Type == inap.TAbandon:
		if r.Notification {
			d.end()
		}
		d.release(cause(call.NormalClearing))
	case (r.Type == inap.OAnswer || r.Type == inap.TAnswer) && d.state == calling:
		d.attemptAnswered(r)
	case !r.Notification && d.open() && (d.state == calling || d.state == talking):
		d.tc.Queue(&inap.Continue{}, 0) // an event that we have no use for
		d.flush()
	}
}
