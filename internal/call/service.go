package call

import "time"

// A Point is a detection point: a moment in a call at which a service may step in. Points
// combine into a set with |.
type Point uint16

// The detection points.
const (
	AttemptAuthorised Point = 1 << iota // a leg has admitted a call
	CollectedInfo                       // the number is complete
	AnalysedInfo                        // the call needs a destination
	RouteFailure
	Busy
	NoAnswer
	Answered
	MidCall    // a party pressed a key
	Disconnect // a party left an answered call
	Abandon    // the caller left before the answer
	Ended      // the call is over, however that came; it takes no answer

	// outcomes are the points that follow from connecting a call.
	outcomes = RouteFailure | Busy | NoAnswer | Answered | MidCall | Disconnect | Abandon
)

// A Side is one of a call's two parties, or neither.
type Side uint8

// The sides.
const (
	Gateway Side = iota
	Calling
	Called
)

func (s Side) String() string { return [...]string{"gateway", "caller", "callee"}[s] }

// A Service steers calls.
type Service interface {
	// Detected says that a call waits at a point that the service armed. It runs on the call's
	// loop. The service answers once, at once or later.
	Detected(Detection)
}

// A Span is how long points stay armed.
type Span uint8

// The spans.
const (
	Once        Span = iota // each until it is met
	ThisAttempt             // likewise, but only until the call is connected anew
	WholeCall
)

// An Arming is a service's interest in some points. Of the services at one point, the one that was
// armed last is asked first.
type Arming struct {
	Service Service
	Points  Point
	For     Span
}

// A Detection is a call that waits at a point.
type Detection struct {
	Control
	Point Point
	From  Party // the calling leg's
	To    Party // the called leg's, once there has been one
	Setup Setup
	Side  Side // who caused it
	// Release is what ended a leg, at the points that follow from that.
	Release
	Key     byte // at MidCall
	Alerted bool // the attempt got as far as ringing

	serial uint32
}

// Answer gives the call its instruction. Any goroutine may call it. If the call has moved on
// meanwhile, as when the caller hung up, the answer is dropped.
func (d Detection) Answer(in Instruction) {
	call, serial := d.call, d.serial
	call.loop.Post(call, func() { call.instruct(serial, in) })
}

// An Action is what a service has a call do.
type Action uint8

// The actions.
const (
	Continue Action = iota // as if the point had not been armed
	Connect                // ring the targets, together
	Reroute                // go back to AnalysedInfo, with another number
	Fail                   // count it as an attempt that failed with the cause
	Clear                  // release the call with the cause
)

// An Instruction is a service's answer.
type Instruction struct {
	Action  Action
	Targets []Target // for Connect
	Called  Number   // for Reroute
	Source  string   // for Reroute: route it as a call from this trunk or peer; may be empty
	Cause   Cause    // for Fail and Clear
	// Text and Status are those of the Release, for Clear.
	Text   string
	Status uint16
	// NoAnswer, if set, replaces that of the call's Setup.
	NoAnswer time.Duration
	// These three, if set, replace the call's.
	Portability *Portability
	Caller      *Caller
	Redirection *Redirection
	Arm         []Arming
}

// A Target is one party to ring.
type Target struct {
	Destination Destination
	Called      Number
	Portability Portability
	URI         string // in Release.Redirect, as the called side gave it
	// Voiceless says that the destination does without the caller's voice. For any other, and for
	// several at once, a distant call is brought to us first.
	Voiceless bool
}
