package ssf

import (
	"errors"
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// maxPatience is the most that ResetTimer can ask for.
const maxPatience = 30 * time.Minute

var errWrongState = inap.Error{Code: inap.UnexpectedComponentSequence}

// Received implements tcap.Handler.
func (s *session) Received(components []tcap.Component) {
	s.run(func() {
		for _, c := range components {
			if s.dialogue.Dialogue != nil {
				s.receive(c)
			}
		}
	})
}

// Expired implements tcap.Handler. None of our operations awaits an outcome.
func (s *session) Expired(tcap.InvokeID, tcap.Code) {}

// Ended implements tcap.Handler.
func (s *session) Ended(e tcap.Ending) {
	s.run(func() {
		switch {
		case s.over || e.Reason == tcap.PeerEnded && s.owed == 0:
			s.close()
		case e.Reason == tcap.PeerEnded:
			s.lose(errNoInstruction)
		default:
			s.lose(errors.New(e.String()))
		}
	})
}

func (s *session) receive(c tcap.Component) {
	switch c.Type {
	case tcap.Invoke:
		s.invoked(c)
	case tcap.Result, tcap.ResultNotLast:
		s.dialogue.Reject(c.ID, tcap.ResultUnexpected)
		s.unsent = true
	case tcap.Error:
		code, _ := c.Error.Local()
		s.refused(c.Op, inap.ParseError(inap.ErrorCode(code), c.Parameter))
	case tcap.Reject:
		s.refused(c.Op, errors.New(c.Problem.String()))
	}
}

// refused follows the failure of an operation of ours. If that was a request, no instruction will come.
func (s *session) refused(op tcap.Code, why error) {
	for _, request := range []inap.Code{inap.CodeInitialDP, inap.CodeEventReportBCSM} {
		if op == in.Code(request) && s.owed > 0 {
			s.lose(fmt.Errorf("%v: %w", request, why))
		}
	}
}

func (s *session) invoked(c tcap.Component) {
	switch op := s.dialogue.Operation(c).(type) {
	case nil:
		s.unsent = true
	case *inap.ActivityTest:
		s.dialogue.Result(c.ID, c.Op, nil)
		s.unsent = true
	case *inap.CallGap:
		s.callGap(op)
	default:
		if s.over {
			return
		}
		var refusal inap.Error
		if err := s.obey(c.ID, op); errors.As(err, &refusal) {
			s.refuse(c.ID, refusal)
		} else if s.owed > 0 && !s.caller.left {
			s.restartTssf() // with no caller to hang up, nothing else would end a wait that is drawn out
		}
	}
}

func (s *session) refuse(id tcap.InvokeID, e inap.Error) {
	s.dialogue.Refuse(id, e)
	s.unsent = true
}

func (s *session) reject(id tcap.InvokeID, p tcap.Problem) {
	s.dialogue.Reject(id, p)
	s.unsent = true
}

// obey carries out an operation on the call. An error is an inap.Error, and leaves all as it was.
func (s *session) obey(id tcap.InvokeID, op inap.Operation) error {
	switch op := op.(type) {
	case *inap.Connect:
		return s.connect(op)
	case *inap.Continue:
		return s.proceed(nil)
	case *inap.ContinueWithArgument:
		return s.proceed(s.presented(op.GenericNumbers))
	case *inap.CollectInformation:
		return s.collectInformation()
	case *inap.ReleaseCall:
		s.releaseCall(op)
	case *inap.RequestReportBCSMEvent:
		return s.requestReport(op)
	case *inap.ApplyCharging:
		return s.applyCharging(op)
	case *inap.CallInformationRequest:
		return s.requestInformation(op)
	case *inap.FurnishChargingInformation, *inap.SendChargingInformation:
		// Their content is for a switch's own billing, and a gateway has none.
	case *inap.Cancel:
		return s.cancel(op)
	case *inap.ResetTimer:
		return s.resetTimer(op)
	case *inap.EstablishTemporaryConnection:
		return inap.Error{Code: inap.ETCFailed}
	case *inap.ConnectToResource:
		return s.connectToResource()
	case *inap.PlayAnnouncement:
		return s.playAnnouncement(id, op)
	case *inap.PromptAndCollectUserInformation:
		return s.promptAndCollect(id, op)
	case *inap.DisconnectForwardConnection, *inap.DisconnectForwardConnectionWithArgument:
		return s.disconnectResource()
	default:
		s.opts.Malformed(fmt.Errorf("%v from %v: only a switch sends that", op.Code(), s.dialogue.Remote()))
		s.reject(id, tcap.UnrecognizedOperation)
	}
	return nil
}

// resetTimer follows 11.28.
func (s *session) resetTimer(op *inap.ResetTimer) error {
	if s.owed == 0 {
		return errWrongState
	}
	s.patience = min(op.Timer, maxPatience)
	return nil
}

// cancel follows 11.8.
func (s *session) cancel(op *inap.Cancel) error {
	switch {
	case op.All:
		s.withdrawRequests()
		return nil
	case op.InvokeID != nil:
		return s.cancelOrder(*op.InvokeID)
	default:
		return inap.Error{Code: inap.MissingParameter}
	}
}

// withdrawRequests forgets all that the SCP has asked to be told.
func (s *session) withdrawRequests() {
	s.events.disarm(everyEvent)
	s.meter.stop()
	s.caller.asked, s.callee.asked = nil, nil
}
