package call

import "slices"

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

// An Arming is a service's interest in some points.
type Arming struct {
	Service Service
	Points  Point
}

// A Detection is a call that waits at a point.
type Detection struct {
	Point   Point
	Source  string // the trunk or peer that the call came from
	Setup   Setup
	Side    Side  // who caused it
	Cause   Cause // of a failure or a release
	Key     byte  // at MidCall
	Alerted bool  // the attempt got as far as ringing

	call    *Call
	service Service
	serial  uint32
}

// Answer gives the call its instruction. Any goroutine may call it. If the call has moved on
// meanwhile, as when the caller hung up, the answer is dropped.
func (d Detection) Answer(in Instruction) {
	call, serial, service := d.call, d.serial, d.service
	call.loop.Post(call, func() { call.instruct(serial, service, in) })
}

// An Action is what a service has a call do.
type Action uint8

// The actions.
const (
	Continue Action = iota // as if the point had not been armed
	Connect                // ring the targets, together
	Clear                  // release the call with the cause
)

// An Instruction is a service's answer.
type Instruction struct {
	Action  Action
	Targets []Target
	Cause   Cause
	// Arm adds to the points at which this call waits. Without a Service, it is for the service
	// that answers. A point is disarmed when it is met.
	Arm Arming
}

// A Target is one party to ring.
type Target struct {
	Destination Destination
	Called      Number
	Portability Portability
}

// A suspension is a call's wait at a point.
type suspension struct {
	Detection
	// resume is what the call does when every service has let it continue.
	resume func()
}

// detect holds the call at a point for each service that armed it, the latest first.
func (c *Call) detect(d Detection, resume func()) {
	c.waiting = nil
	for i, a := range slices.Backward(c.armed) {
		if a.Points&d.Point == 0 || c.asked&(1<<i) != 0 {
			continue
		}
		c.armed[i].Points &^= d.Point
		c.asked |= 1 << i
		c.serial++
		d.Source, d.Setup, d.Alerted = c.calling.party.Name, c.setup, c.alerted
		d.call, d.service, d.serial = c, a.Service, c.serial
		c.waiting = &suspension{d, resume}
		a.Service.Detected(d)
		return
	}
	resume()
}

// meet brings the call to a point. Each service is asked once, even one that arms it again.
func (c *Call) meet(d Detection, resume func()) {
	c.asked = 0
	c.detect(d, resume)
}

func (c *Call) instruct(serial uint32, service Service, in Instruction) {
	wait := c.waiting
	if wait == nil || wait.serial != serial {
		return
	}
	c.waiting = nil
	if in.Arm.Service == nil {
		in.Arm.Service = service
	}
	c.arm(in.Arm)
	switch {
	case in.Action == Clear:
		c.end(in.Cause, Gateway)
	case in.Action == Connect && !c.calling.released:
		c.connect(in.Targets)
	default:
		c.detect(wait.Detection, wait.resume)
	}
}

// maxServices is how many services can follow one call: a bit each in Call.asked.
const maxServices = 64

func (c *Call) arm(a Arming) {
	if a.Points == 0 {
		return
	}
	for i := range c.armed {
		if c.armed[i].Service == a.Service {
			c.armed[i].Points |= a.Points
			return
		}
	}
	if len(c.armed) < maxServices {
		c.armed = append(c.armed, a)
	}
}

// disarmSetup lets go of the services that have no interest in an answered call.
func (c *Call) disarmSetup() {
	c.armed = slices.DeleteFunc(c.armed, func(a Arming) bool { return a.Points&(MidCall|Disconnect) == 0 })
	if len(c.armed) == 0 {
		c.armed = nil
	}
}
