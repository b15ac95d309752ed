package calls_test

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/isup"
)

const defaultOrders = 400

var (
	shuffleOrders = flag.Int("shuffle.orders", defaultOrders, "how many orders TestAnyOrder tries")
	shuffleSeed   = flag.Int("shuffle.seed", 0, "the seed of its first order")
)

// There are so few circuits that calls contend for them.
const shuffleCircuits = 3

// shuffleSettling outlasts the longest timers: T5 and then T17, or an unanswered call.
const shuffleSettling = 11 * time.Minute

// TestAnyOrder has a switch and a phone, each true to its protocol, act at random moments across a
// network that delays, drops and repeats. One order in four has a TDM gateway that does likewise.
func TestAnyOrder(t *testing.T) {
	nailed, switched := shuffleConfig(t, nailedBearer), shuffleConfig(t, `{type: mgcp, remote: 127.0.0.2, endpoints: "ds/[1-3]@mgw", heartbeat: 1m}`)
	seen := map[string]int{}
	for seed := *shuffleSeed; seed < *shuffleSeed+*shuffleOrders; seed++ {
		synctest.Test(t, func(t *testing.T) {
			s := startShuffle(t, []*config.Config{nailed, nailed, nailed, switched}[seed%4], seed, seen)
			defer s.close()
			s.play()
		})
	}
	// Agreement comes cheap if nothing happens, or every call fails.
	for _, what := range []string{
		"a call stood", "dual seizure", "CANCEL crossed 200", "no ACK", "lost RLC", "lost ACK", "got GRS", "sent CGB", "sent PRACK", "got PRACK", "got SUS", "a re-INVITE",
	} {
		if t.Logf("%9d × %s", seen[what], what); *shuffleOrders >= defaultOrders && seen[what] == 0 {
			t.Errorf("no order had this: %s", what)
		}
	}
}

func shuffleConfig(t *testing.T, bearer string) *config.Config {
	edits := strings.NewReplacer(nailedBearer, bearer, "1-4", fmt.Sprint("1-", shuffleCircuits), "[enum, voip]", "voip", "connect: 127.0.0.1", "connect: 127.0.0.1, heartbeat: 0s")
	cfg, err := config.Parse("shuffle.yaml", []byte(edits.Replace(baseConfig)))
	if err != nil {
		t.Fatal(err)
	}
	cfg.Admin = config.Admin{}
	return cfg
}

func (s *shuffle) play() {
	s.run(time.Second)
	s.stir()
	for range 1 + s.IntN(16) {
		s.act()
		s.run(s.pause())
	}

	s.calm()
	s.run(shuffleSettling)
	s.expectAgreement()
	s.seen["a call stood"] += len(s.exchange.answered())
	s.clearCalls()

	s.fillTrunk(func(isup.CIC) { s.phone.dial() })
	s.fillTrunk(func(cic isup.CIC) { s.exchange.circuits[cic].dial() })
	s.run(time.Minute) // finished transactions wait for a repeat
	s.expectNothingLeft()
}

func (s *shuffle) act() {
	switch n := s.IntN(100); {
	case n < 8: // so that the two may seize one circuit
		s.phone.dial()
		s.exchange.any().dial()
	case n < 50:
		s.phone.act()
	case n < 88 || s.tdm == nil:
		s.exchange.any().act()
	default:
		s.tdm.act()
	}
}

// expectAgreement checks that the switch, the phone and the gateway have the same calls, each
// answered and with its voice connected, and are busy with nothing else.
func (s *shuffle) expectAgreement() {
	s.Helper()
	circuits, calls := s.exchange.answered(), s.phone.answered()
	if left := slices.Concat(s.exchange.unsettled(), s.phone.unsettled()); left != nil {
		s.Fatalf("not settled: %v", left)
	}
	if x, p := slices.Sorted(maps.Keys(circuits)), slices.Sorted(maps.Keys(calls)); !slices.Equal(x, p) {
		s.Fatalf("the switch has the calls %v, and the phone %v", x, p)
	}
	for number, c := range circuits {
		if a, b := c.voice(), calls[number].voice; s.relay.Path(a).Hears != b || s.relay.Path(b).Hears != a {
			s.Fatalf("call %s has no voice between %v and %v", number, a, b)
		}
	}
	n, c := len(calls), s.gateway.Census()
	if c.Calls != n || c.Circuits.Busy != n || c.Circuits.Idle != shuffleCircuits-n || c.SIP.Sessions != n || c.Ports != 2*n {
		s.Fatalf("for %d calls the gateway has %+v", n, c)
	}
	if s.tdm != nil && (len(s.tdm.connections) != n || c.Connections != n) {
		s.Fatalf("for %d calls the TDM gateway has %d connections, and we count %d", n, len(s.tdm.connections), c.Connections)
	}
}

// clearCalls hangs up each call at one end, and checks that the other follows.
func (s *shuffle) clearCalls() {
	s.Helper()
	circuits, calls := s.exchange.answered(), s.phone.answered()
	for _, number := range slices.Sorted(maps.Keys(calls)) {
		if s.chance(50) {
			calls[number].hangUp()
		} else {
			circuits[number].release(16)
		}
	}
	s.run(time.Second)
	if s.expectAgreement(); len(s.phone.answered()) > 0 {
		s.Fatal("a call outlived its hang-up")
	}
}

// fillTrunk shows that every circuit can carry a call again.
func (s *shuffle) fillTrunk(dial func(isup.CIC)) {
	s.Helper()
	for cic := range isup.CIC(shuffleCircuits) {
		dial(cic + 1)
		s.run(time.Second)
	}
	if s.expectAgreement(); len(s.phone.answered()) != shuffleCircuits {
		s.Fatalf("only %d circuits took a call", len(s.phone.answered()))
	}
	s.clearCalls()
}

func (s *shuffle) expectNothingLeft() {
	s.Helper()
	census := s.gateway.Census()
	if census.Circuits.Idle = 0; census != (gateway.Census{}) {
		s.Fatalf("left for good: %+v", census)
	}
	log := s.log.String()
	if raised, cleared := strings.Count(log, `"alarm: `), strings.Count(log, `"alarm cleared: `); raised != cleared {
		s.Fatalf("%d alarms were raised, and %d cleared", raised, cleared)
	}
	if strings.Contains(log, "internal fault") {
		s.Fatal("the gateway panicked")
	}
	if len(s.calls) != s.records {
		s.Fatalf("%d records for %d calls", s.records, len(s.calls))
	}
}
