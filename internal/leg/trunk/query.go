package trunk

import (
	"bytes"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
)

const queryUnanswered alarm.Kind = "query-unanswered"

// A view is one end's account of a circuit, as CQR gives it. Each kind of block has a bit for that
// end's own, and above it one for the other end's.
//
//	spare | hardware blocks | call | maintenance blocks
type view byte

const (
	viewTransient  view = 0x00
	viewUnequipped view = 0x03
	viewIncoming   view = 0x04
	viewOutgoing   view = 0x08
	viewIdle       view = 0x0c
	viewCall            = viewIdle // the mask
)

// blockBits gives the bit for an end's own block. ANSI has the first only.
var blockBits = [...]map[Blocks]view{
	isup.ITU:  {Maintenance: 0x01, Hardware: 0x10},
	isup.ANSI: {Maintenance: 0x01},
}

func (c *circuit) view() view {
	x, v := c.trunk.exchange, viewIdle
	switch {
	case c.announcing() || c.state != Idle && (c.state != Busy || !c.leg.settled()):
		return viewTransient
	case c.status().Outgoing:
		v = viewOutgoing
	case c.state == Busy:
		v = viewIncoming
	}
	for reason, own := range blockBits[x.Variant] {
		if c.blocks(reason) {
			v |= own
		}
		if c.theirs&x.alike(reason) != 0 {
			v |= own << 1
		}
	}
	return v
}

func (x *Exchange) answerQuery(cqm groupMessage) {
	views := bytes.Repeat([]byte{byte(viewUnequipped)}, cqm.count)
	for _, c := range cqm.circuits {
		views[c.cic-cqm.first] = byte(c.view())
	}
	x.send(cqm.first, isup.CQR, cqm.bare(), param(isup.ParamCircuitState, views...))
}

// A query is a CQM of ours that awaits its CQR.
type query struct {
	asked []snapshot
	timer *loop.Timer
}

type snapshot struct {
	view    view
	changes uint32
}

func (x *Exchange) query(circuits []*circuit) {
	for run := range x.runs(circuits) {
		first, t, q := run[0], run[0].trunk, &query{}
		for _, c := range run {
			q.asked = append(q.asked, snapshot{c.view(), c.changes})
		}
		if first.query != nil {
			first.query.timer.Stop()
		}
		first.query = q
		q.timer = x.Loop.After(t.Timers.T28, nil, func() {
			first.query = nil
			x.Alarms.Raise(queryUnanswered, t.subject(), "the exchange did not answer CQM; this stands until it answers another")
		})
		first.send(isup.CQM, groupOf(run).bare())
	}
}

// queryAnswered passes over a circuit that was changing, or has changed since: the answer may be older.
func (x *Exchange) queryAnswered(cqr groupMessage) {
	first, views := x.circuits[cqr.first], cqr.Value(isup.ParamCircuitState)
	if first == nil || first.query == nil || len(first.query.asked) != cqr.count || len(views) < cqr.count {
		return
	}
	q := first.query
	first.query = nil
	q.timer.Stop()
	x.Alarms.Clear(queryUnanswered, first.trunk.subject())
	for _, c := range cqr.circuits {
		i := c.cic - cqr.first
		if then := q.asked[i]; then.changes == c.changes && then.view != viewTransient {
			c.reconcile(then.view, view(views[i]))
		}
	}
}

// mirrored gives the exchange's view of a call that agrees with ours.
var mirrored = map[view]view{viewIdle: viewIdle, viewIncoming: viewOutgoing, viewOutgoing: viewIncoming}

func (c *circuit) reconcile(ours, theirs view) {
	switch {
	case theirs == viewUnequipped:
		c.unequipped()
	case theirs&viewCall == viewTransient:
	case theirs&viewCall != mirrored[ours&viewCall]:
		c.trunk.exchange.Log.Warn("the exchange disagrees about a call; the circuit is reset", "trunk", c.trunk.Name, "circuit", c.cic)
		c.reset()
	default:
		c.reconcileBlocks(theirs, Maintenance)
		c.reconcileBlocks(theirs, Hardware)
	}
}

// reconcileBlocks lets each end be right about its own block.
func (c *circuit) reconcileBlocks(theirs view, reason Blocks) {
	x := c.trunk.exchange
	own, exists := blockBits[x.Variant][reason]
	if !exists {
		return
	}
	if theirs&own != 0 {
		c.blocked(reason)
	} else {
		c.unblocked(reason)
	}
	x.acknowledged([]*circuit{c}, reason, theirs&(own<<1) != 0)
}

// validate answers ANSI's CVT with what the two ends must agree on.
func (c *circuit) validate() {
	const (
		success, digital                 = 0x01, 0x02
		controlsOdd, controlsEven        = 0x04, 0x08
		neverChecks, samples, checksEach = 0x40, 0x80, 0xc0
	)
	var control, checks byte = controlsOdd, samples
	if x := c.trunk.exchange; x.Own > x.Peer {
		control = controlsEven
	}
	switch c.trunk.ContinuityCheck {
	case 0:
		checks = neverChecks
	case 1:
		checks = checksEach
	}
	c.send(isup.CVR, param(isup.ParamCircuitValidationResponse, success), param(isup.ParamCircuitGroupCharacteristics, digital|control|checks))
}
