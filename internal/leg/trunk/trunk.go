package trunk

import (
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Timers are the ISUP timers of a trunk.
type Timers struct {
	T1  time.Duration // REL is repeated
	T5  time.Duration // no RLC: the circuit is reset
	T7  time.Duration // no ACM
	T9  time.Duration // no answer
	T10 time.Duration // no more digits: the number is complete
	T11 time.Duration // we send ACM early, ahead of the other end's T7
	T16 time.Duration // RSC is repeated
	T17 time.Duration // no RLC for it: an alarm
	T22 time.Duration // GRS is repeated
	T23 time.Duration // no GRA: an alarm
	T35 time.Duration // too few digits to be a number
}

// Options configure a Trunk.
type Options struct {
	Name      string
	Circuits  []isup.CIC
	Outgoing  []isup.CIC // those that we may seize
	Selection Selection
	Overlap   bool // a number may come in several messages
	MaxDigits int  // with Overlap, a number this long is complete
	Timers    Timers
	Bearer    Bearer
	Codec     call.Codec
}

// A Trunk is a group of circuits that calls can be routed to.
type Trunk struct {
	Options
	exchange *Exchange
	pool     pool
}

// AddTrunk gives the exchange a trunk. It must be called before the exchange gets any message.
func (x *Exchange) AddTrunk(opts Options) *Trunk {
	t := &Trunk{Options: opts, exchange: x, pool: pool{selection: opts.Selection}}
	for _, cic := range opts.Circuits {
		x.circuits[cic] = &circuit{trunk: t, cic: cic, state: resetting, index: unpooled}
	}
	for _, cic := range opts.Outgoing {
		x.circuits[cic].outgoing = true
	}
	return t
}

// NewLeg implements call.Destination.
func (t *Trunk) NewLeg(line *call.Line) call.Leg {
	return &outgoing{leg: leg{trunk: t, line: line}}
}

func (t *Trunk) party(cic isup.CIC) call.Party {
	return call.Party{Name: t.Name, OnCircuit: true, Circuit: uint16(cic)}
}

// A Bearer gives circuits their voice.
type Bearer interface {
	// Open returns a circuit's voice at once, with its codec set. If it cannot be connected after all,
	// failed is called, from any goroutine.
	Open(circuit uint16, bearer call.Bearer, failed func()) (call.Voice, error)
}

func (l *leg) openVoice(bearer call.Bearer) (err error) {
	t, c := l.trunk, l.circuit
	l.voice, err = t.Bearer.Open(uint16(c.cic), bearer, func() {
		l.Loop().Post(l, func() {
			if l.circuit == c {
				l.fail(call.ResourceUnavailable)
			}
		})
	})
	if err != nil {
		t.exchange.Log.Warn("no voice for a circuit", "trunk", t.Name, "circuit", c.cic, "error", err)
	}
	return err
}

// SetFailed says that the equipment of some circuits has failed, or works again. Any goroutine may
// call it.
func (t *Trunk) SetFailed(circuits []isup.CIC, failed bool) {
	t.exchange.Loop.Post(nil, func() {
		for _, cic := range circuits {
			if c := t.exchange.circuits[cic]; failed {
				c.block(forHardware)
			} else {
				c.unblock(forHardware)
			}
		}
	})
}
