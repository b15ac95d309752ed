package media

import (
	"errors"
	"net/netip"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// gatherTime is how long a poller that has caught up lets packets collect. Waking a thread
	// costs more than relaying a packet, and no jitter buffer notices a millisecond.
	gatherTime = time.Millisecond

	maxPollers = 16
	maxEvents  = 256
)

// An epollNetwork deals its sockets out to a few pollers.
type epollNetwork struct {
	pollers []*poller
	opened  atomic.Uint32
}

// newNetwork starts a poller for every second core, leaving the rest to signalling.
func newNetwork() (network, error) {
	n := new(epollNetwork)
	for range min(max(1, runtime.GOMAXPROCS(0)/2), maxPollers) {
		p, err := startPoller()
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

	mu      sync.Mutex
	sockets map[int]*rawSocket // by descriptor
}

func startPoller() (*poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	quit, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		_ = unix.Close(epoll)
		return nil, os.NewSyscallError("eventfd", err)
	}
	p := &poller{epoll: epoll, quit: quit, sockets: map[int]*rawSocket{}}
	if err := p.watch(quit); err != nil {
		p.stop()
		return nil, err
	}
	p.running.Go(p.run)
	return p, nil
}

func (p *poller) stop() {
	_, _ = unix.Write(p.quit, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // any count but 0 will do
	p.running.Wait()
	_ = unix.Close(p.quit)
	_ = unix.Close(p.epoll)
}

func (p *poller) watch(fd int) error {
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, fd, &event))
}

func (p *poller) add(fd int, s *rawSocket) error {
	p.mu.Lock()
	p.sockets[fd] = s
	p.mu.Unlock()
	return p.watch(fd)
}

// remove comes before the descriptor is closed. Closing alone would end the watch too, but an
// epoll_wait that is looking at the socket just then would keep its address bound a little longer.
func (p *poller) remove(fd int) {
	_ = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_DEL, fd, nil)
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.sockets, fd)
}

func (p *poller) socket(fd int) *rawSocket {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sockets[fd]
}

func (p *poller) run() {
	var (
		w      workspace
		events [maxEvents]unix.EpollEvent
	)
	const forever, notAtAll = -1, 0
	for {
		for ready := p.wait(events[:], forever); len(ready) > 0; ready = p.wait(events[:], notAtAll) {
			if quit := p.serve(&w, ready); quit {
				return
			}
		}
		time.Sleep(gatherTime)
	}
}

func (p *poller) wait(events []unix.EpollEvent, timeout int) []unix.EpollEvent {
	for {
		count, err := unix.EpollWait(p.epoll, events, timeout)
		if !errors.Is(err, unix.EINTR) {
			return events[:max(0, count)]
		}
	}
}

// serve reads one datagram from each ready socket, so that a flood at one cannot starve the rest.
// An event may be older than the socket that now has its descriptor. That is harmless: it is
// only a hint, and each socket reads for its own receiver.
func (p *poller) serve(w *workspace, ready []unix.EpollEvent) (quit bool) {
	for _, event := range ready {
		if int(event.Fd) == p.quit {
			return true
		}
		if s := p.socket(int(event.Fd)); s != nil {
			s.deliver(w)
		}
	}
	return false
}
