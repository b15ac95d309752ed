package calls_test

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A modelSwitch is an exchange with ISUP's procedures and timers.
type modelSwitch struct {
	*shuffle
	link     *sim.Switch
	circuits map[isup.CIC]*modelCircuit

	inTransit int
	ways      [2]modelWay // by sender
}

type modelCircuitState string

const (
	circuitIdle       modelCircuitState = "idle"
	circuitSeizing    modelCircuitState = "seizing"    // our IAM has had no answer
	circuitProceeding modelCircuitState = "proceeding" // it has had ACM
	circuitOffered    modelCircuitState = "offered"    // their IAM has had no answer
	circuitAlerting   modelCircuitState = "alerting"
	circuitAnswered   modelCircuitState = "answered"
	circuitReleasing  modelCircuitState = "releasing"
	circuitResetting  modelCircuitState = "resetting"
	circuitInGroup    modelCircuitState = "in a group reset"
)

type modelCircuit struct {
	*modelSwitch
	cic       isup.CIC
	state     modelCircuitState
	epoch     int // a change of state stops the timers
	number    string
	suspended bool

	// By supervision type: maintenance, and hardware.
	ours   [2]modelBlock
	theirs [2]bool
}

func newModelSwitch(s *shuffle, link *sim.Switch) *modelSwitch {
	x := &modelSwitch{shuffle: s, link: link, circuits: map[isup.CIC]*modelCircuit{}}
	for cic := range isup.CIC(shuffleCircuits) {
		x.circuits[cic+1] = &modelCircuit{modelSwitch: x, cic: cic + 1, state: circuitIdle}
	}
	return x
}

func (x *modelSwitch) any() *modelCircuit { return x.circuits[isup.CIC(1+x.IntN(shuffleCircuits))] }

func (x *modelSwitch) all() (circuits []*modelCircuit) {
	for cic := range isup.CIC(shuffleCircuits) {
		circuits = append(circuits, x.circuits[cic+1])
	}
	return circuits
}

func (c *modelCircuit) send(kind isup.Type, params ...isup.Param) {
	c.carry(atSwitch, isup.Message{CIC: c.cic, Type: kind, Params: params})
}

func (c *modelCircuit) voice() netip.AddrPort { return (&circuit{cic: c.cic}).voice() }

func (c *modelCircuit) enter(state modelCircuitState) {
	c.state, c.epoch, c.suspended = state, c.epoch+1, false
}

func (c *modelCircuit) timer(d time.Duration, expired func()) {
	epoch := c.epoch
	c.after(d, func() {
		if c.epoch == epoch {
			expired()
		}
	})
}

func (c *modelCircuit) inCall() bool {
	return c.state != circuitIdle && c.state != circuitReleasing && c.state != circuitResetting && c.state != circuitInGroup
}

func (c *modelCircuit) act() {
	switch n := c.IntN(100); {
	case n < 6:
		c.reset()
	case n < 9:
		c.resetGroup()
	case n < 22:
		c.toggleBlock(c.IntN(2))
	case c.state == circuitIdle:
		c.dial()
	case c.state == circuitAnswered && n < 70:
		c.toggleSuspension()
	case n < 50:
		c.proceed()
	case c.inCall():
		c.release(shufflePick[isup.CauseValue](c.shuffle, 16, 17, 34, 44))
	}
}

func (c *modelCircuit) dial() {
	if c.state != circuitIdle || c.theirs != [2]bool{} || !c.ours[0].lifted() || !c.ours[1].lifted() {
		return
	}
	c.enter(circuitSeizing)
	c.number = c.nextNumber()
	c.carry(atSwitch, sim.IAM(c.cic, sim.National(c.number), sim.National("1632960999")))
	c.timer(shufflePick[time.Duration](c.shuffle, 20, 25, 30)*time.Second, func() { c.release(102) }) // T7
}

// proceed takes the gateway's call one step on.
func (c *modelCircuit) proceed() {
	acm := sim.ACM(c.cic, isup.StatusSubscriberFree)
	switch {
	case c.state == circuitOffered && c.chance(80):
		c.enter(circuitAlerting)
		c.carry(atSwitch, acm)
		c.timer(c.pause(), c.proceed)
	case c.state == circuitOffered:
		c.enter(circuitAnswered)
		c.send(CON, acm.Params...)
	case c.state == circuitAlerting && c.weather.stormy && c.chance(20):
		c.send(CPG, sim.Param(isup.ParamEventInformation, byte(isup.EventInBand)))
		c.timer(c.pause(), c.proceed)
	case c.state == circuitAlerting:
		c.enter(circuitAnswered)
		c.send(isup.ANM)
	}
}

func (c *modelCircuit) toggleSuspension() {
	c.suspended = !c.suspended
	c.send(map[bool]isup.Type{true: isup.SUS, false: isup.RES}[c.suspended], sim.Param(isup.ParamSuspendResume, byte(c.cic%2)))
}

// repeat sends a message until the circuit's state changes.
func (c *modelCircuit) repeat(m isup.Message) {
	c.carry(atSwitch, m)
	c.timer(15*time.Second, func() { c.repeat(m) }) // T1, T16, T22
}

