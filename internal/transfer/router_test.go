package transfer

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A line is a carrier that keeps what it is given, until the test lets it through.
type line struct {
	*Way
	mu        sync.Mutex
	down      bool
	congested bool
	queue     []mtp3.Message
	flushes   []func()
	told      []mtp3.Report
}

func (l *line) Send(m mtp3.Message) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down {
		return m3ua.ErrUnavailable
	}
	l.queue = append(l.queue, m)
	return nil
}

func (l *line) Congested() bool        { return l.congested }
func (l *line) Flush(done func())      { l.flushes = append(l.flushes, done) }
func (l *line) Announce(r mtp3.Report) { l.told = append(l.told, r) }

func (l *line) set(down bool) (queue []mtp3.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.down, queue, l.queue = down, l.queue, nil
	return queue
}

// deliver empties a line that works.
func (l *line) deliver() []mtp3.Message {
	queue := l.set(l.down)
	for _, done := range l.flushes {
		done()
	}
	l.flushes = nil
	return queue
}

func (l *line) up() *line {
	l.set(false)
	for pc := range l.state {
		l.SetReach(pc, true)
	}
	return l
}

// fail runs meanwhile between the carrier's failure and the router's hearing of it.
func (l *line) fail(patient bool, meanwhile func()) {
	queue := l.set(true)
	l.flushes = nil
	meanwhile()
	for _, m := range queue {
		l.Unsent(m)
	}
	for pc := range l.state {
		if patient {
			l.Suspend(pc)
		} else {
			l.SetReach(pc, false)
		}
	}
}

type lab struct {
	*Router
	t         *testing.T
	delivered int
	reach     []bool
}

func inLab(t *testing.T, name string, test func(*lab)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			l := &lab{t: t}
			l.Router = NewRouter(Options{
				PointCode: 2, OnTrouble: func(mtp3.Report) {},
				Deliver: func(m mtp3.Message) bool { l.delivered++; return m.Service == mtp3.ISUP },
				OnReach: func(_ mtp3.PointCode, reachable bool) { l.reach = append(l.reach, reachable) },
			})
			test(l)
		})
	})
}

func (l *lab) line(priority int, reaches ...mtp3.PointCode) *line {
	c := &line{Way: l.AddWay(reaches, priority), down: true}
	c.Carrier = c
	return c
}

func (l *lab) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (l *lab) want(what string, got, want any) {
	l.t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		l.t.Errorf("%s: %v, want %v", what, got, want)
	}
}

// numbered is an ISUP message whose circuit is n.
func numbered(opc, dpc mtp3.PointCode, sls uint8, n uint16) mtp3.Message {
	return mtp3.Message{OPC: opc, DPC: dpc, Service: mtp3.ISUP, SLS: sls, Data: binary.LittleEndian.AppendUint16(nil, n)}
}

func numbers(messages []mtp3.Message) (all []uint16) {
	for _, m := range messages {
		all = append(all, binary.LittleEndian.Uint16(m.Data))
	}
	return all
}

func (l *lab) send(sls uint8, n uint16) {
	l.t.Helper()
	if err := l.Send(numbered(2, 1, sls, n)); err != nil {
		l.t.Fatal(err)
	}
}

func TestRoutes(t *testing.T) {
	inLab(t, "prefer the lowest priority, unless it is restricted", func(l *lab) {
		spare, best := l.line(2, 1).up(), l.line(1, 1).up()
		l.send(0, 1)
		best.Report(mtp3.Report{Condition: mtp3.Restricted, PointCode: 1})
		l.send(0, 2)
		l.send(1, 3)
		l.want("the best line", numbers(best.deliver()), []int{1})
		l.pass(headStart)
		l.want("the spare", numbers(spare.deliver()), []int{3, 2})
		spare.fail(false, func() {})
		l.send(0, 4)
		l.want("the restricted line", numbers(best.deliver()), []int{4})
	})
	inLab(t, "keep a returning line waiting for as long as the other has traffic", func(l *lab) {
		a, b := l.line(1, 1).up(), l.line(1, 1)
		l.send(1, 1)
		b.up()
		l.send(1, 2)
		l.pass(time.Hour)
		l.want("the old line", numbers(a.deliver()), []int{1})
		l.pass(headStart - 1)
		l.want("the new line, too soon", numbers(b.deliver()), []int{})
		l.pass(1)
		l.want("the new line", numbers(b.deliver()), []int{2})
	})
	inLab(t, "wait T(r) for a way to return, within a bound", func(l *lab) {
		a := l.line(1, 1).up()
		l.send(0, 0)
		a.fail(true, func() {})
		n := uint16(1)
		for l.Send(numbered(2, 1, 0, n)) == nil {
			n++
		}
		l.pass(m3ua.RecoveryTime - 1)
		got := numbers(a.up().deliver())
		l.want("kept in order", len(got) == int(n) && slices.IsSorted(got) && n >= maxHeld, true)
		l.pass(time.Hour)
		l.want("the changes of reach", l.reach, []bool{true})

		a.fail(true, func() { l.send(0, 1) })
		l.pass(m3ua.RecoveryTime)
		l.want("Send", l.Send(numbered(2, 1, 0, 2)), "no link reaches point code 1")
		l.want("kept too long", numbers(a.up().deliver()), []int{})
		l.want("the changes of reach", l.reach, []bool{true, false, true})
	})
}

