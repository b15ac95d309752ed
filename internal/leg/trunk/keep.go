package trunk

import (
	"fmt"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// Kind marks an ISUP leg in the journal.
const Kind = "isup"

// An adopter is a Bearer whose voices have a connection in the TDM gateway, which outlives us.
type adopter interface {
	// Adopt is Open for the connection that State described.
	Adopt(circuit uint16, state []byte, failed func()) (call.Voice, error)
}

// A connected voice is an adopter's.
type connected interface {
	// State describes the connection, and has changed called, from any goroutine, when that is outdated.
	State(changed func()) []byte
}

// kept is an answered leg's plain data.
type kept struct {
	trunk                     string
	exchange                  mtp3.PointCode
	cic                       isup.CIC
	outgoing, data, suspended bool
	connection                []byte
}

func (k *kept) fields(f *journal.Fields) {
	f.Texts(&k.trunk)
	journal.Number(f, &k.exchange)
	journal.Number(f, &k.cic)
	f.Flags(&k.outgoing, &k.data, &k.suspended)
	journal.Text(f, &k.connection)
}

// Keep implements call.Keeper.
func (l *leg) Keep(f *journal.Fields) {
	c := l.circuit
	if c == nil || l.progress != answered {
		return
	}
	kind, k := Kind, kept{trunk: c.trunk.Name, exchange: c.trunk.exchange.Peer, cic: c.cic, suspended: l.timer != nil}
	_, k.outgoing = c.leg.(*outgoing)
	k.data = l.voice.Codec() == call.Clearmode
	if voice, ok := l.voice.(connected); ok {
		k.connection = voice.State(l.line.Save)
	}
	f.Texts(&kind)
	k.fields(f)
}

// Resume implements call.Keeper.
func (l *leg) Resume() {
	if l.circuit != nil && l.wasSuspended {
		l.after(l.trunk.Timers.T2, func() { l.fail(call.TimerExpired) })
	}
}

// Restore rebuilds a leg, as call.Restoration asks, before its exchange is first reachable. After an
// error the circuit is reset with the idle ones.
func Restore(line *call.Line, f *journal.Fields, trunks map[string]*Trunk) (leg call.Keeper, voice call.Voice, err error) {
	var k kept
	k.fields(f)
	t := trunks[k.trunk]
	if t == nil || t.exchange.Peer != k.exchange || !lists(t.CICs, k.cic) {
		return nil, nil, fmt.Errorf("circuit %d of trunk %q has gone", k.cic, k.trunk)
	}
	t.exchange.Loop.Do(func() { leg, voice, err = t.exchange.circuits[k.cic].restore(line, k) })
	return leg, voice, err
}

func (c *circuit) restore(line *call.Line, k kept) (call.Keeper, call.Voice, error) {
	if c.state != Resetting {
		return nil, nil, fmt.Errorf("%s has a later call", c.subject())
	}
	var l *leg
	var whole interface {
		occupant
		call.Keeper
	}
	if k.outgoing {
		out := &outgoing{data: k.data}
		l, whole = &out.leg, out
	} else {
		in := &incoming{}
		l, whole = &in.leg, in
	}
	*l = leg{trunk: c.trunk, line: line, circuit: c, progress: answered, wasSuspended: k.suspended}
	voice, err := c.reopenVoice(k, l.voiceFailed())
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", c.subject(), err)
	}
	l.voice = voice
	c.occupy(whole)
	c.restored = true
	return whole, voice, nil
}

func (c *circuit) reopenVoice(k kept, failed func()) (call.Voice, error) {
	bearer := c.trunk.Bearer
	if a, ok := bearer.(adopter); ok {
		return a.Adopt(uint16(c.cic), k.connection, failed)
	}
	if k.data {
		return bearer.Open(uint16(c.cic), call.Data, failed)
	}
	return bearer.Open(uint16(c.cic), call.Audio, failed)
}

// greet resets the circuits of an exchange that is reached for the first time, except for those with
// a restored call or its release.
func (x *Exchange) greet() {
	spared := func(c *circuit) bool { return c.state == Busy || c.state == Releasing }
	all := x.ascending()
	x.repeatPending()
	x.reset(those(all, func(c *circuit) bool { return !spared(c) }))
	x.restate(those(all, spared), Maintenance|Hardware)
}
