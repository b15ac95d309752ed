package overload

import "time"

// A Pace holds when the latest calls began. It is exact where a token bucket would let twice the
// rate through in one second, which a carrier would refuse.
type Pace struct {
	began  []time.Time // a ring, once it is full
	oldest int
}

// Admit counts a call, unless it would be one too many in a second. Zero is no limit.
func (p *Pace) Admit(perSecond int) bool {
	if perSecond == 0 {
		return true
	}
	switch now := time.Now(); {
	case len(p.began) < perSecond:
		p.began = append(p.began, now)
	case now.Sub(p.began[p.oldest]) >= time.Second:
		p.began[p.oldest], p.oldest = now, (p.oldest+1)%perSecond
	default:
		return false
	}
	return true
}

// A Load counts new calls.
type Load struct{ Admitted, Refused int }

// A tally holds the load of the last second, by tenths.
type tally struct {
	tenths [10]Load
	latest int       // of those
	ends   time.Time // when the latest does
}

const tenth = time.Second / 10

// at returns the tenth that has a moment.
func (t *tally) at(now time.Time) *Load {
	if now.Sub(t.ends) >= time.Second {
		*t = tally{ends: now}
	}
	for !now.Before(t.ends) {
		t.latest, t.ends = (t.latest+1)%len(t.tenths), t.ends.Add(tenth)
		t.tenths[t.latest] = Load{}
	}
	return &t.tenths[t.latest]
}

func (t *tally) sum(now time.Time) (sum Load) {
	t.at(now)
	for _, l := range t.tenths {
		sum.Admitted, sum.Refused = sum.Admitted+l.Admitted, sum.Refused+l.Refused
	}
	return sum
}
