package ssf

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

const (
	// maxGaps is how many an SCP can have at once. More are dropped.
	maxGaps = 256
	// usualGap is the duration that the standard leaves to the network.
	usualGap = time.Minute
	// longestGap ends an endless one, which might stop every dialogue that could lift it.
	longestGap = 24 * time.Hour
	// gapAnnouncement is how long a call that is turned away may be played to.
	gapAnnouncement = 30 * time.Second
)

// criteria say which calls a gap is for: with neither prefix, all of the service's.
type criteria struct {
	called, calling call.Number
	withKey         bool
	manual          bool
}

// A treatment is what a call gets in place of the SCP's service. It may be empty.
type treatment struct {
	sounds []call.Sound
	cause  call.Cause
}

type gap struct {
	criteria
	treatment
	interval time.Duration
	until    time.Time
	passed   time.Time // when a call last did
}

// gaps are an SCP's, in falling order of priority.
type gaps struct {
	mu     sync.Mutex
	active []gap
}

// callGap follows 11.5. It has no errors, so what cannot be obeyed is passed over.
func (s *SCP) callGap(op *inap.CallGap) {
	c := criteria{convert.Number(op.Called), convert.Number(op.Calling), op.ServiceKey != nil, op.Manual}
	if c.withKey && *op.ServiceKey != s.opts.ServiceKey || c == (criteria{manual: op.Manual}) {
		return
	}
	duration := min(op.Duration, longestGap)
	if duration == inap.NetworkSpecific {
		duration = usualGap
	}
	announcement, _ := s.script(op.Announcement, gapAnnouncement) // the cause alone will do
	g := gap{
		criteria: c, treatment: treatment{announcement.sounds, convert.Cause(op.Cause)},
		interval: op.Interval, until: time.Now().Add(duration),
	}
	if !s.gaps.set(g) {
		s.opts.Log.Warn("a CallGap is dropped, since too many are active", "scp", s.opts.Name, "limit", maxGaps)
	}
}

// set adds, renews or removes a gap, and reports whether there was room.
func (t *gaps) set(g gap) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	if i := slices.IndexFunc(t.active, func(old gap) bool { return old.criteria == g.criteria }); i >= 0 {
		// An overloaded SCP renews its gap in each answer, and that must not let the next call through.
		g.passed, t.active[i].until = t.active[i].passed, now
	}
	t.active = slices.DeleteFunc(t.active, func(old gap) bool { return !old.until.After(now) })
	if !g.until.After(now) {
		return true
	}
	if len(t.active) == maxGaps {
		return false
	}
	i, _ := slices.BinarySearchFunc(t.active, g, func(a, b gap) int { return slices.Compare(b.rank(), a.rank()) })
	t.active = slices.Insert(t.active, i, g)
	return true
}

// rank orders gaps as 11.5.2.1 does.
func (c criteria) rank() []int {
	count := map[bool]int{true: 1}
	return []int{len(c.called.Digits), len(c.calling.Digits), count[c.withKey], count[c.manual]}
}

// stop reports whether a call must not reach the SCP. Only the first gap that it matches has a say.
func (t *gaps) stop(plan sipconv.Plan, setup call.Setup) (treatment, bool) {
	calling := setup.Caller.Number
	if r := setup.Redirection; r != nil {
		calling = cmp.Or(r.Last.Number, calling)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	for i := range t.active {
		g := &t.active[i]
		if !g.until.After(now) || !begins(plan, setup.Called, g.called) || !begins(plan, calling, g.calling) {
			continue
		}
		if g.interval == inap.Forever || !g.passed.IsZero() && now.Sub(g.passed) < g.interval {
			return g.treatment, true
		}
		g.passed = now
		break
	}
	return treatment{}, false
}

// begins compares a prefix with the number as InitialDP would give it, unless the prefix is international.
func begins(plan sipconv.Plan, n, prefix call.Number) bool {
	number := convert.ISUPNumber(n)
	if prefix.Nature != call.International {
		number = plan.Localize(number)
	}
	abroad := number.Nature == isup.NatureInternational && isup.Nature(prefix.Nature) == isup.NatureNational
	return !abroad && strings.HasPrefix(number.Digits, prefix.Digits)
}

// turnAway deals with a call that a gap has stopped.
func (s *session) turnAway(t treatment) {
	s.over = true
	d, cause := s.at, t.cause
	if cause.Value == 0 {
		cause = call.Congestion.Here()
	}
	switch {
	case t.sounds != nil && s.canPlay():
		d.Play(t.sounds, func() { d.Clear(cause) })
	case t.sounds != nil || t.cause.Value != 0:
		d.Clear(cause)
	default:
		d.Answer(s.defaultHandling(cause))
	}
}
