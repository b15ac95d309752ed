package load

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// An exchange is every switch behind the gateway's links.
type exchange struct {
	*generator
	links    []*link
	circuits map[circuitID]*circuit
	idle     []*circuit // longest idle first; some may have been taken since

	unreset   []*trunk
	resetting map[circuitID]bool // the first circuit of each reset that awaits its answer

	// These are encoded once, and given a circuit as they are sent.
	acm, anm, rlc, relNormal, relBusy []byte
}

type circuitID struct {
	point mtp3.PointCode
	cic   isup.CIC
}

type trunk struct {
	config.Trunk
	called isup.Number
}

const normalClearing, userBusy, subscriberAbsent isup.CauseValue = 16, 17, 20

func (g *generator) openExchange() error {
	x := &exchange{generator: g, circuits: map[circuitID]*circuit{}, resetting: map[circuitID]bool{}}
	g.exchange = x
	x.acm, x.anm, x.rlc = x.encode(sim.ACM(0, isup.StatusSubscriberFree)), x.encode(isup.Message{Type: isup.ANM}), x.encode(isup.Message{Type: isup.RLC})
	x.relNormal, x.relBusy = x.encode(sim.REL(0, normalClearing)), x.encode(sim.REL(0, userBusy))
	for _, l := range g.cfg.SS7.Links {
		if err := x.openLink(l); err != nil {
			return fmt.Errorf("link %q: %w", l.Name, err)
		}
	}
	for _, t := range g.cfg.Trunks {
		switch {
		case !slices.ContainsFunc(x.links, func(l *link) bool { return slices.Contains(l.Reaches, t.PointCode) }):
		case t.ContinuityCheck > 0 && g.Mix[SIP] > 0:
			return fmt.Errorf("trunk %q checks continuity, and the load loops no circuit back: remove its continuity_check", t.Name)
		case t.Bearer.MGCP != nil && g.Voice > 0:
			return fmt.Errorf("trunk %q has its voice from an MGCP gateway, which the load does not play: leave out --voice", t.Name)
		default:
			x.addTrunk(t)
		}
	}
	// Each trunk has its share from the first call on.
	slices.SortStableFunc(x.idle, func(a, b *circuit) int { return int(a.cic) - int(b.cic) })
	return nil
}

func (x *exchange) addTrunk(of config.Trunk) {
	t := &trunk{of, isupNumber(x.calledBy(of.Name))}
	t.called.Stop = t.Overlap
	x.unreset = append(x.unreset, t)
	for _, cic := range t.Circuits {
		c := &circuit{exchange: x, trunk: t, circuitID: circuitID{t.PointCode, cic}}
		c.ringing.fire = c.answer
		x.circuits[c.circuitID] = c
		c.offer()
	}
}

func isupNumber(text string) isup.Number {
	digits, international := strings.CutPrefix(text, "+")
	n := sim.National(digits)
	if n.Nature, n.Screening = isup.NatureUnknown, 0; international {
		n.Nature = isup.NatureInternational
	}
	return n
}

func (c *call) callingNumber() isup.Number {
	var room [16]byte
	n := sim.National(string(c.serial.appendCaller(room[:0])))
	n.Nature = isup.NatureInternational
	return n
}

func (c *call) category() isup.Category {
	if c.priority {
		return isup.CategoryPriority
	}
	return isup.CategoryOrdinary
}

// encode is for messages of our own making, which always fit.
func (x *exchange) encode(m isup.Message) []byte {
	data, _ := x.cfg.SS7.Variant.Append(make([]byte, 0, 64), m)
	return data
}

func (x *exchange) sendOn(id circuitID, data []byte) bool {
	binary.LittleEndian.PutUint16(data, uint16(id.cic))
	return x.transfer(id.point, mtp3.ISUP, uint8(id.cic), data)
}

func (x *exchange) dial(call *call) {
	for len(x.idle) > 0 {
		if c := x.nextIdle(); c.state == idle && c.blocks == 0 {
			c.seize(call)
			return
		}
	}
	call.notSent("no idle circuit")
}

// nextIdle takes the circuits in turn. But when the gateway seizes them too, it takes the one freed
// last, as the two would otherwise keep in step and meet on every call.
func (x *exchange) nextIdle() (c *circuit) {
	if last := len(x.idle) - 1; x.Mix[SIP] > 0 {
		c, x.idle = x.idle[last], x.idle[:last]
	} else {
		c, x.idle = x.idle[0], x.idle[1:]
	}
	c.listed = false
	return c
}

func (x *exchange) receiveISUP(from mtp3.Message) {
	m, err := x.cfg.SS7.Variant.Decode(from.Data)
	if c := x.circuits[circuitID{from.DPC, m.CIC}]; c != nil && err == nil {
		c.receive(m)
	}
}
