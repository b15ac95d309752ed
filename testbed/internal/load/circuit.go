package load

import (
	"net/netip"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

type circuitState uint8

const (
	idle      circuitState = iota
	seized                 // by us, and nothing has come back
	outgoing               // from us
	releasing              // by our caller
	incoming
	refusing // a call to us
)

// A circuit is also the party who is on it.
type circuit struct {
	*exchange
	circuitID
	trunk  *trunk
	blocks blocks
	listed bool // among the idle ones

	state   circuitState
	call    *call
	ringing timer
	voice   *stream
}

func (c *circuit) send(data []byte) bool { return c.sendOn(c.circuitID, data) }

// offer lets our callers have the circuit.
func (c *circuit) offer() {
	if !c.listed {
		c.listed, c.idle = true, append(c.idle, c)
	}
}

func (c *circuit) seize(call *call) {
	iam := sim.IAM(c.cic, c.trunk.called, call.callingNumber())
	for _, p := range iam.Params {
		if p.Code == isup.ParamCallingPartyCategory {
			p.Value[0] = byte(call.category())
		}
	}
	if !c.send(c.encode(iam)) {
		c.offer()
		call.notSent("link down or full")
		return
	}
	c.state, c.call, call.caller = seized, call, c
}

func (c *circuit) receive(m isup.Message) {
	calling := c.state == seized || c.state == outgoing
	switch m.Type {
	case isup.IAM:
		c.offered(m)
	case isup.ACM, isup.CPG:
		if calling {
			c.state, c.call.heard = outgoing, true
			if sim.EventOf(m) == isup.EventAlerting {
				c.call.alerted()
			}
		}
	case isup.ANM, isup.CON:
		if calling && c.call.connected() {
			c.state = outgoing
			c.speak()
		}
	case isup.REL:
		c.send(c.rlc)
		if c.state != releasing && c.state != refusing { // ours still needs its RLC
			cause := sim.CauseOf(m).Value
			c.cleared(reason{"cause", int(cause)}, cause == userBusy)
		}
	case isup.RLC:
		if delete(c.resetting, c.circuitID); c.state == releasing || c.state == refusing {
			c.cleared(reason{}, false)
		}
	default:
		c.supervise(m)
	}
}

func (c *circuit) offered(iam isup.Message) {
	switch {
	case c.state == seized && (c.point > c.cfg.SS7.PointCode) != (c.cic%2 == 0):
		// A dual seizure. The higher point code controls the even circuits, and here that is not us.
		c.state = incoming
		c.dial(c.call)
	case c.state != idle:
		return
	}
	switch c.call = c.arrived(callerOf(iam)); {
	case c.call == nil:
		c.state = refusing
		c.send(c.encode(sim.REL(c.cic, subscriberAbsent)))
	case c.call.fate == busy:
		c.state = refusing
		c.send(c.relBusy)
	default:
		c.state = incoming
		c.send(c.acm)
		c.call.ring(&c.ringing)
	}
}

// callerOf also looks where an untrusted peer's caller is put.
func callerOf(iam isup.Message) []byte {
	digits := sim.NumberOf(iam, isup.ParamCallingPartyNumber).Digits
	if value, ok := iam.Get(isup.ParamGenericNumber); ok && len(value) > 0 {
		n, _ := isup.ParseNumber(value[1:]) // after the qualifier
		digits = n.Digits + " " + digits
	}
	return []byte(digits)
}

func (c *circuit) answer() {
	c.send(c.anm)
	c.speak()
}

func (c *circuit) speak() {
	at := func(zero netip.AddrPort) netip.AddrPort {
		return netip.AddrPortFrom(zero.Addr(), zero.Port()+2*uint16(c.cic))
	}
	bearer := c.trunk.Bearer
	c.voice = c.call.openStream(at(bearer.Remote))
	c.voice.start(at(bearer.Local), payloadTypes[bearer.Codec])
}

func (c *circuit) hangUp() {
	c.voice.close()
	c.state = releasing
	c.send(c.relNormal)
}

// forget leaves the circuit out of use until its RLC comes after all.
func (c *circuit) forget() { c.call = nil }

// cleared frees the circuit, and tells its call.
func (c *circuit) cleared(why reason, meansBusy bool) {
	call, state := c.call, c.state
	c.voice.close()
	c.ringing.stop()
	c.state, c.call, c.voice = idle, nil, nil
	c.offer()
	switch {
	case call == nil:
	case state == incoming || state == refusing:
		call.calleeLeft()
	default:
		call.released(why, meansBusy)
		call.callerLeft()
	}
}
