package ssf

import (
	"cmp"
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

const (
	// maxDigits is far above any number, and keeps one within what the legs can send.
	maxDigits = 64
	// maxDestinations is the most that ITU's Connect can name.
	maxDestinations = 3
)

// suspended reports whether the call waits, and is free to go on. A resource that has nothing to do
// does not hold it, since not every SCP disconnects that first.
func (s *session) suspended() bool { return s.owed > 0 && !s.resource.busy() }

// connect follows 11.9.
func (s *session) connect(op *inap.Connect) error {
	if !s.suspended() {
		return errWrongState
	}
	if s.caller.left { // it has crossed our report of that
		s.goOn(nil)
		return nil
	}
	numbers, err := s.destinations(op)
	if err != nil {
		return err
	}
	if s.callee.present() {
		s.settle(inap.CalledLeg, call.NormalClearing.Here())
	}
	instruction := call.Instruction{
		Action: call.Reroute, Called: numbers[0],
		Caller: cmp.Or(s.presented(op.GenericNumbers), s.asCaller(op.Calling)), Redirection: s.redirected(op),
	}
	if s.alternatives.numbers = numbers[1:]; len(numbers) > 1 {
		instruction.Arm = []call.Arming{{Service: &s.alternatives, Points: call.RouteFailure, For: call.WholeCall}}
	}
	s.attempt(numbers[0])
	s.resume(instruction)
	return nil
}

// destinations gives the numbers to try, each with what cut and paste leaves of the dialled one.
func (s *session) destinations(op *inap.Connect) ([]call.Number, error) {
	var pasted string
	if cut := op.CutAndPaste; cut != nil {
		if *cut < 0 {
			return nil, inap.Error{Code: inap.ParameterOutOfRange}
		}
		dialled := s.local(s.dialled).Digits
		pasted = dialled[min(*cut, len(dialled)):]
	}
	var numbers []call.Number
	for _, n := range op.Destinations[:min(len(op.Destinations), maxDestinations)] {
		if n.Digits += pasted; n.Digits != "" && len(n.Digits) <= maxDigits {
			numbers = append(numbers, convert.Number(s.opts.Plan.Globalize(n)))
		}
	}
	if numbers == nil {
		return nil, inap.Error{Code: inap.UnexpectedDataValue}
	}
	return numbers, nil
}

// presented is the caller that an additional calling number names, if there is one.
func (s *session) presented(numbers []inap.GenericNumber) *call.Caller {
	i := slices.IndexFunc(numbers, func(g inap.GenericNumber) bool { return g.Qualifier == inap.QualifierAdditionalCalling })
	if i < 0 {
		return nil
	}
	return s.asCaller(numbers[i].Number)
}

func (s *session) asCaller(n isup.Number) *call.Caller {
	if !usable(n) {
		return nil
	}
	return new(convert.Caller(s.opts.Plan.Globalize(n)))
}

func usable(n isup.Number) bool { return n.Digits != "" && len(n.Digits) <= maxDigits }

// redirected keeps those parts of the call's redirection that Connect does not replace.
func (s *session) redirected(op *inap.Connect) *call.Redirection {
	original, last, indicators := s.redirection(s.at.Setup.Redirection)
	if usable(op.OriginalCalled) {
		original = op.OriginalCalled
	}
	if usable(op.Redirecting) {
		last = op.Redirecting
	}
	plan := s.opts.Plan
	return convert.Redirection(plan.Globalize(original), plan.Globalize(last), cmp.Or(op.Redirection, indicators))
}

// alternatives are a Connect's further destinations. They are a service of their own, since they
// outlast the dialogue.
type alternatives struct{ numbers []call.Number }

// Detected tries the next after a RouteFailure.
func (a *alternatives) Detected(d call.Detection) {
	if len(a.numbers) == 0 {
		d.Answer(call.Instruction{Action: call.Continue})
		return
	}
	d.Answer(call.Instruction{Action: call.Reroute, Called: a.numbers[0]})
	a.numbers = a.numbers[1:]
}

// proceed follows 11.11 and 11.12: the call goes on when each of our requests has had its Continue.
// One too many is passed over, since SCPs send it after a notification too.
func (s *session) proceed(caller *call.Caller) error {
	switch {
	case s.resource.busy():
		return errWrongState
	case s.owed == 1:
		s.goOn(caller)
	case s.owed > 1:
		s.owed--
	}
	return nil
}

// goOn lets the call do what it would have done without the SCP.
func (s *session) goOn(caller *call.Caller) {
	switch s.at.Point {
	case call.AnalysedInfo:
		s.attempt(s.dialled)
	case call.Answered, call.MidCall:
	default:
		s.conclude(s.at.Cause)
	}
	s.resume(call.Instruction{Action: call.Continue, Caller: caller})
}

// collectInformation follows 11.8A. The number is whole before a route is chosen, so the points
// that follow from collecting it are met at once.
func (s *session) collectInformation() error {
	if !s.suspended() || s.at.Point != call.AnalysedInfo {
		return errWrongState
	}
	s.stopWaiting()
	for _, point := range []call.Point{call.CollectedInfo, call.AnalysedInfo} {
		if e, armed := s.events.take(event{point, inap.CallingLeg}); armed {
			if s.report(e); s.owed > 0 {
				return nil
			}
		}
	}
	s.goOn(nil)
	return nil
}

// releaseCall follows 11.26.
func (s *session) releaseCall(op *inap.ReleaseCall) {
	cause := convert.Cause(op.Cause)
	cause.Value = cmp.Or(cause.Value, call.NormalUnspecified)
	s.release(cause)
}

func (s *session) release(cause call.Cause) {
	s.at.Clear(cause)
	s.conclude(cause)
}
