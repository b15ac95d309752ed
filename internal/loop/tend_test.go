package loop_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
)

func (b *bench) tend() {
	synctest.Wait()
	b.Tend()
}

func TestATendedLoopWaitsForItsTurn(t *testing.T) {
	onBench(t, func(b *bench) {
		b.tend()
		b.Post(nil, func() { b.After(time.Second, nil, b.note("timer")) })
		b.Post(nil, b.note("task"))
		b.expect()
		if !b.Turn() || b.Turn() {
			t.Error("the first turn should have had work, and the second none")
		}
		time.Sleep(2 * time.Second)
		b.expect("task 0s")
		b.Turn()
		b.expect("task 0s", "timer 2s")
	})
}

func TestALoopThatIsLeftCarriesOnByItself(t *testing.T) {
	onBench(t, func(b *bench) {
		b.tend()
		b.Post(nil, func() { b.After(time.Second, nil, b.note("timer")) })
		b.Turn()
		b.Leave()
		time.Sleep(time.Minute)
		b.tend()
		b.Post(nil, b.note("task"))
		b.Leave()
		b.expect("timer 1s", "task 1m0s")
	})
}

func TestNobodyWaitsForATenderThatIsHeldUp(t *testing.T) {
	onBench(t, func(b *bench) {
		b.tend()
		b.Do(b.note("done"))
		for range 2 * loop.Backlog {
			b.Push(func() {})
		}
		b.expect("done 0s")
	})
}

func TestALargeBatchGoesToTheLoopsOwnGoroutine(t *testing.T) {
	onBench(t, func(b *bench) {
		b.tend()
		held := make(chan struct{})
		for range 1000 {
			b.Post(nil, func() { <-held })
		}
		b.Turn()
		synctest.Wait()
		b.Post(nil, b.note("later"))
		b.Turn() // neither turn waits
		close(held)
		b.expect("later 0s")
	})
}
