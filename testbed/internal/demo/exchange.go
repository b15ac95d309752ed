package demo

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// The timeslots of the two E1s. Of each, 0 and 16 carry no calls.
const e1, circuits = 32, 2 * e1

// A lineState has the value that CQR gives it.
type lineState byte

const (
	releasing lineState = 0x00
	incoming  lineState = 0x04
	outgoing  lineState = 0x08
	idle      lineState = 0x0c
)

// An exchange is a switch whose subscribers act by themselves.
type exchange struct {
	*parties
	nodes     *sim.Nodes
	voice     netip.AddrPort // the gateway's end of circuit 0
	circuits  [circuits]line
	dialogues map[tcap.TransactionID]*dialogue
}

// A line is a circuit, and the subscriber who is on it.
type line struct {
	party
	exchange *exchange
	cic      isup.CIC
	state    lineState
	blocks   blocks
	called   string
}

func (w *town) startExchange() error {
	listener, err := sctp.Listen(onLoopback(2905), sctp.Options{Transport: sctp.UDP, UDPPort: w.Link.Port(), PPID: m3ua.PPID})
	if err != nil {
		return err
	}
	x := &exchange{parties: w.parties, voice: w.Circuits, dialogues: map[tcap.TransactionID]*dialogue{}}
	for cic := range isup.CIC(circuits) {
		x.circuits[cic] = line{party: party{parties: w.parties}, exchange: x, cic: cic, state: idle}
	}
	x.nodes = sim.StartNodes(listener, sim.SwitchOptions{
		Network: mtp3.National, Gateway: gatewayCode,
		Receive: func(_ mtp3.PointCode, m isup.Message) { x.loop.Push(func() { x.receive(m) }) },
	}, func(m sim.TCAP) { x.loop.Push(func() { x.instructed(m) }) })
	w.exchange = x
	w.atEnd(x.nodes.Close)
	return nil
}

// send drops a message while the link is down. The timers at both ends see to that.
func (x *exchange) send(m isup.Message) { _ = x.nodes.Send(switchCode, m) }

// dial seizes any free circuit of the caller's E1. With none, the call is lost in the switch.
func (x *exchange) dial(a attempt) {
	first := 0
	if a.caller[0] == '7' {
		first = e1
	}
	for _, slot := range rand.Perm(e1) {
		if l := &x.circuits[first+slot]; slot%16 != 0 && l.state == idle && l.blocks == 0 {
			l.state, l.called = outgoing, a.called
			x.send(sim.IAM(l.cic, sim.National(a.called), sim.National(a.caller)))
			l.releaseAfter(a.patience, normalClearing)
			return
		}
	}
}

func (x *exchange) receive(m isup.Message) {
	if m.CIC >= circuits {
		x.send(isup.Message{CIC: m.CIC, Type: isup.UCIC})
		return
	}
	switch l := &x.circuits[m.CIC]; {
	case m.Type == isup.IAM:
		l.offered(sim.NumberOf(m, isup.ParamCalledPartyNumber).Digits)
	case (m.Type == isup.ANM || m.Type == isup.CON) && l.state == outgoing:
		l.talk()
	case m.Type == isup.REL:
		l.clear()
		x.send(isup.Message{CIC: m.CIC, Type: isup.RLC})
	case m.Type == isup.RLC && l.state == releasing:
		l.clear()
	default:
		x.supervise(m)
	}
}

func (l *line) offered(called string) {
	if l.state == outgoing && l.cic%2 == 1 {
		return // a dual seizure, on a circuit that the lower point code controls
	}
	l.stop()
	l.state, l.called = incoming, called
	f := fateOf(called)
	if f == busy || f == unallocated {
		l.releaseAfter(between(50*time.Millisecond, 300*time.Millisecond), f)
		return
	}
	l.plan(between(100*time.Millisecond, 900*time.Millisecond), func() {
		l.exchange.send(sim.ACM(l.cic, isup.StatusSubscriberFree))
		if f == ringsOn {
			l.releaseAfter(ringOut, f)
			return
		}
		l.plan(ringTime(), func() {
			l.exchange.send(isup.Message{CIC: l.cic, Type: isup.ANM})
			l.talk()
		})
	})
}

func (l *line) talk() {
	if speaks(l.called) {
		l.hum(l.handset(), portOf(l.cic, l.exchange.voice), lineNote)
	}
	l.releaseAfter(talkTime(), normalClearing)
}

func (l *line) handset() *sim.Handset { return l.lines[2*l.cic] }

func (l *line) releaseAfter(wait time.Duration, cause isup.CauseValue) {
	l.plan(wait, func() {
		l.stop()
		l.state = releasing
		l.exchange.send(sim.REL(l.cic, cause))
		l.releaseAfter(lastWait, cause)
	})
}

func (l *line) clear() {
	l.stop()
	l.state = idle
}