func (c *modelCircuit) release(cause isup.CauseValue) {
	c.enter(circuitReleasing)
	c.timer(5*time.Minute, c.reset) // T5
	c.repeat(sim.REL(c.cic, cause))
}

// reset forgets the gateway's blocking, which it must then announce again.
func (c *modelCircuit) reset() {
	if c.state != circuitInGroup {
		c.enter(circuitResetting)
		c.theirs = [2]bool{}
		c.repeat(isup.Message{CIC: c.cic, Type: RSC})
	}
}

func (x *modelSwitch) resetGroup() {
	for _, c := range x.all() {
		c.enter(circuitInGroup)
		c.theirs = [2]bool{}
	}
	x.circuits[1].repeat(isup.Message{CIC: 1, Type: GRS, Params: []isup.Param{circuits(shuffleCircuits)}})
}

func (c *modelCircuit) dropCall() {
	if c.inCall() || c.state == circuitReleasing {
		c.enter(circuitIdle)
	}
}

func (x *modelSwitch) receive(m isup.Message) {
	reason := byMaintenance
	if kind, ok := m.Get(isup.ParamSupervisionType); ok {
		reason = int(kind[0] & 1)
	}
	// The answer goes ahead of the blocks that a reset has us announce again.
	if answer, ok := sim.Confirmation(m); ok {
		x.carry(atSwitch, answer)
	} else if kind, ok := acknowledgements[m.Type]; ok {
		x.carry(atSwitch, isup.Message{CIC: m.CIC, Type: kind, Params: m.Params})
	}
	for _, cic := range circuitsOf(m) {
		switch c := x.circuits[cic]; {
		case c == nil:
			x.Fatalf("%s is about circuit %d", m.Type, cic)
		case m.Type.Maintenance():
			c.supervise(m.Type, reason)
		default:
			c.control(m)
		}
	}
}

func (c *modelCircuit) supervise(kind isup.Type, reason int) {
	switch kind {
	case RSC, GRS:
		c.theirs = [2]bool{}
		c.dropCall()
		c.remind()
	case GRA:
		if c.state == circuitInGroup {
			c.enter(circuitIdle)
			c.remind()
		} else if c.inCall() { // a repeat of our GRS has ended the call at the other end
			c.reset()
		}
	case isup.BLO, isup.CGB:
		if c.theirs[reason] = true; reason == byHardware {
			c.dropCall()
		}
	case isup.UBL, isup.CGU:
		c.theirs[reason] = false
	case c.ours[reason].awaited:
		c.ours[reason].awaited = 0
	}
}

func (c *modelCircuit) control(m isup.Message) {
	ours, backward := c.state == circuitSeizing || c.state == circuitProceeding, m.Type == ACM || m.Type == ANM || m.Type == CON
	switch {
	case m.Type == IAM:
		c.seized(m)
	case m.Type == REL && c.inCall(), m.Type == RLC && c.state == circuitReleasing:
		c.enter(circuitIdle)
	case m.Type == RLC && c.state == circuitResetting:
		c.enter(circuitIdle)
		c.remind()
	case m.Type == RLC && c.inCall():
		c.release(111)
	case m.Type == REL || m.Type == RLC:
	case m.Type == ACM && c.state == circuitSeizing:
		c.enter(circuitProceeding)
		c.timer(shufflePick[time.Duration](c.shuffle, 90, 180)*time.Second, func() { c.release(19) }) // T9
	case backward && ours && m.Type != ACM:
		c.enter(circuitAnswered)
	case c.state == circuitIdle || backward && c.state == circuitOffered:
		c.reset()
	}
}

// seized gives way in a dual seizure of an even circuit, since the switch has the lower point code.
func (c *modelCircuit) seized(iam isup.Message) {
	if c.state == circuitSeizing {
		if c.seen["dual seizure"]++; c.cic%2 == 0 {
			c.enter(circuitIdle)
		}
	}
	if c.state != circuitIdle || c.theirs[byHardware] || c.remind() {
		return
	}
	c.enter(circuitOffered)
	c.number = sim.NumberOf(iam, isup.ParamCalledPartyNumber).Digits
	c.timer(c.pause(), c.proceed)
}

// answered returns the circuits of the answered calls, by their numbers.
func (x *modelSwitch) answered() map[string]*modelCircuit {
	calls := map[string]*modelCircuit{}
	for _, c := range x.all() {
		if c.state == circuitAnswered {
			if calls[c.number] != nil {
				x.Fatalf("call %s is on two circuits", c.number)
			}
			calls[c.number] = c
		}
	}
	return calls
}

func (x *modelSwitch) unsettled() (left []string) {
	for _, c := range x.all() {
		if c.state != circuitIdle && c.state != circuitAnswered || c.theirs != [2]bool{} || !c.ours[0].lifted() || !c.ours[1].lifted() {
			left = append(left, fmt.Sprintf("circuit %d is %s, with their blocks %v and ours %v", c.cic, c.state, c.theirs, c.ours))
		}
	}
	return left
}
