// Package trunk is the ISUP leg: the circuits to neighbouring exchanges, their supervision, and
// the calls on them.
package trunk

import (
	"bytes"
	"fmt"
	"log/slog"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sipconv"
)

// ExchangeOptions configure an Exchange.
type ExchangeOptions struct {
	Loop      *loop.Loop
	Variant   isup.Variant
	Format    mtp3.Format
	Own, Peer mtp3.PointCode
	Network   mtp3.Network
	Plan      sipconv.Plan
	Calls     *call.Model
	Gate      *overload.Gate
	Alarms    *alarm.Board
	// Send hands a message to a link. It must not block, nor keep the data.
	Send func(mtp3.Message) error
	// Congestion says how overloaded we are. It is asked on the loop, for each REL.
	Congestion func() Level
	// Malformed is told of each message that is malformed, or is for no circuit of ours.
	Malformed func(error)
	Log       *slog.Logger
}

// An Exchange is a neighbouring switch. It owns the circuits of all the trunks to that switch, on
// one loop, since one group message can span several trunks.
type Exchange struct {
	ExchangeOptions
	dialect   convert.Dialect
	trunks    []*Trunk
	circuits  map[isup.CIC]*circuit
	reachable bool
	everSeen  bool
	throttle  throttle
	waiting   waiting
	room      int // octets in the longest message that a narrowband link carries
	buffer    []byte

	saveOrders func(layout func(*journal.Fields)) // nil without a journal
}

// NewExchange returns an exchange with no trunks.
func NewExchange(opts ExchangeOptions) *Exchange {
	opts.Log = opts.Log.With("point_code", uint32(opts.Peer))
	dialect := convert.Dialect{Variant: opts.Variant, Plan: opts.Plan, LongestNumber: longestNumber}
	return &Exchange{ExchangeOptions: opts, dialect: dialect, circuits: map[isup.CIC]*circuit{}, room: roomAfterLabel(opts.Format)}
}

// SetReachable says whether any link leads to the exchange. Any goroutine may call it. The first
// time that one does, the circuits are reset: whatever the exchange remembers of them is from before
// this process. Later, the resets and releases that may have been lost meanwhile are sent again.
func (x *Exchange) SetReachable(reachable bool) {
	x.Loop.Post(nil, func() {
		returned := reachable && !x.reachable
		switch x.reachable = reachable; {
		case returned && x.everSeen:
			x.repeatPending()
		case returned:
			x.everSeen = true
			x.greet()
		}
	})
}

// Receive takes an ISUP message from a link's goroutine, which it holds up while the loop is behind.
func (x *Exchange) Receive(data []byte) {
	data = bytes.Clone(data)
	decoded, err := x.Variant.Decode(data)
	m := message{Message: decoded}
	if err == nil {
		m.Octets = data[convert.CICSize:]
	} else {
		x.Malformed(fmt.Errorf("from point code %d: %w", x.Peer, err))
		// ISUP discards what it cannot parse. A release is honoured all the same, or the circuit
		// would be stuck until the exchange gave up on it.
		if m.Type != isup.REL && m.Type != isup.RLC {
			return
		}
	}
	x.enqueue(m)
}

func (x *Exchange) receive(m message) {
	c := x.circuits[m.CIC]
	switch {
	case m.Type == isup.CFN:
		x.Log.Debug("the exchange did not understand a message", "circuit", m.CIC)
	case m.Type == isup.UPT:
		x.send(m.CIC, isup.UPA)
	case c == nil && (m.Type == isup.UCIC || m.Type == isup.UPA):
	case x.receiveGroup(m):
	case c == nil:
		x.malformed(m, "no trunk has this circuit")
		x.send(m.CIC, isup.UCIC)
	default:
		if c.leg != nil {
			x.Loop.Blame(c.leg)
		}
		c.receive(m)
	}
}

func (x *Exchange) malformed(m message, problem string) {
	x.Malformed(fmt.Errorf("%s from point code %d on circuit %d: %s", m.Type, x.Peer, m.CIC, problem))
}

func (x *Exchange) send(cic isup.CIC, t isup.Type, params ...isup.Param) {
	x.transmit(isup.Message{CIC: cic, Type: t, Params: params})
}

// linkSelectors is how many there are. An ANSI network that has 256 takes 32 as well.
var linkSelectors = [...]isup.CIC{isup.ITU: 16, isup.ANSI: 32}

// transmit reports whether a link took the message. Most callers need not care: a timer at one end or
// the other recovers from a lost one.
func (x *Exchange) transmit(m isup.Message) bool {
	data, err := x.encode(m)
	if err == nil {
		err = x.Send(mtp3.Message{
			OPC: x.Own, DPC: x.Peer, Service: mtp3.ISUP, Network: x.Network, SLS: uint8(m.CIC % linkSelectors[x.Variant]), Data: data,
		})
	}
	if err != nil {
		x.Log.Debug("ISUP message not sent", "type", m.Type.String(), "circuit", m.CIC, "error", err)
	}
	return err == nil
}

// encode returns octets that last until it is next called.
func (x *Exchange) encode(m isup.Message) (data []byte, err error) {
	x.buffer, err = x.Variant.Append(x.buffer[:0], m)
	return x.buffer, err
}