func TestOrderHoldsWhileLinesComeAndGo(t *testing.T) {
	for seed := range uint64(50) {
		inLab(t, fmt.Sprint("seed ", seed), func(l *lab) {
			random := rand.New(rand.NewPCG(seed, 1))
			lines := []*line{l.line(2, 1).up()} // which never fails
			for range 3 {
				lines = append(lines, l.line(1+random.IntN(2), 1))
			}
			var sent, arrived [16]uint16
			send := func() {
				sls := uint8(random.IntN(16))
				sent[sls]++
				l.send(sls, sent[sls])
			}
			deliver := func(c *line) {
				for _, m := range c.deliver() {
					if arrived[m.SLS]++; binary.LittleEndian.Uint16(m.Data) != arrived[m.SLS] {
						l.t.Fatalf("SLS %d: got % x in place of message %d", m.SLS, m.Data, arrived[m.SLS])
					}
				}
			}
			for range 2000 {
				switch c, roll := lines[random.IntN(len(lines))], random.IntN(20); {
				case roll == 0 && c.down:
					c.up()
				case roll == 0 && c != lines[0]:
					c.fail(random.IntN(2) == 0, send)
				case roll == 1:
					c.Report(mtp3.Report{Condition: mtp3.Condition(random.IntN(2)), PointCode: 1})
				case roll < 4:
					deliver(c)
				case roll < 6:
					l.pass(200 * time.Millisecond)
				default:
					send()
				}
			}
			for range 2 {
				l.pass(time.Second)
				for _, c := range lines {
					deliver(c)
				}
			}
			l.pass(time.Second)
			l.want("the messages that arrived", arrived, sent)
		})
	}
}

func TestRelay(t *testing.T) {
	down := func(pc mtp3.PointCode) mtp3.Report { return mtp3.Report{Condition: mtp3.Unavailable, PointCode: pc} }
	inLab(t, "takes the first key that matches, and nothing else", func(l *lab) {
		stp, mate, low, high := l.line(1, 1, 3), l.line(2, 1, 3), l.line(1, 5), l.line(1, 5)
		l.SetKeys(
			Key{Destination: 5, Circuits: []isup.CIC{1, 2}, To: []*Way{low.Way}},
			Key{Destination: 5, Origins: []mtp3.PointCode{1}, Services: []mtp3.Service{mtp3.ISUP}, To: []*Way{high.Way}},
			Key{Destination: 1},
		)
		for _, c := range []*line{stp, mate, low, high} {
			c.up()
		}
		as := func(m mtp3.Message, s mtp3.Service) mtp3.Message { m.Service = s; return m }
		for _, c := range []struct {
			on        *line
			m         mtp3.Message
			complaint string
		}{
			{stp, numbered(3, 5, 1, 0xf002), ""},
			{stp, numbered(1, 5, 0, 3), ""},
			{low, numbered(5, 1, 0, 4), ""},
			{stp, numbered(3, 5, 0, 5), "matches no key"},
			{stp, as(numbered(1, 5, 0, 1), mtp3.SCCP), "matches no key"},
			{low, numbered(5, 3, 0, 6), "matches no key"},
			{low, as(numbered(5, 1, 0, 7), mtp3.Management), "matches no key"},
			{low, numbered(3, 1, 0, 8), "not in the link's reaches"},
			{mate, numbered(3, 1, 0, 9), "the link that it came on leads to"},
		} {
			if err := c.on.Receive(c.m); (err == nil) != (c.complaint == "") || !strings.Contains(fmt.Sprint(err), c.complaint) {
				l.t.Errorf("%+v gave %v", c.m, err)
			}
		}
		l.want("relayed", [][]uint16{numbers(low.deliver()), numbers(high.deliver()), numbers(stp.deliver()), numbers(mate.deliver())},
			[][]int{{0xf002}, {3}, {4}, {}})
		l.want("delivered", l.delivered, 0)
	})
	inLab(t, "gives a node its part of our own point code", func(l *lab) {
		stp, node := l.line(1, 1), l.line(1, 2)
		l.SetKeys(
			Key{Destination: 2, Circuits: []isup.CIC{100}},
			Key{Destination: 1},
		)
		stp.up()
		node.up()
		l.want("errors", []error{stp.Receive(numbered(1, 2, 0, 100)), stp.Receive(numbered(1, 2, 0, 1)), node.Receive(numbered(2, 1, 0, 100))}, make([]error, 3))
		l.want("to the node, to the network, to us", []int{len(node.deliver()), len(stp.deliver()), l.delivered}, []int{1, 1, 1})
		l.want("told to the network", stp.told, []int{})
	})
	inLab(t, "reflects the far side to those who may send there", func(l *lab) {
		stp, node, stranger := l.line(1, 1), l.line(1, 5).up(), l.line(1, 6).up()
		l.SetKeys(Key{Destination: 1, Origins: []mtp3.PointCode{5}})
		stp.up()
		jam := mtp3.Report{Condition: mtp3.Congested, PointCode: 1, Concerned: []mtp3.PointCode{5}}
		stp.Report(jam)
		stp.Report(mtp3.Report{Condition: mtp3.Congested, PointCode: 1, Concerned: []mtp3.PointCode{2}})
		stp.congested = true
		l.want("Receive", node.Receive(numbered(5, 1, 0, 1)), nil)
		stp.fail(false, func() {})
		l.want("told", node.told, []mtp3.Report{down(1), {PointCode: 1}, jam, jam, down(1)})
		l.want("told to others", append(stranger.told, stp.told...), []int{})

		node.told = nil
		l.pass(time.Second)
		for range 100 {
			l.want("Receive", node.Receive(numbered(5, 1, 0, 1)), nil)
		}
		_, counts := node.Status()
		l.want("answers and counts", []any{len(node.told), counts}, []any{10, Counts{Relayed: 1, Dropped: 100}})
	})
}
