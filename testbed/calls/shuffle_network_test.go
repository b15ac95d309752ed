package calls_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sort"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/ladder"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A shuffle is one order: a gateway, its model neighbours, and the network between. The models and
// the network run on the test's goroutine, from one agenda.
type shuffle struct {
	*testing.T
	*rand.Rand
	seed int
	seen map[string]int // over all orders

	gateway  *gateway.Gateway
	relay    sim.Relay
	exchange *modelSwitch
	phone    *modelPhone
	tdm      *modelTDM // nil if the voice is nailed up

	began   time.Time
	agenda  []shuffleEvent
	weather weather
	arrows  []ladder.Arrow
	dialled int

	// The gateway's goroutines write these.
	mu      sync.Mutex
	output  [3][]func() // by protocol, so that their order does not hang on the scheduler
	woken   chan struct{}
	log     bytes.Buffer
	calls   map[call.ID]bool
	records int
}

type shuffleEvent struct {
	at  time.Time
	run func()
}

// weather is how the network and the models behave. The zero value is fair.
type weather struct {
	stormy              bool
	loss, repeats, lags int    // in a hundred messages
	blackout            string // every message of this kind is lost
}

// The places in the ladder. MGCP is drawn on the side of the switch.
const (
	atSwitch = iota
	atGateway
	atPhone
)

