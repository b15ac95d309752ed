package call

import "slices"

// maxServices is how many armings one call can have: a bit each in Call.asked.
const maxServices = 64

// A suspension is a call's wait at a point.
type suspension struct {
	Detection
	// resume is what the call does when every service has let it continue.
	resume func()
}

// meet brings the call to a point. Each service is asked once, even one that arms it again.
func (c *Call) meet(d Detection, resume func()) {
	c.armed = slices.DeleteFunc(c.armed, func(a Arming) bool { return a.Points == 0 })
	c.asked = 0
	c.detect(d, resume)
}

// detect holds the call for the next service that armed the point, or else resumes it.
func (c *Call) detect(d Detection, resume func()) {
	c.waiting = nil
	for i, a := range slices.Backward(c.armed) {
		if a.Points&d.Point == 0 || c.asked&(1<<i) != 0 {
			continue
		}
		if a.For != WholeCall {
			c.armed[i].Points &^= d.Point
		}
		c.asked |= 1 << i
		c.serial++
		c.waiting = &suspension{c.describe(d), resume}
		a.Service.Detected(c.waiting.Detection)
		return
	}
	resume()
}

// Arm arms more points at once, so that unlike with Watch no event can slip past first. It may only
// be called during Detected.
func (d Detection) Arm(a Arming) { d.call.amend(Instruction{Arm: []Arming{a}}) }

func (c *Call) describe(d Detection) Detection {
	d.Control, d.From, d.Setup, d.Alerted, d.serial = Control{c}, c.calling.party, c.setup, c.alerted, c.serial
	if len(c.called) > 0 {
		d.To = c.called[0].party
	}
	if c.source != "" {
		d.From.Name = c.source
	}
	return d
}

func (c *Call) instruct(serial uint32, in Instruction) {
	wait := c.waiting
	if wait == nil || wait.serial != serial {
		return
	}
	c.waiting = nil
	if c.calling.released && in.Action != Clear {
		in.Action = Continue // there is no call without its caller
	}
	if in.Action == Connect || in.Action == Reroute {
		c.armed = slices.DeleteFunc(c.armed, func(a Arming) bool { return a.For == ThisAttempt })
	}
	c.amend(in)
	switch in.Action {
	case Connect:
		c.connect(in.Targets)
	case Reroute:
		c.reroute(in.Called)
	case Fail:
		c.failed(Release{Cause: in.Cause}, Gateway)
	case Clear:
		c.release(Release{Cause: in.Cause, Text: in.Text, Status: in.Status})
	default:
		c.detect(wait.Detection, wait.resume)
	}
}

// amend makes the changes that go with any action.
func (c *Call) amend(in Instruction) {
	if in.Action == Reroute && in.Called != c.setup.Called {
		c.setup.Portability = Portability{}
	}
	if in.Portability != nil {
		c.setup.Portability = *in.Portability
	}
	if in.Caller != nil {
		c.setup.Caller = *in.Caller
	}
	if in.Redirection != nil {
		c.setup.Redirection = in.Redirection
	}
	if in.NoAnswer != 0 {
		c.setup.NoAnswer = in.NoAnswer
	}
	if in.Source != "" {
		c.source = in.Source
	}
	for _, a := range in.Arm {
		i := slices.IndexFunc(c.armed, func(b Arming) bool { return b.Service == a.Service && b.For == a.For })
		if i >= 0 {
			c.armed[i].Points |= a.Points
		} else if len(c.armed) < maxServices {
			c.armed = append(c.armed, a)
		}
	}
}

func (c *Call) watches(points Point) bool {
	return slices.ContainsFunc(c.armed, func(a Arming) bool { return a.Points&points != 0 })
}

// disarmSetup lets go of the services, unless one may yet steer the answered call.
func (c *Call) disarmSetup() {
	if c.setup.Carried = (Carried{}); !c.watches(MidCall | Disconnect | Ended) {
		c.armed, c.setup.Details = nil, nil
	}
}

func (c *Call) notifyEnd(r Release, by Side) {
	armed := c.armed
	c.armed = nil
	for _, a := range slices.Backward(armed) {
		if a.Points&Ended != 0 {
			a.Service.Detected(c.describe(Detection{Point: Ended, Side: by, Release: r}))
		}
	}
}
