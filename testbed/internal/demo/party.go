package demo

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A fate is what a call finds at a number: the cause with which it fails, or answers.
type fate = isup.CauseValue

const (
	answers     fate = 0
	unallocated fate = 1
	busy        fate = userBusy
	ringsOn     fate = 19
)

// fateOf goes by the last digit, on every side of the gateway.
func fateOf(number string) fate {
	return map[string]fate{"7": busy, "8": ringsOn, "9": unallocated}[number[max(len(number)-1, 0):]]
}

// speaks says whether a number's calls begin with real voice. The rest are silent, to spare the CPU.
func speaks(number string) bool { return strings.HasSuffix(number, "0") }

// lastWait is how long a party waits for the gateway to confirm, before it forgets the call.
const lastWait = 30 * time.Second

func between(least, most time.Duration) time.Duration { return least + rand.N(most-least) }

func ringTime() time.Duration { return between(1500*time.Millisecond, 6*time.Second) }

// talkTime is drawn by both parties, and the shorter ends the call.
func talkTime() time.Duration {
	return min(6*time.Second+time.Duration(rand.ExpFloat64()*float64(36*time.Second)), 3*time.Minute)
}

// parties is what the gateway's neighbours share. They all run on its loop.
type parties struct {
	loop   *loop.Loop
	lines  []*sim.Handset // the switch's end of the circuits, by port
	sounds sync.WaitGroup
}

func (p *parties) close() {
	p.loop.Close()
	p.sounds.Wait()
}

// A party is one end of a call. It has one plan at a time.
type party struct {
	*parties
	timer *loop.Timer
	hush  context.CancelFunc
}

func (p *party) plan(wait time.Duration, next func()) {
	p.timer.Stop()
	p.timer = p.loop.After(wait, nil, next)
}

// sound runs for a few seconds, or until the party stops.
func (p *party) sound(run func(context.Context)) {
	const longest = 4 * time.Second
	ctx, hush := context.WithTimeout(context.Background(), longest)
	p.hush = hush
	p.sounds.Go(func() {
		defer hush()
		run(ctx)
	})
}

func (p *party) hum(from *sim.Handset, to netip.AddrPort, hertz float64) {
	p.sound(func(ctx context.Context) { from.Hum(ctx, to, sim.ALaw, hertz) })
}

func (p *party) stop() {
	if p.timer.Stop(); p.hush != nil {
		p.hush()
	}
}
