package overload

import "time"

const (
	// target is the wait that the queues are held near during an overload.
	target = 50 * time.Millisecond
	// tolerable is the wait up to which no overload begins. A request and its response that each wait
	// this long still come ahead of SIP's first repeat.
	tolerable = 200 * time.Millisecond
	// window is how long the shortest wait is looked for. A queue whose shortest wait falls by drainage
	// from one window to the next is left to empty itself.
	window, drainage = 250 * time.Millisecond, 5 * time.Millisecond

	// For wariness after calls were last shed, the wait may be above the target only for grace.
	wariness, grace = time.Second, 50 * time.Millisecond
	// endurance is how long shedding may take to bring the wait down.
	endurance = 500 * time.Millisecond
)

// A reading is the state of a queue.
type reading struct {
	wait    time.Duration // of its oldest input
	crowded bool          // it is half full, so that its wait could not grow much however far behind we were
}

func (r reading) worst(other reading) reading {
	return reading{max(r.wait, other.wait), r.crowded || other.crowded}
}

func (r reading) best(other reading) reading {
	return reading{min(r.wait, other.wait), r.crowded && other.crowded}
}

type pressure uint32

const (
	easy     pressure = iota
	shedding          // ordinary calls are refused
	swamped           // and that is not enough
)

// A judge tells a standing queue from one that a burst or a pause has left. As in CoDel, what counts is
// the shortest wait over some time.
type judge struct {
	late time.Time // since when the wait has been above the target; zero while it is not

	opened         time.Time // the current window
	lowest, before reading   // in it, and in the one before; zero if there was none

	began, shed time.Time // of the current shedding, zero if there is none; and its latest moment
}

func (j *judge) weigh(now time.Time, r reading) pressure {
	if r.wait <= target && !r.crowded {
		*j = judge{shed: j.shed}
		return easy
	}
	if j.late.IsZero() {
		j.late, j.opened, j.lowest = now, now, r
	}
	if j.began.IsZero() {
		relapse := j.wary(now) && (r.crowded || now.Sub(j.late) >= grace)
		if !relapse && !j.stands(now, r) {
			return easy
		}
		j.began = now
	}
	if j.shed = now; now.Sub(j.began) >= endurance {
		return swamped
	}
	return shedding
}

func (j *judge) wary(now time.Time) bool { return now.Sub(j.shed) < wariness }

// stands reports, at the end of a window, whether the queue was too long all through it, and no shorter
// than in the one before.
func (j *judge) stands(now time.Time, r reading) bool {
	if j.lowest = j.lowest.best(r); now.Sub(j.opened) < window {
		return false
	}
	lowest, before := j.lowest, j.before
	j.opened, j.lowest, j.before = now, r, lowest
	return before != reading{} && (lowest.wait >= tolerable || lowest.crowded) && lowest.wait > before.wait-drainage
}
