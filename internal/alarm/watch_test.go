package alarm

import (
	"errors"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var errDead = errors.New("dead")

// A room looks at a board every second, in virtual time.
type room struct {
	*Board
	t      *testing.T
	stands bool
	rises  int

	dead   atomic.Bool
	probes atomic.Int32
}

func inRoom(t *testing.T, name string, test func(*room, *Watch)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r := &room{Board: NewBoard(slog.New(slog.DiscardHandler)), t: t}
			defer r.Close()
			test(r, r.Watch("down", "it", "calls fail"))
		})
	})
}

func (r *room) probe(done func(error)) {
	r.probes.Add(1)
	done(map[bool]error{true: errDead}[r.dead.Load()])
}

func (r *room) pass(d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); {
		time.Sleep(time.Second)
		synctest.Wait()
		stood := r.stands
		if r.stands = len(r.Standing()) > 0; r.stands && !stood {
			r.rises++
		}
	}
}

func (r *room) expect(after time.Duration, rises int, stands bool) {
	r.t.Helper()
	if r.pass(after); r.rises != rises || r.stands != stands {
		r.t.Errorf("the alarm has risen %d times and stands: %v; want %d and %v", r.rises, r.stands, rises, stands)
	}
}

func TestWatch(t *testing.T) {
	inRoom(t, "one probe at a time finds the neighbour back", func(r *room, w *Watch) {
		r.dead.Store(true)
		w.Fail(errDead, r.probe)
		w.Fail(errDead, r.probe)
		r.expect(time.Minute, 1, true)
		r.dead.Store(false)
		r.expect(probeInterval+firstHold-time.Second, 1, true)
		r.expect(time.Second, 1, false)
		if r.pass(time.Minute); r.probes.Load() != 31 {
			r.t.Errorf("%d probes", r.probes.Load())
		}
	})
	inRoom(t, "a doubt needs a second failure, and no success between", func(r *room, w *Watch) {
		w.Doubt(r.probe)
		r.expect(time.Minute, 0, false)
		r.dead.Store(true)
		w.Doubt(r.probe)
		w.Pass()
		r.expect(time.Minute, 0, false)
		w.Doubt(r.probe)
		r.expect(probeInterval, 1, true)
	})
	inRoom(t, "a neighbour that comes and goes ends with one standing alarm", func(r *room, w *Watch) {
		for range 100 {
			w.Fail(errDead, r.probe)
			r.pass(30 * time.Second)
		}
		r.expect(0, 4, true)
		r.expect(time.Minute+longestHold, 4, false)
		w.Fail(errDead, r.probe)
		r.expect(probeInterval+firstHold, 5, false)
	})
	inRoom(t, "a closed board probes no more", func(r *room, w *Watch) {
		w.Fail(errDead, r.probe)
		r.Close()
		if r.pass(time.Minute); r.probes.Load() > 0 {
			r.t.Error("it was probed")
		}
	})
}

func TestLoss(t *testing.T) {
	traffic := func(r *room, perSecond int, share float64, span time.Duration) {
		random := rand.New(rand.NewPCG(1, 2))
		for range span / time.Second {
			for range perSecond {
				r.Loss("it").Note(random.Float64() < share)
			}
			r.pass(time.Second)
		}
	}
	for name, perSecond := range map[string]int{"thin": 2, "thick": 200} {
		inRoom(t, name, func(r *room, _ *Watch) {
			traffic(r, perSecond, 0.002, 10*time.Minute)
			r.expect(0, 0, false)
			traffic(r, perSecond, 0.05, time.Hour)
			r.expect(0, 1, true)
			r.expect(longestHold, 1, false)
		})
	}
	inRoom(t, "one stall", func(r *room, _ *Watch) {
		traffic(r, 500, 1, time.Second)
		r.expect(time.Minute, 0, false)
	})
}
