package media

import (
	"runtime"
	"runtime/metrics"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// gatherTime is how long a poller that has caught up lets packets collect. Waking a thread
	// costs more than relaying a packet, and no jitter buffer notices a millisecond.
	gatherTime = time.Millisecond

	// yieldTime is below the 10 ms after which Go takes the processor from a goroutine that has not
	// yielded, and then has its monitor thread wake every 20 µs for a while.
	yieldTime = 7 * time.Millisecond
)

// A gatherer puts one poller to sleep between its rounds.
type gatherer struct {
	pollers   int
	scheduler [2]metrics.Sample
	yielded   time.Time
}

func newGatherer(pollers int) *gatherer {
	return &gatherer{pollers: pollers, scheduler: [...]metrics.Sample{
		{Name: "/sched/goroutines/running:goroutines"}, {Name: "/sched/gomaxprocs:threads"},
	}}
}

// pause follows a round, for whose first packet the poller had to wait so long. After a long wait
// packets are too few to gather, and a sleep would be one more wake-up for each.
//
// It sleeps in the kernel if it can, since Go's own sleep wakes two more threads each time. But that
// keeps one of Go's processors from signalling, so it is done only while another is idle.
func (g *gatherer) pause(waited time.Duration) {
	if now := time.Now(); now.Sub(g.yielded) >= yieldTime {
		g.yielded = now
		runtime.Gosched()
	}
	switch {
	case !g.processorIsIdle():
		time.Sleep(gatherTime)
	case waited < gatherTime/4:
		length := unix.NsecToTimespec(int64(gatherTime))
		_ = unix.Nanosleep(&length, nil) // a signal only makes it shorter
	}
}

// processorIsIdle takes each of the other pollers to be asleep on one.
func (g *gatherer) processorIsIdle() bool {
	metrics.Read(g.scheduler[:])
	running, processors := g.scheduler[0].Value.Uint64(), g.scheduler[1].Value.Uint64()
	return int(running)+g.pollers-1 < int(processors)
}
