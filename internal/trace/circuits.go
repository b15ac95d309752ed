package trace

import (
	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

type circuitKey struct {
	exchange mtp3.PointCode
	cic      isup.CIC
}

// A circuit gives its messages to one call at a time, from the IAM to the RLC.
type circuit struct {
	current   *thread // or, while it is idle, the last
	busy      bool
	awaitsIAM bool // we have seized it, and sent nothing yet
	// offered is the last IAM that came. In a dual seizure, only a note says that it has won.
	offered *thread
	// Where two RELs cross, each gets an RLC.
	weOweRLC, theyOweRLC bool
}

func (c *correlator) keyOf(n note) circuitKey {
	return circuitKey{c.network.pointCodeOf(n.name), isup.CIC(n.circuit)}
}

func (c *correlator) circuit(key circuitKey) *circuit {
	if c.circuits[key] == nil {
		c.circuits[key] = &circuit{}
	}
	return c.circuits[key]
}

func (c *correlator) claimCircuit(n note) *thread {
	k := c.circuit(c.keyOf(n))
	switch {
	case !n.calling:
		*k = circuit{current: &thread{}, busy: true, awaitsIAM: true, offered: k.offered}
	case k.offered == nil:
		*k = circuit{current: &thread{}, busy: true}
	case k.offered != k.current:
		*k = circuit{current: k.offered, busy: true}
	default:
		k.offered = nil
	}
	return k.current
}

func (c *correlator) isup(transfer mtp3.Message, sent bool) {
	const cicAndType = 3
	exchange := farEnd(transfer, sent)
	if len(transfer.Data) < cicAndType || !c.network.hasExchange(exchange) {
		return
	}
	m, _ := c.network.Variant.Decode(transfer.Data) // a malformed one still has its circuit and type
	key := circuitKey{exchange, m.CIC}
	if k := c.circuits[key]; k != nil && !c.isRecent(k.offered) {
		k.offered = nil // it began no call, as on a blocked circuit
	}
	switch m.Type {
	case isup.IAM:
		c.add(c.circuit(key).seize(sent))
	case isup.GRS, isup.CGB:
		c.endGroup(key, m)
	case isup.GRA, isup.CGBA, isup.CGU, isup.CGUA:
	default:
		c.add(c.circuits[key].pass(m.Type, sent))
	}
}

func farEnd(m mtp3.Message, sent bool) mtp3.PointCode {
	if sent {
		return m.DPC
	}
	return m.OPC
}

func (k *circuit) seize(sent bool) *thread {
	t := &thread{opened: true}
	switch {
	case sent && k.awaitsIAM:
		k.awaitsIAM, t = false, k.current
	case sent:
		*k = circuit{current: t, busy: true}
	case k.busy:
		k.offered = t
	default:
		*k = circuit{current: t, busy: true, offered: t}
	}
	return t
}

func (k *circuit) inCall() bool { return k != nil && k.busy && !k.awaitsIAM }

// pass returns the thread of a message other than an IAM, if the circuit is in a call.
func (k *circuit) pass(kind isup.Type, sent bool) *thread {
	if !k.inCall() {
		return nil
	}
	switch kind {
	case isup.REL, isup.RSC:
		k.weOweRLC, k.theyOweRLC = k.weOweRLC || !sent, k.theyOweRLC || sent
	case isup.RLC:
		wasOwed := sent && k.weOweRLC || !sent && k.theyOweRLC
		k.weOweRLC, k.theyOweRLC = k.weOweRLC && !sent, k.theyOweRLC && sent
		k.busy = !wasOwed || k.weOweRLC || k.theyOweRLC
	case isup.ACM, isup.CON, isup.ANM:
		if !sent && k.offered != nil && k.offered != k.current { // it crossed ours, and lost
			k.offered.join(k.current)
			k.offered = nil
		}
	}
	return k.current
}

// endGroup gives a reset, or a blocking for a hardware failure, to each call that it ends.
func (c *correlator) endGroup(key circuitKey, m isup.Message) {
	const hardwareFailure = 1
	if kind, _ := m.Get(isup.ParamSupervisionType); m.Type == isup.CGB && (len(kind) == 0 || kind[0]&3 != hardwareFailure) {
		return
	}
	group, _ := describe.Parsed(m, isup.ParamRangeAndStatus, isup.ParseRange)
	for i := range group.Count {
		k := c.circuits[circuitKey{key.exchange, key.cic + isup.CIC(i)}]
		if k.inCall() && (group.Status == nil || group.Status[i/8]>>(i%8)&1 != 0) {
			c.add(k.current)
			k.busy = false
		}
	}
}
