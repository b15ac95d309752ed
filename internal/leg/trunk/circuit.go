package trunk

import (
	"fmt"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

// A State is what a circuit is doing, apart from being blocked.
type State uint8

// The states.
const (
	Idle      State = iota
	Busy            // a leg has it
	Releasing       // our REL awaits its RLC
	Resetting       // our RSC or GRS awaits its answer, or is yet to be sent
	Testing         // it is in a continuity check outside a call, or between two
)

func (s State) String() string {
	return [...]string{"idle", "busy", "releasing", "resetting", "testing"}[s]
}

// An occupant is the leg on a busy circuit.
type occupant interface {
	loop.Owner
	// receive takes a call-control message that does not end the call.
	receive(message)
	// lose says that the circuit is no longer the leg's, through no doing of either party.
	lose()
	// released says that the call is over, and the circuit no longer the leg's.
	released(call.Release)
	// seizing reports whether the leg's IAM has had no answer yet.
	seizing() bool
	// settled reports whether the call has had its ACM or its answer.
	settled() bool
	callID() call.ID
}

type circuit struct {
	trunk    *Trunk
	cic      isup.CIC
	outgoing bool // we may seize it
	state    State
	changes  uint32 // of its state and its blocks, so far

	// What goes with the state.
	leg      occupant
	partial  *partial // a message of the leg's that awaits its second segment
	pending  *request // our REL, RSC or GRS
	test     *test
	restored bool // the call is from an earlier process, and the exchange may have ended it since

	ordered Blocks // by the operator
	failed  bool   // says the bearer
	theirs  Blocks
	notices [2]*request // that tell the exchange of our blocks, by reason
	query   *query      // our CQM, if it starts at this circuit

	// What SetTrunks leaves.
	listed    bool // among its trunk's blocked ones
	retired   bool // it is in no trunk now, and stays only for its call
	inherited bool // its call may have its voice from an earlier bearer
	failing   bool // says the bearer, which will count once that call has ended

	// In the trunk's pool.
	index int
	rank  int64
}

func (c *circuit) send(t isup.Type, params ...isup.Param) { c.trunk.exchange.send(c.cic, t, params...) }

// subject names the circuit in an alarm.
func (c *circuit) subject() string { return fmt.Sprintf("%s, circuit %d", c.trunk.subject(), c.cic) }

// enter changes the state, and returns the leg that had the circuit, if any.
func (c *circuit) enter(state State) occupant {
	former := c.leg
	c.pending.excuse(c)
	c.partial.stop()
	c.test.end()
	c.state, c.leg, c.partial, c.pending, c.test = state, nil, nil, nil, nil
	c.restored = false
	c.changed()
	if c.inherited = false; c.retired || c.failing {
		c.trunk.exchange.Loop.Post(nil, c.callEnded)
	}
	return former
}

// evict is enter for a state that the circuit's call, if it has one, did not ask for.
func (c *circuit) evict(state State) {
	if former := c.enter(state); former != nil {
		former.lose()
	}
}

func (c *circuit) changed() {
	c.changes++
	c.trunk.pool.update(c)
}

func (c *circuit) occupy(leg occupant) {
	c.enter(Busy)
	c.leg = leg
}

func (c *circuit) receive(m message) {
	x := c.trunk.exchange
	switch {
	case !x.Variant.HasType(m.Type):
		c.unknownMessage(m)
	case m.Type.Maintenance() && m.Type != isup.COT:
		c.supervise(m)
	case c.reassemble(m):
	case m.Type == isup.IAM:
		c.seized(m)
	case m.Type == isup.REL:
		c.cleared(m)
	case m.Type == isup.RLC:
		c.releaseComplete()
	case c.state == Busy:
		c.collect(m)
	case m.Type == isup.COT:
		c.test.outcome(m)
	case c.state == Idle:
		c.reset() // the exchange believes in a call that we do not have
	}
}

func (c *circuit) supervise(m message) {
	x, alone := c.trunk.exchange, []*circuit{c}
	switch m.Type {
	case isup.RSC:
		c.wasReset()
		x.restate(alone, Maintenance|Hardware) // first, or the exchange might seize it
		c.send(isup.RLC)
	case isup.BLO:
		c.send(isup.BLA)
		c.blocked(Maintenance)
	case isup.UBL:
		c.send(isup.UBA)
		c.unblocked(Maintenance)
	case isup.BLA, isup.UBA:
		x.acknowledged(alone, Maintenance, m.Type == isup.BLA)
	case isup.UCIC:
		c.unequipped()
	case isup.CCR:
		c.loopBack()
	case isup.LPA:
		c.test.looped()
	case isup.CVT:
		c.validate()
	}
}

// deliver hands the leg a whole message. The leg has an IAM screened itself, once it has read enough
// of it for the call's record.
func (c *circuit) deliver(m message) {
	if m.Type == isup.IAM || c.screen(&m) {
		c.leg.receive(m)
	}
}

func (c *circuit) seized(iam message) {
	x := c.trunk.exchange
	if c.state == Testing || c.restored || c.state == Busy && c.leg.seizing() && !c.controlled() {
		// Our call lets go first, since the exchange's needs the same port for its voice.
		if yielded := c.enter(Idle); yielded != nil {
			x.Loop.Blame(yielded)
			yielded.lose()
		}
	}
	if c.state == Idle && c.admits(iam) && !c.shed(iam) {
		c.occupy(&incoming{leg: leg{trunk: c.trunk, circuit: c}})
		x.Loop.Blame(c.leg)
		c.collect(iam)
	}
}

// controlled reports whether our call wins when both ends seize the circuit at once. The end with
// the higher point code has the even circuits.
func (c *circuit) controlled() bool {
	x := c.trunk.exchange
	return (x.Own > x.Peer) == (c.cic%2 == 0)
}