func startShuffle(t *testing.T, cfg *config.Config, seed int, seen map[string]int) *shuffle {
	s := &shuffle{
		T: t, Rand: rand.New(rand.NewPCG(uint64(seed), 0)), seed: seed, seen: seen,
		began: time.Now(), woken: make(chan struct{}, 1), calls: map[call.ID]bool{}, relay: sim.Relay{Exclusive: true},
	}
	cable, port := newCable(), &mgcpPort{}
	s.exchange = newModelSwitch(s, sim.StartSwitch(cable, sim.SwitchOptions{
		Variant: cfg.SS7.Variant, Network: cfg.SS7.Network, Gateway: cfg.SS7.PointCode,
		Receive: func(_ mtp3.PointCode, m isup.Message) { s.emit(0, func() { s.exchange.carry(atGateway, m) }) },
	}))
	network := &sim.SIPNetwork{Gateway: cfg.SIP.Listen[0].Address, Hosts: hosts, Deliver: func(m *sipua.Message) bool {
		s.emit(1, func() { s.phone.carry(atGateway, m, func() { s.phone.receive(m) }) })
		return true
	}}
	s.phone = newModelPhone(s, network.Phone(sipua.UDP, netip.MustParseAddrPort("127.0.0.3:5060")))
	if cfg.Trunks[0].Bearer.MGCP != nil {
		s.tdm = &modelTDM{shuffle: s, tdmModel: newTDMModel(), port: port}
		port.connect(func(_ netip.AddrPort, datagram []byte) { s.emit(2, func() { s.tdm.fromAgent(datagram) }) })
	}
	var err error
	s.gateway, err = gateway.Start(cfg, gateway.Options{
		Log: slog.New(slog.NewTextHandler(s, nil)), Dial: cable.dial, SIP: network.Attach, MGCP: port.listen, Relay: &s.relay,
		OnLeg: func(id call.ID, _ call.Party, _ bool) { s.locked(func() { s.calls[id] = true }) },
		OnEnd: func(call.Record) { s.locked(func() { s.records++ }) },
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *shuffle) close() {
	s.gateway.Close()
	s.exchange.link.Close()
	if s.Failed() {
		s.Logf("repeat it with -shuffle.seed=%d -shuffle.orders=1\n%s\n%s",
			s.seed, ladder.Indent(ladder.Draw([]string{"switch", "Tandem", "phone"}, s.arrows)), &s.log)
	}
}

func (s *shuffle) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

func (s *shuffle) Write(line []byte) (int, error) {
	s.locked(func() { s.log.Write(line) })
	return len(line), nil
}

// emit hands something that the gateway has sent to the test's goroutine.
func (s *shuffle) emit(protocol int, carry func()) {
	s.locked(func() { s.output[protocol] = append(s.output[protocol], carry) })
	select {
	case s.woken <- struct{}{}:
	default:
	}
}

func (s *shuffle) after(d time.Duration, run func()) {
	at := time.Now().Add(d)
	i := sort.Search(len(s.agenda), func(i int) bool { return s.agenda[i].at.After(at) })
	s.agenda = slices.Insert(s.agenda, i, shuffleEvent{at, run})
}

// run lets time pass. In a storm, what is due at one instant may reach the gateway at once, so that
// its loops race; only then can a seed take more than one course.
func (s *shuffle) run(d time.Duration) {
	over := false
	for s.after(d, func() { over = true }); !over; {
		if next := s.agenda[0]; time.Until(next.at) > 0 {
			s.await(next.at)
		} else {
			s.agenda = s.agenda[1:]
			if next.run(); !over && s.weather.stormy && s.chance(30) {
				continue
			}
		}
		synctest.Wait()
		s.collect()
	}
}

func (s *shuffle) await(at time.Time) {
	timer := time.NewTimer(time.Until(at))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-s.woken:
	}
}

func (s *shuffle) collect() {
	var output []func()
	s.locked(func() { output, s.output = slices.Concat(s.output[:]...), [3][]func(){} })
	for _, carry := range output {
		carry()
	}
}

func (s *shuffle) chance(percent int) bool { return s.IntN(100) < percent }

func shufflePick[T any](s *shuffle, choices ...T) T { return choices[s.IntN(len(choices))] }

// pause is how long a party takes over its next step: mostly about a message's way, and sometimes
// just as long as one of the timers.
func (s *shuffle) pause() time.Duration {
	const ms, second = time.Millisecond, time.Second
	switch {
	case !s.weather.stormy:
		return 0
	case s.chance(85):
		return shufflePick(s, 0, 0, 10*ms, 10*ms, 20*ms, 50*ms, 500*ms, 2*second)
	default:
		return shufflePick(s, 10*second, 15*second, 25*second, 32*second, 90*second, 300*second) + shufflePick(s, -20*ms, -10*ms, 0, 10*ms)
	}
}

func (s *shuffle) stir() {
	s.weather = weather{stormy: true, loss: shufflePick(s, 0, 5, 30), repeats: shufflePick(s, 0, 5, 30), lags: shufflePick(s, 0, 20, 60)}
	if s.chance(30) {
		s.weather.blackout = shufflePick(s, "RLC", "RLC", "REL", "ACM", "ANM", "GRA", "CGB", "ACK", "ACK", "PRACK", "CANCEL", "200", "487", "DLCX")
	}
}

// calm ends the faults, and has the neighbours undo whatever keeps a circuit out of use.
func (s *shuffle) calm() {
	s.weather = weather{}
	s.exchange.restore()
	if s.tdm != nil {
		s.tdm.restore()
	}
}

func (s *shuffle) nextNumber() string {
	s.dialled++
	return fmt.Sprint(1632960100 + s.dialled)
}

// A transit is a message on its way.
type transit struct {
	from, to int
	label    string // its first word is its kind
	safe     bool   // it may not be lost
	arrive   func()
}

// fate returns how many copies of a message will arrive.
func (s *shuffle) fate(t transit) int {
	kind, _, _ := strings.Cut(t.label, " ")
	switch w := s.weather; {
	case !t.safe && (kind == w.blackout || s.chance(w.loss)):
		s.seen["lost "+kind]++
		s.draw(t, " LOST")
		return 0
	case t.from == atGateway:
		s.seen["sent "+kind]++
	default:
		s.seen["got "+kind]++
	}
	if s.chance(s.weather.repeats) {
		return 2
	}
	return 1
}

func (s *shuffle) lag() time.Duration {
	if !s.chance(s.weather.lags) {
		return 0
	}
	return shufflePick[time.Duration](s, 10, 10, 20, 50, 500, 2000) * time.Millisecond
}

// datagram carries a message that others may overtake.
func (s *shuffle) datagram(t transit) {
	for range s.fate(t) {
		s.deliver(s.lag(), t)
	}
}

// deliver draws a message when it arrives, with the time at which it left if that was earlier.
func (s *shuffle) deliver(lag time.Duration, t transit) {
	note := ""
	if lag > 0 {
		note = fmt.Sprintf(" (of %.2f)", time.Since(s.began).Seconds())
	}
	s.after(lag, func() {
		s.draw(t, note)
		t.arrive()
	})
}

func (s *shuffle) draw(t transit, note string) {
	s.arrows = append(s.arrows, ladder.Arrow{From: t.from, To: t.to, Label: fmt.Sprintf("%.2f %s%s", time.Since(s.began).Seconds(), t.label, note)})
}
