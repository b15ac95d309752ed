package call

// passOn deals with the events that go from one party to the other, and reports false for the rest.
func (c *Call) passOn(from *Line, e Event) bool {
	other := c.opposite(from)
	switch e := e.(type) {
	case Suspend, Hold, Info, Changed:
		other.pass(e)
	case Change:
		if other == nil || c.phase != active {
			from.send(Changed{Refused: true})
		} else {
			other.send(e)
		}
	case Listen:
		from.wantsKeys = e.On
		c.listenForKeys()
	case Digit:
		c.pressed(from, other, e)
	default:
		return false
	}
	return true
}

// opposite returns the other party's line, or nil while there is not exactly one.
func (c *Call) opposite(l *Line) *Line {
	switch {
	case len(c.called) != 1 || c.called[0].released:
		return nil
	case l == c.calling:
		return c.called[0]
	default:
		return c.calling
	}
}

// pass is send for a line that may be nil.
func (l *Line) pass(e Event) {
	if l != nil {
		l.send(e)
	}
}

// listenForKeys has each party's keys reported if a service or the other party's leg wants them.
func (c *Call) listenForKeys() {
	if c.phase != active {
		return
	}
	for _, l := range [...]*Line{c.calling, c.called[0]} {
		if other := c.opposite(l); c.watches(MidCall) || other != nil && other.wantsKeys {
			l.send(Listen{true})
		}
	}
}

func (c *Call) pressed(from, other *Line, e Digit) {
	side := Called
	if from == c.calling {
		side = Calling
	}
	if side == Calling && c.listener != nil {
		c.listener(e.Key)
		return
	}
	if other != nil && (e.Signalled > 0 || other.wantsKeys) {
		other.send(e)
	}
	if c.phase == active && c.waiting == nil {
		c.meet(Detection{Point: MidCall, Side: side, Key: e.Key}, func() {})
	}
}

// watchVoice ends an answered call once a party's voice has stopped for too long.
func (c *Call) watchVoice() {
	timeout := c.model.opts.VoiceTimeout
	if timeout == 0 || c.phase != active {
		return
	}
	left := timeout
	for _, l := range [...]*Line{c.calling, c.called[0]} {
		if l.voice != nil {
			left = min(left, timeout-l.voice.Silence())
		}
	}
	if left <= 0 && c.limit != nil { // what was missed before the answer does not count
		c.clear(TimerExpired.Here())
		return
	}
	if c.limit == nil {
		left = timeout
	}
	c.limit = c.loop.After(left, c, c.watchVoice)
}

func (l *Line) quality() Quality {
	if l.voice == nil {
		return Quality{}
	}
	return l.voice.Quality()
}
