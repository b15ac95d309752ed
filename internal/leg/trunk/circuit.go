package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

type circuitState uint8

const (
	idle      circuitState = iota
	busy                   // a leg has it
	releasing              // our REL awaits its RLC
	resetting              // our RSC or GRS awaits its answer, or is yet to be sent
)

// A blocking is a reason for which the exchange has barred us from seizing a circuit.
type blocking uint8

const (
	forMaintenance blocking = 1 << iota
	forHardware
)

// An occupant is the leg on a busy circuit.
type occupant interface {
	loop.Owner
	// receive takes a call-control message that does not end the call.
	receive(isup.Message)
	// lose says that the circuit is no longer the leg's, through no doing of either party.
	lose()
	// released says that the exchange has released the call.
	released(call.Cause)
	// seizing reports whether the leg's IAM has had no answer yet.
	seizing() bool
}

type circuit struct {
	trunk    *Trunk
	cic      isup.CIC
	outgoing bool // we may seize it
	state    circuitState
	blocked  blocking
	leg      occupant
	pending  *repetition // our REL or RSC
	group    *groupReset // our GRS

	// In the trunk's pool.
	index int
	rank  int64
}

func (c *circuit) send(t isup.Type, params ...isup.Param) bool {
	return c.trunk.exchange.send(c.cic, t, params...)
}

// enter changes the state, and returns the leg that had the circuit, if any.
func (c *circuit) enter(state circuitState) occupant {
	former := c.leg
	c.pending.stop()
	c.state, c.leg, c.pending = state, nil, nil
	c.trunk.pool.update(c)
	return former
}

func (c *circuit) occupy(leg occupant) {
	c.enter(busy)
	c.leg = leg
}

func (c *circuit) receive(m isup.Message) {
	switch m.Type {
	case isup.IAM:
		c.seized(m)
	case isup.REL:
		c.cleared(m)
	case isup.RLC:
		c.releaseComplete()
	case isup.RSC:
		c.send(isup.RLC)
		c.wasReset()
	case isup.BLO:
		c.send(isup.BLA)
		c.block(forMaintenance)
	case isup.UBL:
		c.send(isup.UBA)
		c.unblock(forMaintenance)
	case isup.UCIC:
		c.unequipped()
	default:
		switch {
		case m.Type.Maintenance():
		case c.state == busy:
			c.leg.receive(m)
		case c.state == idle:
			c.reset() // the exchange believes in a call that we do not have
		}
	}
}

func (c *circuit) seized(iam isup.Message) {
	var yielded occupant
	if c.state == busy && c.leg.seizing() && !c.controlled() {
		yielded = c.enter(idle)
	}
	if c.state == idle {
		c.unblock(forMaintenance) // by using it, the exchange shows that its block is over
		c.accept(iam)
	}
	if yielded != nil {
		c.trunk.exchange.Loop.Blame(yielded)
		yielded.lose()
	}
}

// controlled reports whether our call wins when both ends seize the circuit at once. The end with
// the higher point code has the even circuits.
func (c *circuit) controlled() bool {
	x := c.trunk.exchange
	return (x.Own > x.Peer) == (c.cic%2 == 0)
}

// cleared answers a REL. One that crosses ours leaves the circuit waiting for its own RLC.
func (c *circuit) cleared(rel isup.Message) {
	c.send(isup.RLC)
	if c.state != busy {
		return
	}
	cause := call.NormalUnspecified.Here()
	value, _ := rel.Get(isup.ParamCauseIndicators)
	if parsed, err := isup.ParseCause(value); err == nil && parsed.Value != 0 {
		cause = convert.Cause(parsed)
	}
	c.enter(idle).released(cause)
}

func (c *circuit) releaseComplete() {
	switch {
	case c.pending != nil:
		c.pending.answered()
		c.enter(idle)
	case c.state == busy:
		c.release(call.ProtocolError.Here()).lose() // an RLC for a REL that we never sent
	}
}

// release sends REL until RLC comes, and resets the circuit if none does.
func (c *circuit) release(cause call.Cause) occupant {
	former, t := c.enter(releasing), c.trunk
	param := isup.Param{Code: isup.ParamCauseIndicators, Value: convert.ISUPCause(cause).Append(nil)}
	c.pending = t.repeat(c.cic, isup.REL, param)
	c.pending.start(t.Timers.T1, t.Timers.T5, func() {
		c.enter(resetting)
		c.pending = t.repeat(c.cic, isup.RSC)
		c.pending.alarm("no RLC for a REL; the circuit is out of service until its reset is answered")
		c.pending.persist(t.Timers.T17)
	})
	return former
}

// reset sends RSC until RLC comes.
func (c *circuit) reset() {
	former, t := c.enter(resetting), c.trunk
	c.pending = t.repeat(c.cic, isup.RSC)
	c.pending.insist(t.Timers.T16, t.Timers.T17)
	if former != nil {
		former.lose()
	}
}

// wasReset follows the exchange's RSC or GRS. A reset of our own still needs its answer.
func (c *circuit) wasReset() {
	c.unblock(forMaintenance | forHardware)
	c.drop()
}

// drop ends the circuit's call with no message, as the exchange has.
func (c *circuit) drop() {
	if c.state == resetting {
		return
	}
	if former := c.enter(idle); former != nil {
		former.lose()
	}
}

func (c *circuit) block(reason blocking) {
	c.blocked |= reason
	c.trunk.pool.update(c)
	switch {
	case reason == forHardware:
		c.drop()
	case c.state == busy && c.leg.seizing():
		c.release(call.TemporaryFailure.Here()).lose()
	}
}

func (c *circuit) unblock(reason blocking) {
	c.blocked &^= reason
	c.trunk.pool.update(c)
}

// unequipped takes a circuit that the exchange does not have out of use, until it resets, unblocks
// or seizes it.
func (c *circuit) unequipped() {
	c.trunk.exchange.Log.Warn("the exchange does not have this circuit", "trunk", c.trunk.Name, "circuit", c.cic)
	c.blocked |= forMaintenance
	if c.pending != nil {
		c.enter(idle)
	}
	c.drop()
}
