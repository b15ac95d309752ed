package m2pa

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const (
	// maxWaiting bounds a link's queue, and maxHeld a selector's while it is between links. Past
	// either, Send refuses.
	maxWaiting = 1 << 16
	maxHeld    = 1 << 13
	// congestionOnset leaves most of the queue to the calls that are under way.
	congestionOnset = maxWaiting / 16

	// Once so many indications wait for the user, the links are busy, until half have been taken.
	// A link that goes on bringing messages until there are maxBacklog is taken out of service.
	busyOnset  = 1 << 11
	maxBacklog = 1 << 17
)

// A level3 runs MTP3's procedures towards one neighbour. Like level 2 it has no socket, clock or
// lock. After each event, settle draws the consequences.
type level3 struct {
	dialect
	network       mtp3.Network
	own, adjacent mtp3.PointCode

	now       time.Time
	links     []*link
	selectors [16]selector

	changebacks    []*changeback
	lastChangeback uint8
	flush          flush

	restart restart
	routes  routes

	indications []indication
	busy        bool
}

// A selector is the traffic that must stay in order: that of the link selectors with the same low
// four bits.
type selector struct {
	link       *link       // nil while no link is available
	changeback *changeback // away from that link
	held       []msu
}

func (s *selector) paused() bool { return s.changeback != nil || !s.link.available }

// An indication is something for the user to hear of.
type indication struct {
	event   event
	on      bool // for linkChanged and reachChanged
	link    *link
	err     error        // for linkFailed
	report  mtp3.Report  // for reported, and its point code for reachChanged
	message mtp3.Message // for transferred and unsent
	done    func()       // for flushed
}

type event uint8

const (
	transferred event = iota
	linkChanged
	linkFailed
	reachChanged
	reported
	unsent
	flushed
)

func newLevel3(o *Options) *level3 {
	return &level3{
		dialect: dialect{o.Format, o.ANSI}, network: o.Network, own: o.PointCode, adjacent: o.Adjacent,
		routes: newRoutes(o.Reaches),
	}
}

func (n *level3) indicate(i indication) { n.indications = append(n.indications, i) }

func (n *level3) setTime(now time.Time) {
	n.now = now
	for _, l := range n.links {
		l.now = now
	}
}

func (n *level3) send(m mtp3.Message) error {
	if !n.restart.over || n.routes.prohibited(m.DPC) {
		return ErrUnavailable
	}
	if s := &n.selectors[m.SLS&15]; len(s.held) >= maxHeld || len(s.link.waiting) >= maxWaiting {
		return ErrCongested
	}
	n.route(m.SLS, n.format.Append(make(msu, 0, 8+len(m.Data)), m))
	return nil
}

// route needs some link to be available.
func (n *level3) route(sls uint8, unit msu) {
	if s := &n.selectors[sls&15]; s.paused() {
		s.held = append(s.held, unit)
	} else {
		s.link.send(unit)
	}
}

func (n *level3) congested() bool {
	return slices.ContainsFunc(n.links, func(l *link) bool { return l.available && len(l.waiting) >= congestionOnset })
}

// choose returns the available link that a selector belongs on, or nil. The selector's bits are
// stirred, since its low ones may have chosen this set among several.
func (n *level3) choose(sls int) *link {
	i := mtp3.Share(uint8(sls^sls>>1^sls>>2^sls>>3), len(n.links), func(i int) bool { return n.links[i].available })
	if i < 0 {
		return nil
	}
	return n.links[i]
}

func (n *level3) anyAvailable() *link { return n.choose(0) }

func (n *level3) unit(to mtp3.PointCode, s signal) msu {
	m := n.encode(s)
	m.OPC, m.DPC, m.Network = n.own, to, n.network
	return n.format.Append(nil, m)
}

// signalOn sends the neighbour a signal about a link. Like every answer, it is dropped if the queue
// is full.
func (n *level3) signalOn(l *link, s signal) {
	if len(l.waiting) < maxWaiting {
		l.sendFirst(n.unit(n.adjacent, s))
	}
}

