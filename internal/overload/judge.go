package overload

import "time"

const (
	// An overload begins with a wait that is intolerable, has been above the target for two windows, and is
	// not falling. The queue must be gone before SIP repeats its requests at 500 ms, or they add to the flood.
	target, intolerable = 50 * time.Millisecond, 300 * time.Millisecond
	// A wait is falling if its shortest in a window is less than in the one before, by drainage.
	window, drainage = 200 * time.Millisecond, 5 * time.Millisecond

	// For wariness after calls were last shed, a wait of relapse is enough to begin again.
	wariness, relapse = time.Second, 2 * target
	// reprieve is how long a call may wait, and still be served, if it came before the shedding began.
	reprieve = 2 * relapse
	// endurance is how long shedding may take to bring the wait down to the target.
	endurance = time.Second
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
	lowest, before reading   // in it, and in the one before
	standing       bool      // the wait has not been falling

	began, shed time.Time // of the current shedding, zero if there is none; and its latest moment
}

func (j *judge) weigh(now time.Time, r reading) pressure {
	if r.wait <= target && !r.crowded {
		*j = judge{shed: j.shed}
		return easy
	}
	if j.late.IsZero() {
		j.late, j.opened, j.lowest, j.before = now, now, r, r
	}
	if j.began.IsZero() {
		relapsed := j.wary(now) && (r.crowded || r.wait >= relapse)
		if !relapsed && !j.stands(now, r) {
			return easy
		}
		j.began = now
	}
	if j.shed = now; now.Sub(j.began) >= endurance {
		return swamped
	}
	return shedding
}

// predates reports whether a queue's oldest input came before the shedding began, and can still be served in time.
func (j *judge) predates(now time.Time, r reading) bool {
	return now.Add(-r.wait).Before(j.began) && r.wait < reprieve && !r.crowded
}

func (j *judge) wary(now time.Time) bool { return now.Sub(j.shed) < wariness }

// stands reports whether an overload has begun.
func (j *judge) stands(now time.Time, r reading) bool {
	if j.lowest = j.lowest.best(r); now.Sub(j.opened) >= window {
		j.standing = now.Sub(j.late) >= 2*window && j.lowest.wait > j.before.wait-drainage
		j.opened, j.lowest, j.before = now, r, j.lowest
	}
	return j.standing && (r.wait >= intolerable || j.before.best(r).crowded)
}
