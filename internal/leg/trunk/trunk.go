package trunk

import (
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Timers are the ISUP timers of a trunk.
type Timers struct {
	T1       time.Duration // REL is repeated
	T2       time.Duration // no RES after a user's SUS
	T4       time.Duration // UPT is repeated
	T5       time.Duration // no RLC: the circuit is reset
	T6       time.Duration // no RES after the network's SUS
	T7       time.Duration // no ACM
	T8       time.Duration // no COT after an IAM that announced one
	T9       time.Duration // no answer
	T10      time.Duration // no more digits: the number is complete
	T11      time.Duration // we send ACM early, ahead of the other end's T7
	T12, T13 time.Duration // BLO is repeated; an alarm
	T14, T15 time.Duration // likewise UBL
	T16, T17 time.Duration // RSC
	T18, T19 time.Duration // CGB
	T20, T21 time.Duration // CGU
	T22, T23 time.Duration // GRS
	T24      time.Duration // the check tone has not come back
	T25      time.Duration // from a call's failed check to the first recheck
	T26      time.Duration // between rechecks
	T27      time.Duration // no CCR after a failed check
	T28      time.Duration // no CQR
	T33      time.Duration // no INF
	T34      time.Duration // no SGM
	T35      time.Duration // too few digits to be a number
	T36      time.Duration // no COT or REL after a CCR
	// Congestion is how long calls are held back after the exchange has said that it is congested.
	Congestion time.Duration
}

// Options configure a Trunk.
type Options struct {
	Name      string
	CICs      []isup.CIC // ascending
	Outgoing  []isup.CIC // those that we may seize, ascending
	Blocked   []isup.CIC // for maintenance, ascending
	Selection Selection
	Overlap   *Overlap // nil if numbers come whole
	// ContinuityCheck has one in so many of our calls checked. Zero checks none.
	ContinuityCheck int
	RequestCaller   bool // ask for a calling number that the IAM lacks
	Portability     Portability
	Jurisdiction    string // six digits, in ANSI
	// These override the tables between SIP's statuses and causes.
	Causes   map[uint16]call.CauseValue
	Statuses map[call.CauseValue]uint16
	Timers   Timers
	Bearer   Bearer
	Codec    call.Codec
}

// A Trunk is a group of circuits that calls can be routed to. Its options never change, so any
// goroutine may read them.
type Trunk struct {
	Options
	exchange  *Exchange
	pool      pool
	unchecked int    // calls since the last continuity check
	successor *Trunk // that has taken its name
}

// NewTrunk returns a trunk, which has no circuits until it is given to SetTrunks.
func (x *Exchange) NewTrunk(opts Options) *Trunk {
	return &Trunk{Options: opts, exchange: x, pool: pool{selection: opts.Selection}}
}

// NewLeg implements call.Destination.
func (t *Trunk) NewLeg(line *call.Line) call.Leg {
	return &outgoing{leg: leg{trunk: t, line: line}}
}

func (t *Trunk) party(cic isup.CIC) call.Party {
	return call.Party{Name: t.Name, OnCircuit: true, Circuit: uint16(cic)}
}

// subject names the trunk in an alarm.
func (t *Trunk) subject() string { return fmt.Sprintf("trunk %q", t.Name) }

// A Bearer gives circuits their voice.
type Bearer interface {
	// Open returns a circuit's voice at once, with its codec set. If it cannot be connected after all,
	// failed is called, from any goroutine.
	Open(circuit uint16, bearer call.Bearer, failed func()) (call.Voice, error)
}

// openVoice returns nil if it cannot.
func (c *circuit) openVoice(bearer call.Bearer, failed func()) call.Voice {
	t := c.trunk
	voice, err := t.Bearer.Open(uint16(c.cic), bearer, failed)
	if err != nil {
		t.exchange.Log.Warn("no voice for a circuit", "trunk", t.Name, "circuit", c.cic, "error", err)
		return nil
	}
	return voice
}
