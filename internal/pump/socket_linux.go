package pump

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// A socket has been taken out of Go's own poller, which would wake a thread for every arrival. Its
// system calls never wait, and are made without telling the scheduler.
type socket struct {
	pump *Pump
	file *os.File
	raw  syscall.RawConn
	fd   int

	// Whoever uses fd holds open for reading.
	open   sync.RWMutex
	closed bool
	// reading is held while the user is told of input.
	reading sync.Mutex
}

type conn interface {
	syscall.Conn
	io.Closer
}

// adopt closes the original, unless it fails.
func (s *socket) adopt(p *Pump, original conn) error {
	raw, err := original.SyscallConn()
	if err != nil {
		return err
	}
	var copying error
	err = raw.Control(func(fd uintptr) { s.fd, copying = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(err, os.NewSyscallError("fcntl", copying)); err != nil {
		return err
	}
	_ = original.Close()              // the copy keeps the socket open
	_ = unix.SetNonblock(s.fd, false) // or NewFile would give it to the poller again
	s.pump, s.file = p, os.NewFile(uintptr(s.fd), "socket")
	s.raw, err = s.file.SyscallConn()
	return err
}

// SyscallConn is only good for Control.
func (s *socket) SyscallConn() (syscall.RawConn, error) { return s.raw, nil }

// use reports whether the socket is open. If so, it stays open until done.
func (s *socket) use() bool {
	if s.open.RLock(); s.closed {
		s.open.RUnlock()
		return false
	}
	return true
}

func (s *socket) done() { s.open.RUnlock() }

// watch adds the socket to the pump's.
func (s *socket) watch(as source) error {
	if !s.use() {
		return net.ErrClosed
	}
	defer s.done()
	s.pump.change(func(sources map[int32]source) { sources[int32(s.fd)] = as })
	return os.NewSyscallError("epoll_ctl", s.pump.control(unix.EPOLL_CTL_ADD, s.fd, unix.EPOLLIN))
}

func (s *socket) close() {
	s.open.Lock()
	defer s.open.Unlock()
	if !s.closed {
		s.closed = true
		_ = s.pump.control(unix.EPOLL_CTL_DEL, s.fd, 0) // it may never have been watched
		s.pump.change(func(sources map[int32]source) { delete(sources, int32(s.fd)) })
		_ = s.file.Close()
	}
}

// settle follows close, and returns once the user has been told of the last input.
func (s *socket) settle() {
	s.reading.Lock()
	defer s.reading.Unlock()
}