// signalTo sends a signal about routes. These all take selector 0, and so stay in order.
func (n *level3) signalTo(to mtp3.PointCode, s signal) {
	if first := &n.selectors[0]; first.link != nil && len(first.held)+len(first.link.waiting) < maxWaiting {
		n.route(0, n.unit(to, s))
	}
}

// receive acts on what a link's association has brought, and returns why if it was discarded.
func (n *level3) receive(l *link, octets []byte) error {
	if len(n.indications) >= maxBacklog {
		l.stop(fmt.Errorf("%d messages wait to be handled, and the peer goes on sending", maxBacklog))
		return nil
	}
	unit, err := l.receive(octets)
	n.observe(l) // a link's first message may be what puts it in service
	if unit == nil {
		return err
	}
	m, err := n.format.Decode(unit)
	switch {
	case err != nil:
		return err
	case isSignal(m):
		return n.receiveSignal(l, m)
	}
	n.allowTraffic() // a neighbour that sends traffic has no TRA to follow
	m.Data = bytes.Clone(m.Data)
	n.indicate(indication{event: transferred, message: m})
	return nil
}

func (n *level3) receiveSignal(on *link, m mtp3.Message) error {
	s, err := n.decode(m)
	switch {
	case err != nil:
		return err
	case m.Network != n.network:
		return fmt.Errorf("%v with network indicator %d, and ours is %d", m.Service, m.Network, n.network)
	case s.heading == tfc || s.heading == upu: // these come from anywhere, and to those that we relay for
		n.onTrouble(m.DPC, s)
	case m.DPC != n.own || m.OPC != n.adjacent:
		return fmt.Errorf("%v from point code %d to %d, and the link is from %d to %d", m.Service, m.OPC, m.DPC, n.adjacent, n.own)
	case s.heading&test != 0:
		return n.onTest(on, s)
	case layouts[s.heading].ofLink:
		return n.onLinkSignal(on, s)
	case layouts[s.heading].destination:
		n.onRouteSignal(s)
	case s.heading == tra || s.heading == trw:
		n.onRestartSignal(s.heading)
	}
	return nil
}

func (n *level3) onLinkSignal(on *link, s signal) error {
	i := slices.IndexFunc(n.links, func(l *link) bool { return l.code == s.code })
	if i < 0 {
		return fmt.Errorf("MTP3 management %#02x is about link code %d, which the set does not have", byte(s.heading), s.code)
	}
	switch s.heading {
	case coo, xco, eco:
		n.onChangeoverOrder(on, n.links[i], s)
	case coa, xca, eca:
		n.completeChangeover(n.links[i], s)
	case cbd:
		n.signalOn(on, signal{heading: cba, code: s.code, value: s.value})
	case cba:
		n.onChangebackAck(s)
	case lin:
		n.signalOn(on, signal{heading: lid, code: s.code})
	case lun:
		n.signalOn(on, signal{heading: lua, code: s.code})
	}
	return nil
}

func (n *level3) settle() {
	if backlog := len(n.indications); backlog >= busyOnset || backlog < busyOnset/2 {
		n.busy = backlog >= busyOnset
	}
	for _, l := range n.links {
		n.observe(l)
		l.setBusy(n.busy)
	}
	n.settleFlush()
}

// deadline returns when tick is next needed, or zero for never.
func (n *level3) deadline() time.Time {
	first := earliest(n.restart.due, n.routes.testDue)
	for _, l := range n.links {
		first = earliest(first, l.deadline(), l.test.due, l.changeoverDue, l.outageDue, l.startDue())
	}
	for _, c := range n.changebacks {
		first = earliest(first, c.due)
	}
	return first
}

func (n *level3) tick() {
	for _, l := range n.links {
		n.tickLink(l)
	}
	for _, c := range slices.Clone(n.changebacks) {
		if due(c.due, n.now) {
			n.changebackOverdue(c)
		}
	}
	if due(n.restart.due, n.now) {
		n.allowTraffic()
	}
	if due(n.routes.testDue, n.now) {
		n.testRoutes()
	}
}
