package calls_test

import (
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// capacity is the calls a second of a slow machine. The gateway is not told of it.
const capacity = 250

// A flood plays every neighbour of a gateway on that machine. Each call is answered and released at once.
type flood struct {
	*lab
	by        overload.Protocol
	processor chan struct{}

	placed, completed, refused, mostAtOnce int

	circuits  map[isup.CIC]bool // ours that are in use, and whether for a caller with priority
	dialogs   map[string]floodDialog
	dialogues map[tcap.TransactionID]bool
}

type floodDialog struct {
	*dialog
	priority bool
}

// patient allows for a machine with many loops, which here all share one processor.
var patient = edit{"{service_key: 10, to: voip}", "{service_key: 10, to: voip, timeout: 5s}"}

func inFlood(t *testing.T, test func(*flood)) {
	for _, by := range []overload.Protocol{overload.ISUP, overload.SIP, overload.INAP} {
		t.Run(string(by), func(t *testing.T) { inFloodBy(t, by, test) })
	}
}

func inFloodBy(t *testing.T, by overload.Protocol, test func(*flood)) {
	inLab(t, func(l *lab) {
		f := &flood{
			lab: l, by: by, processor: make(chan struct{}, 1),
			circuits: map[isup.CIC]bool{}, dialogs: map[string]floodDialog{}, dialogues: map[tcap.TransactionID]bool{},
		}
		l.network.Deliver = f.charge
		before := l.gateway.Census().Circuits
		test(f)
		f.offer(0, time.Second)
		equal(l, "calls completed or refused", f.completed+f.refused, f.placed)
		equal(l, "refusals counted", l.gateway.Refused()[by], uint64(f.refused))
		equal(l, "records", len(l.records), f.completed)
		equal(l, "circuits", l.gateway.Census().Circuits, before)
	}, triggers, patient, edit{"circuits: 1-4", "circuits: 1-2000"})
}

// sent is how many SIP messages the gateway sends for a call.
var sent = map[overload.Protocol]time.Duration{overload.ISUP: 3, overload.SIP: 4, overload.INAP: 2}

// charge holds a loop up for each of those. A repeat or a 503 costs a fortieth of a call.
func (f *flood) charge(m *sipua.Message) bool {
	share := sent[f.by]
	f.mu.Lock()
	if m.Status == 503 || f.Phone.seen[identity(m)] > 0 {
		share = 40
	}
	f.mu.Unlock()
	f.occupy(time.Second / capacity / share)
	return f.deliver(m)
}

func (f *flood) occupy(d time.Duration) {
	f.processor <- struct{}{}
	time.Sleep(d)
	<-f.processor
}

// offer places calls at a share of the capacity, and returns how many ended meanwhile in each way.
func (f *flood) offer(share float64, lasting time.Duration) (completed, refused int) {
	const step = 2 * time.Millisecond
	placed, completed, refused := f.placed, f.completed, f.refused
	for gone := step; gone <= lasting; gone += step {
		for float64(f.placed-placed) < share*capacity*gone.Seconds() {
			f.place()
		}
		f.pass(step)
		f.respond()
		f.mostAtOnce = max(f.mostAtOnce, f.placed-f.completed-f.refused)
	}
	return f.completed - completed, f.refused - refused
}

func (f *flood) place() {
	f.placed++
	priority, category, header := f.placed%20 == 0, isup.CategoryOrdinary, "Priority: normal"
	if priority {
		category, header = isup.CategoryPriority, "Priority: emergency"
	}
	switch f.by {
	case overload.ISUP:
		cic := isup.CIC(1 + f.placed%2000)
		f.circuits[cic] = priority
		f.Switch.Dial(cic, "1632960001", ofCategory(category))
	case overload.SIP:
		d := f.Phone.Dial("+441632960002", header)
		f.dialogs[d.CallID] = floodDialog{d, priority}
	case overload.INAP:
		op := initialDP(10)
		op.Category = category
		f.dialogues[f.Switch.Begin(inap.CS1, op).ours] = priority
	}
}

func (f *flood) ended(completed, priority bool) {
	switch {
	case completed:
		f.completed++
	case priority:
		f.Error("a call with priority is refused")
		fallthrough
	default:
		f.refused++
	}
}

func (f *flood) respond() {
	f.mu.Lock()
	onCircuits, inDialogs, inDialogues := f.Switch.inbox, f.Phone.inbox, f.Switch.tcap
	f.Switch.inbox, f.Phone.inbox, f.Switch.tcap = nil, nil, nil
	f.mu.Unlock()
	for _, m := range onCircuits {
		f.playSwitch(m)
	}
	for _, m := range inDialogs {
		f.playPhone(m)
	}
	for _, m := range inDialogues {
		f.ended(m.String() == "End Connect", f.dialogues[m.DTID])
	}
}

func (f *flood) playSwitch(m isup.Message) {
	switch c := f.Switch.On(m.CIC); m.Type {
	case IAM:
		c.Ring().Send(ANM)
	case CON:
		c.Release(16)
	case RLC:
		f.ended(true, f.circuits[m.CIC])
	case REL:
		if c.Send(RLC); sim.CauseOf(m).Value == 42 {
			f.ended(false, f.circuits[m.CIC])
		}
	}
}

func (f *flood) playPhone(m *sipua.Message) {
	switch d := f.dialogs[m.CallID]; {
	case m.Method == sipua.INVITE && m.Status == 0 && f.by == overload.INAP:
		f.Phone.Take(m).Reply(302, headers("Contact: <tel:+441632960003>"))
	case m.Method == sipua.INVITE && m.Status == 0:
		f.Phone.Take(m).Reply(200, f.Phone.sdp())
	case m.Method == sipua.BYE && m.Status == 0:
		f.Phone.Respond(m, 200)
	case m.Status == 503:
		d.Ack(m, sipua.Content{})
		f.ended(false, d.priority)
	case m.Status == 200 && m.Method == sipua.INVITE:
		d.Ack(m, sipua.Content{})
		d.Request(sipua.BYE, sipua.Content{})
	case m.Status == 200:
		f.ended(true, d.priority)
	}
}

func TestThreeTimesTheCapacity(t *testing.T) {
	inFlood(t, func(f *flood) {
		const seconds = 6
		completed, _ := f.offer(3, seconds*time.Second)
		if completed < capacity*seconds*8/10 || f.mostAtOnce > 5*capacity {
			f.Errorf("%d calls were completed in %d s, and %d were up at once", completed, seconds, f.mostAtOnce)
		}
		f.assertOverloaded(true)

		f.offer(0.8, time.Second) // in which the calls that it has admitted end
		_, refused := f.offer(0.8, time.Second)
		equal(f.lab, "calls refused after the flood", refused, 0)
		f.offer(0, 4*time.Second)
		f.assertOverloaded(false)
	})
}

func TestNoCallIsRefusedBelowTheCapacity(t *testing.T) {
	inFlood(t, func(f *flood) {
		f.offer(0.98, time.Second)
		go f.occupy(200 * time.Millisecond) // a pause
		f.offer(0.8, 2*time.Second)
		f.offer(10, 20*time.Millisecond) // a burst
		f.offer(0.8, 2*time.Second)
		for range 5 { // a neighbour takes a third of the machine
			go f.occupy(100 * time.Millisecond)
			f.offer(0.6, 300*time.Millisecond)
		}
		equal(f.lab, "calls refused", f.refused, 0)
	})
}

// The repeats come amid the flood, when most INVITEs are refused before a loop sees them, and after it.
func TestRepeatedINVITEKeepsItsFateInAFlood(t *testing.T) {
	inFloodBy(t, overload.SIP, func(f *flood) {
		var repeats []func()
		for range 3 * capacity * 2 {
			f.placed++
			d, repeat := f.Phone.recorded("+441632960002")
			f.dialogs[d.CallID], repeats = floodDialog{dialog: d}, append(repeats, repeat)
			f.pass(time.Second / capacity / 3)
			if f.respond(); f.placed%4 == 0 {
				repeats[f.placed/2]()
			}
		}
		f.offer(0, 2*time.Second)
		for _, repeat := range repeats {
			repeat()
		}
		if f.completed < capacity || f.refused < capacity {
			f.Errorf("%d calls were completed, and %d refused", f.completed, f.refused)
		}
	})
}
