package trunk

import (
	"net/netip"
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
	// Circuit n's voice is nailed up between these, at the port plus 2n.
	Local, Remote netip.AddrPort
	Codec         call.Codec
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

// The RTP payload types of nailed-up circuits.
var payloadTypes = map[call.Codec]uint8{call.PCMU: 0, call.PCMA: 8}

// openVoice opens a circuit's end of the speech path. Data keeps the circuit's payload type, since
// nothing tells the far end of a nailed-up stream what a call carries.
func (t *Trunk) openVoice(cic isup.CIC, bearer call.Bearer) (call.Voice, error) {
	address := func(base netip.AddrPort) netip.AddrPort {
		return netip.AddrPortFrom(base.Addr(), base.Port()+2*uint16(cic))
	}
	voice, err := t.exchange.Relay.Open(address(t.Local))
	if err != nil {
		t.exchange.Log.Warn("no voice for a circuit", "trunk", t.Name, "circuit", cic, "error", err)
		return nil, err
	}
	stream := call.Stream{Remote: address(t.Remote), Codec: t.Codec, PayloadType: payloadTypes[t.Codec]}
	if bearer == call.Data {
		stream.Codec = call.Clearmode
	}
	voice.SetStream(stream)
	return voice, nil
}
