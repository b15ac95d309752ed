package media

import (
	"net/netip"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	maxPollers = 16
	maxEvents  = 256

	// A poller that has had more ready sockets than it can see for behind, the usual time between packets,
	// takes up to catchUpReads datagrams from each while that is in the cache.
	behind, catchUpReads = 20 * time.Millisecond, 16
)

// An epollNetwork deals its sockets out to a few pollers.
type epollNetwork struct {
	pollers []*poller
	opened  atomic.Uint32
}

// newNetwork starts a poller for every second core, leaving the rest to signalling.
func newNetwork() (network, error) { return newEpollNetwork(newRing) }

// newEpollNetwork does without rings if it can have none.
func newEpollNetwork(newRing func() (*ring, error)) (network, error) {
	n := new(epollNetwork)
	count := min(max(1, runtime.GOMAXPROCS(0)/2), maxPollers)
	for range count {
		p, err := startPoller(newGatherer(count), newRing)
		if err != nil {
			n.close()
			return nil, err
		}
		n.pollers = append(n.pollers, p)
	}
	return n, nil
}

func (n *epollNetwork) listen(local netip.AddrPort, receive receiver) (socket, error) {
	fd, local, err := bindUDP(local)
	if err != nil {
		return nil, err
	}
	poller := n.pollers[n.opened.Add(1)%uint32(len(n.pollers))]
	s := &rawSocket{fd: fd, address: local, receive: receive, poller: poller}
	if err := poller.add(fd, s); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (n *epollNetwork) close() {
	for _, p := range n.pollers {
		p.stop()
	}
}

// A poller reads many sockets from one goroutine.
type poller struct {
	epoll   int
	quit    int // an eventfd
	running sync.WaitGroup
	batcher *batcher // nil without io_uring
	serving [maxEvents]*rawSocket

	mu      sync.Mutex
	sockets []*rawSocket // by descriptor
}

func startPoller(gatherer *gatherer, newRing func() (*ring, error)) (*poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	quit, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		_ = unix.Close(epoll)
		return nil, os.NewSyscallError("eventfd", err)
	}
	p := &poller{epoll: epoll, quit: quit}
	if err := p.watch(quit); err != nil {
		p.stop()
		return nil, err
	}
	if ring, err := newRing(); err == nil {
		p.batcher = &batcher{ring: ring}
	}
	p.running.Go(func() { p.run(gatherer) })
	return p, nil
}

func (p *poller) stop() {
	_, _ = unix.Write(p.quit, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // any count but 0 will do
	if p.running.Wait(); p.batcher != nil {
		p.batcher.ring.close()
	}
	_ = unix.Close(p.quit)
	_ = unix.Close(p.epoll)
}

func (p *poller) watch(fd int) error {
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, fd, &event))
}

func (p *poller) add(fd int, s *rawSocket) error {
	p.mu.Lock()
	if missing := fd + 1 - len(p.sockets); missing > 0 {
		p.sockets = append(p.sockets, make([]*rawSocket, missing)...)
	}
	p.sockets[fd] = s
	p.mu.Unlock()
	return p.watch(fd)
}

// remove comes before the descriptor is closed. Closing alone would end the watch too, but an
// epoll_wait that is looking at the socket just then would keep its address bound a little longer.
func (p *poller) remove(fd int) {
	_, _, _ = unix.RawSyscall6(unix.SYS_EPOLL_CTL, uintptr(p.epoll), unix.EPOLL_CTL_DEL, uintptr(fd), 0, 0, 0)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sockets[fd] = nil
}

func (p *poller) run(gatherer *gatherer) {
	var (
		w      workspace
		events [maxEvents]unix.EpollEvent
	)
	for {
		began := time.Now()
		ready := p.wait(&events)
		waited := time.Since(began)
		for abreast := began.Add(waited); len(ready) > 0; ready = p.look(&events) {
			reads := 1
			if now := time.Now(); len(ready) < maxEvents {
				abreast = now
			} else if now.Sub(abreast) >= behind {
				reads = catchUpReads
			}
			if quit := p.serve(&w, ready, reads); quit {
				return
			}
		}
		gatherer.pause(waited)
	}
}

// wait returns the sockets that are ready once there are some, or none after a signal.
func (p *poller) wait(events *[maxEvents]unix.EpollEvent) []unix.EpollEvent {
	count, _ := unix.EpollWait(p.epoll, events[:], -1)
	return events[:max(0, count)]
}

// look returns the sockets that are ready now.
func (p *poller) look(events *[maxEvents]unix.EpollEvent) []unix.EpollEvent {
	count, _, _ := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(unsafe.Pointer(events)), maxEvents, 0, 0, 0)
	return events[:max(0, int(count))]
}

// serve usually reads one datagram from each ready socket, so that no read comes back empty and a flood
// at one cannot starve the rest.
// An event may be older than the socket that now has its descriptor. That is harmless: it is
// only a hint, and each socket reads for its own receiver.
func (p *poller) serve(w *workspace, ready []unix.EpollEvent, reads int) (quit bool) {
	sockets := p.serving[:0]
	p.mu.Lock()
	for _, event := range ready {
		if int(event.Fd) == p.quit {
			quit = true
		} else if s := p.sockets[event.Fd]; s != nil {
			sockets = append(sockets, s)
		}
	}
	p.mu.Unlock()
	if p.batcher != nil && len(sockets) >= worthBatching {
		p.batcher.deliver(w, sockets, reads)
		return quit
	}
	for _, s := range sockets {
		for left := reads; left > 0 && s.deliver(w); {
			left--
		}
	}
	return quit
}
