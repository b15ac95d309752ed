package pump

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/sigtran/sctp"
)

const (
	// inputSize holds the longest message that a user may leave untaken, and as much again.
	inputSize = 128 << 10
	// maxGathered is how much output may wait before a Send does.
	maxGathered = 64 << 10
)

// A link is a TCP connection that the pump reads, for M3UA. What is sent during a round leaves in one
// segment, at the round's end.
type link struct {
	sctp.Conn // the original, which is closed, for its addresses
	socket
	life context.Context // its cause is why the connection ended
	end  context.CancelCauseFunc

	take  func([]byte) (int, error)
	input []byte

	mu      sync.Mutex
	room    sync.Cond
	output  []byte
	stalled bool // the kernel has no room, and is to say when it has
}

// Link takes over a TCP connection that has not been used.
func (p *Pump) Link(tcp sctp.Conn) (sctp.Conn, error) {
	original, ok := tcp.(conn)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	l := &link{Conn: tcp, input: make([]byte, 0, inputSize)}
	l.room.L = &l.mu
	l.life, l.end = context.WithCancelCause(context.Background())
	return l, l.adopt(p, original)
}

// Deliver has the pump call take with the input so far, of which it says how much it has used. It returns
// why the connection ended, after the last such call.
func (l *link) Deliver(take func(input []byte) (used int, err error)) error {
	l.take = take
	if err := l.watch(l); err != nil {
		l.end(err)
	}
	l.flush()
	<-l.life.Done()
	_ = l.Close()
	l.settle()
	return context.Cause(l.life)
}

// fail stops the watch at once, since a connection that has ended is always ready.
func (l *link) fail(err error) {
	if l.end(err); l.use() {
		defer l.done()
		_ = l.pump.control(unix.EPOLL_CTL_DEL, l.fd, 0)
	}
}

// transfer makes one system call. No octets and no error mean that the socket is not ready.
func (l *link) transfer(call uintptr, name string, octets []byte) (int, error) {
	if !l.use() {
		return 0, net.ErrClosed
	}
	defer l.done()
	n, _, errno := unix.RawSyscall6(call, uintptr(l.fd), uintptr(unsafe.Pointer(unsafe.SliceData(octets))), uintptr(len(octets)),
		unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
	switch {
	case errno == unix.EAGAIN || errno == unix.EINTR:
		return 0, nil
	case errno != 0:
		return 0, os.NewSyscallError(name, errno)
	case n == 0:
		return 0, io.EOF
	}
	return int(n), nil
}

func (l *link) read() (more bool) {
	l.reading.Lock()
	defer l.reading.Unlock()
	free := l.input[len(l.input):cap(l.input)]
	n, err := l.transfer(unix.SYS_RECVFROM, "read", free)
	if n > 0 {
		var used int
		l.input = l.input[:len(l.input)+n]
		used, err = l.take(l.input)
		l.input = append(l.input[:0], l.input[used:]...)
	}
	if err != nil {
		l.fail(err)
	}
	return n == len(free)
}

// Ready reports whether a Send would not wait.
func (l *link) Ready() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.output) < maxGathered
}

// Send waits while too much is waiting for the kernel already.
func (l *link) Send(batch []sctp.Message) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.output) >= maxGathered && l.life.Err() == nil {
		l.room.Wait()
	}
	if l.life.Err() != nil {
		return context.Cause(l.life)
	}
	for _, m := range batch {
		l.output = append(l.output, m.Data...)
	}
	if !l.pump.gathering.Load() || len(l.output) >= maxGathered {
		l.write()
	}
	return nil
}

func (l *link) flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.write()
}

func (l *link) write() {
	if len(l.output) == 0 {
		return
	}
	defer l.room.Broadcast()
	n, err := l.transfer(unix.SYS_SENDTO, "write", l.output)
	if l.output = append(l.output[:0], l.output[n:]...); err != nil {
		l.fail(err)
	} else if stalled := len(l.output) > 0; stalled != l.stalled && l.use() {
		defer l.done()
		events := uint32(unix.EPOLLIN)
		if stalled {
			events |= unix.EPOLLOUT
		}
		if l.pump.control(unix.EPOLL_CTL_MOD, l.fd, events) == nil { // or else Deliver is yet to come
			l.stalled = stalled
		}
	}
}

// Close gives the kernel what it will take of the output. It may be called more than once.
func (l *link) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.write()
	l.end(net.ErrClosed)
	l.room.Broadcast()
	l.close()
	return nil
}
