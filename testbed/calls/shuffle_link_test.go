package calls_test

import (
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A modelWay is one direction of the link.
type modelWay struct {
	lastDue       time.Time
	sent, arrived int // of RLC and GRA
	// What had arrived when the latest REL, RSC or GRS to reach this way's sender left the other end.
	known int
}

// carry keeps the order of each direction, as MTP does.
//
// ISUP's acknowledgements do not say what they answer, so one can stand in for another. No exchange
// recovers if the message that would have shown the mistake is lost as well. So a request is not lost
// while an earlier acknowledgement may be on its way, nor an acknowledgement whose request had been
// overtaken by one.
func (x *modelSwitch) carry(from int, m isup.Message) {
	way, back := &x.ways[from], &x.ways[atGateway-from]
	_, blocks := acknowledgements[m.Type]
	clears, confirms, known := m.Type == REL || m.Type == RSC || m.Type == GRS, m.Type == RLC || m.Type == GRA, back.arrived

	t := transit{from: from, to: atGateway - from, label: fmt.Sprintf("%s on %v", sim.Label(m), circuitsOf(m))}
	t.safe = (blocks || clears) && x.inTransit > 0 || confirms && way.sent > way.known
	t.arrive = func() {
		if clears {
			back.known = known
		} else if confirms {
			way.arrived++
		}
		x.hand(from, m)
		x.after(time.Nanosecond, func() { x.inTransit-- }) // by then its answer has left
	}
	for range x.fate(t) {
		lag := max(x.lag(), time.Until(way.lastDue))
		if x.inTransit, way.lastDue = x.inTransit+1, time.Now().Add(lag); confirms {
			way.sent++
		}
		x.deliver(lag, t)
	}
}

func (x *modelSwitch) hand(from int, m isup.Message) {
	if from == atGateway {
		x.receive(m)
	} else if err := x.link.Send(1, m); err != nil {
		x.Fatal(err)
	}
}
