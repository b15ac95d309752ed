// Package overload decides which new calls the gateway takes. It knows no capacity: it watches how long
// input waits, in the loops and in the sockets, and has calls refused while that wait stands. Each leg
// refuses in its own protocol's way. Nothing but a new call is ever refused.
package overload

import (
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
)

// Alarm stands from the first refusal until there has been none for alarmHold.
const Alarm alarm.Kind = "overload"

const (
	alarmSubject = "new calls"
	alarmHold    = 5 * time.Second
)

// A Protocol is one by which calls arrive.
type Protocol string

// The protocols.
const (
	ISUP Protocol = "isup"
	SIP  Protocol = "sip"
	INAP Protocol = "inap" // and CAP
)

// A reason says why calls are refused, in the words of the alarm.
type reason string

const (
	behind  reason = "calls arrive faster than this machine can carry them, and some are refused"
	tooMany reason = "calls beyond overload.max_calls are refused"
	tooFast reason = "calls beyond overload.max_call_rate are refused"
)

// Options configure a Gate.
type Options struct {
	Loops  []*loop.Loop
	Alarms *alarm.Board
	// Calls counts those in progress.
	Calls func() int
	// Awaited reports whether a call in progress is to come back to us, on a routing number or with a token.
	Awaited func(called call.Number, token string) bool
}

// Settings are what can change while a Gate is in use.
type Settings struct {
	MaxCalls, MaxRate int // at once, and a second; zero is no ceiling
	// Emergency has each form in which an emergency number may arrive, as call.Number's String gives it.
	Emergency []string
}

// A Gate admits new calls, or does not. Any goroutine may use it.
type Gate struct {
	opts     Options
	settings atomic.Pointer[Settings]
	watch    watch

	mu       sync.Mutex
	pace     Pace
	ration   ration
	recent   tally
	refused  map[Protocol]uint64
	refusal  time.Time   // the latest
	early    time.Time   // the latest by Sheds
	clearing *time.Timer // while the alarm stands
}

// NewGate returns a gate with no ceiling.
func NewGate(opts Options) *Gate {
	g := &Gate{opts: opts, watch: watch{loops: opts.Loops}, refused: map[Protocol]uint64{ISUP: 0, SIP: 0, INAP: 0}}
	g.settings.Store(&Settings{})
	return g
}

// Configure replaces the settings.
func (g *Gate) Configure(s Settings) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.settings.Swap(&s).MaxRate != s.MaxRate {
		g.pace = Pace{}
	}
}

// Admit reports whether a new call may begin, and counts it if not. The call is read only if its rank
// could matter.
func (g *Gate) Admit(by Protocol, read func() Call) bool {
	now, s := time.Now(), g.settings.Load()
	pressure, rank := g.watch.pressure(now), ordinary
	if pressure != easy || s.MaxCalls > 0 || s.MaxRate > 0 {
		rank = g.rank(read(), s)
	}
	if rank == continuing {
		return true
	}
	full := s.MaxCalls > 0 && g.opts.Calls() >= s.MaxCalls

	g.mu.Lock()
	defer g.mu.Unlock()
	g.ration.earn()
	switch {
	case rank == urgent && (pressure != swamped || g.ration.spend()):
	case pressure != easy && !g.spares(now):
		return g.refuse(now, by, behind)
	case full:
		return g.refuse(now, by, tooMany)
	case !g.pace.Admit(s.MaxRate):
		return g.refuse(now, by, tooFast)
	}
	g.recent.at(now).Admitted++
	return true
}

// spares reports whether the calls in the queue are to be served in spite of the pressure. While new ones
// are refused as they arrive, which is cheaper, the queue will empty by itself.
func (g *Gate) spares(now time.Time) bool {
	return now.Sub(g.early) < wariness && g.watch.residue.Load()
}

// Pressed reports whether ordinary calls are being refused for want of time.
func (g *Gate) Pressed() bool { return pressure(g.watch.verdict.Load()) != easy }

// Sheds is the part of Admit that can be asked before a call has waited its turn: it refuses an ordinary one
// while there is pressure. Any other has yet to be admitted.
func (g *Gate) Sheds(by Protocol, c Call) bool {
	now := time.Now()
	if g.watch.pressure(now) == easy || g.Prefers(c) {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.ration.earn()
	g.early = now
	return !g.refuse(now, by, behind)
}

// refuse returns false, for Admit.
func (g *Gate) refuse(now time.Time, by Protocol, why reason) bool {
	g.refused[by]++
	g.recent.at(now).Refused++
	if g.refusal = now; g.clearing == nil {
		g.opts.Alarms.Raise(Alarm, alarmSubject, string(why))
		g.clearing = time.AfterFunc(alarmHold, g.review)
	}
	return false
}

func (g *Gate) review() {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch left := alarmHold - time.Since(g.refusal); {
	case g.clearing == nil:
	case left > 0:
		g.clearing.Reset(left)
	default:
		g.opts.Alarms.Clear(Alarm, alarmSubject)
		g.clearing = nil
	}
}

// Close follows the last Admit.
func (g *Gate) Close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.clearing != nil {
		g.clearing.Stop()
		g.clearing = nil
	}
}

// Load counts the new calls of the last second.
func (g *Gate) Load() Load {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.recent.sum(time.Now())
}

// Refused counts the calls refused since the start.
func (g *Gate) Refused() map[Protocol]uint64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	return maps.Clone(g.refused)
}
