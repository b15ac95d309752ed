package overload

import (
	"testing"
	"time"
)

const ms = time.Millisecond

// first returns when a queue's readings first amount to a pressure, or zero if they never do.
func first(j *judge, from time.Time, want pressure, queue func(time.Duration) reading) time.Duration {
	for gone := calmPeriod; gone < 10*time.Second; gone += calmPeriod {
		if j.weigh(from.Add(gone), queue(gone)) == want {
			return gone
		}
	}
	return 0
}

func TestOnlyAStandingQueueIsAnOverload(t *testing.T) {
	for name, c := range map[string]struct {
		queue func(time.Duration) reading
		want  time.Duration
	}{
		"three times the capacity": {func(d time.Duration) reading { return reading{wait: d * 2 / 3} }, 500 * ms},
		"a tenth too much":         {func(d time.Duration) reading { return reading{wait: d / 11} }, 3300 * ms},
		"a small buffer is full":   {func(time.Duration) reading { return reading{5 * ms, true} }, 425 * ms},
		"a long pause drains":      {func(d time.Duration) reading { return reading{2*time.Second - d/20, true} }, 0},
		"a pause every second":     {func(d time.Duration) reading { return reading{wait: max(600*ms-d%time.Second, 0)} }, 0},
		"a steady, tolerable wait": {func(time.Duration) reading { return reading{wait: 250 * ms} }, 0},
	} {
		if got := first(&judge{}, time.Now(), shedding, c.queue); got != c.want {
			t.Errorf("%s: calls are shed after %v, want %v", name, got, c.want)
		}
	}
}

func TestPatienceReturnsASecondAfterAnOverload(t *testing.T) {
	now, late := time.Now(), func(time.Duration) reading { return reading{wait: 100 * ms} }
	if got := first(&judge{shed: now}, now, shedding, late); got != calmPeriod {
		t.Errorf("a relapse is seen after %v", got)
	}
	if got := first(&judge{shed: now}, now, swamped, late); got != calmPeriod+endurance {
		t.Errorf("shedding is found not to help after %v", got)
	}
	if got := first(&judge{shed: now.Add(-wariness)}, now, shedding, late); got != 0 {
		t.Errorf("calls are shed after %v", got)
	}
}

func TestOnlyEarlierInputIsReprievedAndNotForLong(t *testing.T) {
	began := time.Now()
	for _, c := range []struct {
		since time.Duration
		queue reading
		want  bool
	}{
		{50 * ms, reading{wait: 140 * ms}, true},
		{50 * ms, reading{140 * ms, true}, false},
		{150 * ms, reading{wait: 140 * ms}, false},
		{150 * ms, reading{wait: 200 * ms}, false},
	} {
		if got := (&judge{began: began}).predates(began.Add(c.since), c.queue); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}
