package call

import "github.com/tandem-gw/tandem/internal/loop"

// A Control lets a service act on a call at any time, at a point or between two. Any goroutine may
// use it, and the functions that it is given run on the call's loop. Once the call has ended, it does
// nothing.
type Control struct{ call *Call }

// Loop is the call's loop.
func (h Control) Loop() *loop.Loop { return h.call.loop }

// ID is the call's.
func (h Control) ID() ID { return h.call.id }

// Distant reports whether the caller's voice is still in a switch. It may only be called on the call's loop.
func (h Control) Distant() bool { return h.call.setup.Distant }

func (h Control) do(act func(*Call)) {
	h.call.loop.Post(h.call, func() {
		if h.call.phase != ended {
			act(h.call)
		}
	})
}

// Clear releases the call.
func (h Control) Clear(cause Cause) { h.do(func(c *Call) { c.clear(cause) }) }

// GiveUp ends an attempt that has not been answered, which brings the call to NoAnswer.
func (h Control) GiveUp() {
	h.do(func(c *Call) {
		if c.phase == ringing {
			c.failed(Release{Cause: NoAnswerFromUser.Here()}, Gateway)
		}
	})
}

// PickUp answers the caller, as many networks need before they let its keys through.
func (h Control) PickUp() {
	h.do(func(c *Call) {
		c.calling.send(Answer{Voice: c.calledVoice()})
		c.keep()
	})
}

// Play plays sounds to the caller, and then calls done, unless Hush or another Play came first.
func (h Control) Play(sounds []Sound, done func()) {
	h.do(func(c *Call) {
		c.plays++
		this := c.plays
		c.calling.send(Play{sounds, func() {
			h.do(func(c *Call) {
				if c.plays == this {
					done()
				}
			})
		}})
	})
}

// Hush cuts off what is being played.
func (h Control) Hush() {
	h.do(func(c *Call) {
		c.plays++
		c.calling.send(Media{c.calledVoice()})
	})
}

// Listen gives the caller's keys to a function, in place of MidCall. Nil ends that.
func (h Control) Listen(pressed func(key byte)) {
	h.do(func(c *Call) {
		c.listener = pressed
		c.calling.send(Listen{pressed != nil})
		c.listenForKeys()
	})
}

// Watch arms more points.
func (h Control) Watch(a Arming) {
	h.do(func(c *Call) {
		c.amend(Instruction{Arm: []Arming{a}})
		c.listenForKeys()
	})
}

// Unwatch disarms all of a service's points.
func (h Control) Unwatch(s Service) {
	h.do(func(c *Call) {
		for i, a := range c.armed {
			if a.Service == s {
				c.armed[i] = Arming{} // in its place, since Call.asked goes by position
			}
		}
		c.keepAgain()
	})
}

// calledVoice is the voice of the party that has answered, if any.
func (c *Call) calledVoice() Voice {
	if c.phase != active {
		return nil
	}
	return c.called[0].voice
}
