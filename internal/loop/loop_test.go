package loop_test

import (
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/loop"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A bench is a loop in virtual time, and the notes that its tasks make.
type bench struct {
	*loop.Loop
	t     *testing.T
	start time.Time
	log   strings.Builder
	notes []string
}

func onBench(t *testing.T, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{t: t, start: time.Now()}
		b.Loop = loop.New(slog.New(slog.NewTextHandler(&b.log, nil)))
		defer b.Close()
		test(b)
	})
}

func (b *bench) note(what string) func() {
	return func() { b.notes = append(b.notes, what+" "+time.Since(b.start).String()) }
}

func (b *bench) expect(want ...string) {
	b.t.Helper()
	synctest.Wait()
	if !slices.Equal(b.notes, want) {
		b.t.Errorf("got %q; want %q", b.notes, want)
	}
}

// fill holds the loop up, with its backlog full, until the returned function is called.
func (b *bench) fill() (release func()) {
	held := make(chan struct{})
	b.Post(nil, func() { <-held })
	synctest.Wait()
	for i := range loop.Backlog {
		if !b.Offer(func() {}) {
			b.t.Errorf("offer %d was refused", i)
		}
	}
	return func() { close(held) }
}

type owner func()

func (o owner) Fault() { o() }

func TestTasksRunInOrder(t *testing.T) {
	onBench(t, func(b *bench) {
		b.Do(func() {
			b.Post(nil, b.note("b"))
			b.note("a")()
		})
		b.Offer(b.note("c"))
		b.Push(b.note("d"))
		b.Do(b.note("e"))
		b.expect("a 0s", "b 0s", "c 0s", "d 0s", "e 0s")
	})
}

func TestEachSenderKeepsItsOrder(t *testing.T) {
	onBench(t, func(b *bench) {
		const tasks = 2 * loop.Backlog
		var senders sync.WaitGroup
		var next [4]int
		for sender := range next {
			senders.Go(func() {
				for i := range tasks {
					b.Push(func() {
						if next[sender] == i {
							next[sender]++
						}
					})
				}
			})
		}
		senders.Wait()
		synctest.Wait()
		if next != [4]int{tasks, tasks, tasks, tasks} {
			b.t.Errorf("in order: %v of %d each", next, tasks)
		}
	})
}

func TestTimers(t *testing.T) {
	onBench(t, func(b *bench) {
		b.Do(func() { b.After(time.Minute, nil, b.note("late")) })
		synctest.Wait()
		b.Do(func() {
			b.After(time.Second, nil, b.note("stopped")).Stop()
			var first, rival *loop.Timer
			first = b.After(2*time.Second, nil, func() {
				first.Stop()
				rival.Stop() // due at this very moment
				b.After(time.Second, nil, b.note("chained"))
			})
			rival = b.After(2*time.Second, nil, b.note("rival"))
			for _, name := range []string{"a", "b", "c"} {
				b.After(2*time.Second, nil, b.note(name))
			}
			(*loop.Timer)(nil).Stop()
			if b.Timers() != 6 {
				b.t.Errorf("%d timers run", b.Timers())
			}
		})
		time.Sleep(time.Hour)
		b.expect("a 2s", "b 2s", "c 2s", "chained 3s", "late 1m0s")
		b.Do(func() {
			if b.Timers() != 0 {
				b.t.Errorf("%d timers are left", b.Timers())
			}
		})
	})
}

func TestBusyLoopStillRunsItsTimers(t *testing.T) {
	onBench(t, func(b *bench) {
		var work func()
		work = func() {
			if time.Sleep(time.Second); time.Since(b.start) < time.Minute {
				b.Post(nil, work)
			}
		}
		b.Do(func() { b.After(3*time.Second, nil, b.note("timer")) })
		b.Post(nil, work)
		time.Sleep(time.Hour)
		b.expect("timer 3s")
	})
}

func TestFullBacklog(t *testing.T) {
	onBench(t, func(b *bench) {
		release := b.fill()
		if b.Offer(b.note("datagram")) {
			b.t.Error("a datagram was admitted")
		}
		go b.Push(b.note("stream"))
		synctest.Wait()
		b.Post(nil, b.note("event")) // ahead of the stream, which is kept waiting
		release()
		b.expect("event 0s", "stream 0s")
	})
}

func TestEventsAndOngoingInputOvertakeNewCalls(t *testing.T) {
	onBench(t, func(b *bench) {
		held := make(chan struct{})
		b.Post(nil, func() { <-held })
		synctest.Wait()
		for range loop.Backlog - 1 {
			b.PushIn(loop.Opening, func() {})
		}
		if !b.OfferIn(loop.Opening, b.note("call")) || b.OfferIn(loop.Opening, b.note("one too many")) {
			t.Error("the backlog has another size")
		}
		b.Offer(b.note("release"))
		b.Post(nil, b.note("event"))
		time.Sleep(time.Second)
		if tasks, wait := b.Behind(); tasks != loop.Backlog+2 || wait != time.Second {
			t.Errorf("%d tasks have waited for %v", tasks, wait)
		}
		close(held)
		b.expect("event 1s", "release 1s", "call 1s")
		if tasks, wait := b.Behind(); tasks != 0 || wait != 0 {
			t.Errorf("%d tasks are left, for %v", tasks, wait)
		}
	})
}

func TestClose(t *testing.T) {
	onBench(t, func(b *bench) {
		b.Do(func() { b.After(time.Second, nil, b.note("timer")) })
		release := b.fill()
		b.Post(nil, b.note("queued"))
		go b.Close()
		b.Push(b.note("stream")) // returns though the backlog is still full
		release()
		b.Do(b.note("do"))
		if b.Offer(b.note("datagram")) {
			b.t.Error("a closed loop admitted a datagram")
		}
		time.Sleep(time.Minute)
		b.expect("queued 0s")
	})
}

func TestPanicEndsOnlyItsOwner(t *testing.T) {
	onBench(t, func(b *bench) {
		fault := func() { panic("out of cheese") }
		b.Post(owner(b.note("posted")), fault)
		b.Post(owner(b.note("innocent")), func() {})
		b.Do(fault) // has no owner
		b.Push(func() {
			b.Blame(owner(b.note("blamed")))
			fault()
		})
		b.Do(func() {
			b.After(time.Second, owner(b.note("timed")), fault)
			b.After(time.Second, nil, b.note("next"))
		})
		time.Sleep(time.Second)
		b.expect("posted 0s", "blamed 0s", "timed 1s", "next 1s")
		if log := b.log.String(); strings.Count(log, "out of cheese") != 4 || !strings.Contains(log, "loop_test.go") {
			b.t.Errorf("the log is %s", log)
		}
	})
}

func TestOwnerThatPanicsAgainIsLeftAlone(t *testing.T) {
	onBench(t, func(b *bench) {
		var hopeless owner
		hopeless = func() {
			b.note("fault")()
			b.Blame(hopeless)
			panic("again")
		}
		b.Post(hopeless, func() { panic("first") })
		b.Do(b.note("next"))
		b.expect("fault 0s", "next 0s")
	})
}
