package pump

import (
	"maps"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/internal/loop"
)

const (
	// period is the time from one round to the next, and so the most that gathering adds to a message's delay.
	period = 2 * time.Millisecond
	// maxPasses bounds how often a round goes over the loops, for the events that they give each other.
	maxPasses = 16
	// maxEmpty is how many rounds in a row may have no input before the loops are left to themselves.
	maxEmpty = 4
	// After this many dozes with no input, the pump gives its processor back and sleeps.
	doze, dozes = 10 * time.Millisecond, 10
)

// A source is a socket that the pump serves.
type source interface {
	// read takes in some of what has arrived, and reports whether more is waiting.
	read() (more bool)
	// flush writes what has been gathered.
	flush()
}

// A Pump serves sockets and loops.
type Pump struct {
	loops []*loop.Loop
	epoll int
	quit  int // an eventfd
	done  chan struct{}

	changing  sync.Mutex
	sources   atomic.Pointer[map[int32]source] // by descriptor
	gathering atomic.Bool                      // another round will come soon
	events    [64]unix.EpollEvent
}

// Start returns a pump with no sockets.
func Start(loops []*loop.Loop) (*Pump, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	p := &Pump{loops: loops, epoll: epoll, done: make(chan struct{})}
	p.sources.Store(&map[int32]source{})
	if p.quit, err = unix.Eventfd(0, unix.EFD_CLOEXEC); err == nil {
		err = p.control(unix.EPOLL_CTL_ADD, p.quit, unix.EPOLLIN)
	}
	if err != nil {
		p.release()
		return nil, os.NewSyscallError("eventfd", err)
	}
	runtime.GOMAXPROCS(Cores() + 1)
	go p.run()
	return p, nil
}

// Close follows the closing of the sockets, and comes before that of the loops.
func (p *Pump) Close() {
	_, _ = unix.Write(p.quit, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // any count but 0 will do
	<-p.done
	p.release()
}

func (p *Pump) release() { _, _ = unix.Close(p.quit), unix.Close(p.epoll) }

func (p *Pump) control(operation, fd int, events uint32) error {
	return unix.EpollCtl(p.epoll, operation, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

func (p *Pump) change(edit func(map[int32]source)) {
	p.changing.Lock()
	defer p.changing.Unlock()
	sources := maps.Clone(*p.sources.Load())
	edit(sources)
	p.sources.Store(&sources)
}

func (p *Pump) run() {
	defer close(p.done)
	for running := true; running; {
		ready := p.await()
		p.gathering.Store(true)
		for _, l := range p.loops {
			l.Tend()
		}
		running = p.rounds(ready)
		p.gathering.Store(false)
		p.flush()
		for _, l := range p.loops {
			l.Leave()
		}
	}
}

// await returns once some socket is ready.
func (p *Pump) await() []unix.EpollEvent {
	for range dozes {
		if ready := p.poll(doze); len(ready) > 0 {
			return ready
		}
	}
	for {
		if count, _ := unix.EpollWait(p.epoll, p.events[:], -1); count > 0 { // only a signal can fail it
			return p.events[:count]
		}
	}
}

// poll and nap keep the processor. When the collector wants it, a signal cuts them short.
func (p *Pump) poll(wait time.Duration) []unix.EpollEvent {
	count, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(unsafe.Pointer(&p.events)), uintptr(len(p.events)),
		uintptr(wait.Milliseconds()), 0, 0)
	if errno != 0 {
		return nil
	}
	return p.events[:count]
}

func nap(d time.Duration) {
	if d > 0 {
		span := unix.NsecToTimespec(int64(d))
		_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&span)), 0, 0)
	}
}

// rounds goes on until there has been no input for a while. It reports false after Close. An event may be
// older than the socket that now has its descriptor, which is harmless, since no read waits.
func (p *Pump) rounds(ready []unix.EpollEvent) bool {
	for empty := 0; empty < maxEmpty; ready = p.poll(period) {
		began, sources, more := time.Now(), *p.sources.Load(), false
		for _, event := range ready {
			if int(event.Fd) == p.quit {
				return false
			}
			if s := sources[event.Fd]; s != nil && s.read() {
				more = true
			}
		}
		p.turnLoops()
		p.flush()
		if len(ready) == 0 {
			empty++
		} else if empty = 0; !more {
			nap(period - time.Since(began))
		}
	}
	return true
}

func (p *Pump) turnLoops() {
	for pass, worked := 0, true; worked && pass < maxPasses; pass++ {
		worked = false
		for _, l := range p.loops {
			worked = l.Turn() || worked
		}
	}
}

func (p *Pump) flush() {
	for _, s := range *p.sources.Load() {
		s.flush()
	}
}
