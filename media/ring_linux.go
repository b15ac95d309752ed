package media

import (
	"errors"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The numbers and layouts here are those of linux/io_uring.h.
const (
	setupSubmitAll    = 1 << 7 // since Linux 5.18: one bad descriptor does not hold up the rest
	enterGetEvents    = 1
	submissionsOffset = 0x10000000
)

type ringOperation uint8

const sendMessage, receiveMessage ringOperation = 9, 10

type ringParameters struct {
	submissions, completions, flags uint32
	_                               [7]uint32
	submitting                      struct{ head, tail, _, _, _, _, array, _, _, _ uint32 }
	completing                      struct{ head, tail, _, _, _, entries, _, _, _, _ uint32 }
}

type submission struct {
	operation     ringOperation
	_             [3]byte
	fd            int32
	_, address    uint64
	length, flags uint32
	index         uint64
	_             [3]uint64
}

type completion struct {
	index  uint64
	result int32
	_      uint32
}

// ringSize is the most calls that a ring makes at once.
const ringSize = 64

// A ring makes many calls of recvmsg or sendmsg in one system call, by io_uring. None of them waits, so
// between two runs the kernel holds no socket, and closing one still frees its address at once.
type ring struct {
	fd       int
	mappings [][]byte

	submissions *[ringSize]submission
	completions *[2 * ringSize]completion
	taken, put  *atomic.Uint32 // submissions, by the kernel and by us
	done, seen  *atomic.Uint32 // completions, likewise

	messages [ringSize]*unix.Msghdr // keeps them off the stack, which may move
	results  [ringSize]int32
}

// newRing fails on an old kernel, and where io_uring is forbidden, as it is in many containers.
func newRing() (*ring, error) {
	p := ringParameters{flags: setupSubmitAll}
	fd, _, errno := unix.Syscall(unix.SYS_IO_URING_SETUP, ringSize, uintptr(unsafe.Pointer(&p)), 0)
	if errno != 0 {
		return nil, os.NewSyscallError("io_uring_setup", errno)
	}
	r := &ring{fd: int(fd)}
	err := r.share(&p)
	if err == nil {
		r.add(receiveMessage, closedFD, &unix.Msghdr{}, 0)
		if r.run(); r.results[0] != -int32(unix.EBADF) {
			err = errors.New("io_uring can be set up, but not used")
		}
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *ring) share(p *ringParameters) error {
	for _, area := range [...]struct {
		offset int64
		size   uintptr
	}{
		{0, uintptr(p.submitting.array) + unsafe.Sizeof([ringSize]uint32{})},
		{submissionsOffset, unsafe.Sizeof(*r.submissions)},
	} {
		memory, err := unix.Mmap(r.fd, area.offset, int(area.size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
		if err != nil {
			return os.NewSyscallError("mmap", err)
		}
		r.mappings = append(r.mappings, memory)
	}
	queues := r.mappings[0]
	r.submissions = shared[[ringSize]submission](r.mappings[1], 0)
	r.completions = shared[[2 * ringSize]completion](queues, p.completing.entries)
	r.taken, r.put = shared[atomic.Uint32](queues, p.submitting.head), shared[atomic.Uint32](queues, p.submitting.tail)
	r.seen, r.done = shared[atomic.Uint32](queues, p.completing.head), shared[atomic.Uint32](queues, p.completing.tail)
	order := shared[[ringSize]uint32](queues, p.submitting.array)
	for i := range order {
		order[i] = uint32(i)
	}
	return nil
}

func shared[T any](memory []byte, offset uint32) *T { return (*T)(unsafe.Pointer(&memory[offset])) }

// add queues a call, whose result will be at the index.
func (r *ring) add(operation ringOperation, fd int, message *unix.Msghdr, index int) {
	r.messages[index], r.results[index] = message, -int32(unix.ECANCELED)
	r.submissions[r.put.Load()%ringSize] = submission{
		operation: operation, fd: int32(fd), address: uint64(uintptr(unsafe.Pointer(message))), length: 1,
		flags: unix.MSG_DONTWAIT, index: uint64(index),
	}
	r.put.Add(1)
}

// run makes the calls in order. Those that the kernel has no memory for are left out.
func (r *ring) run() {
	for r.seen.Load() != r.put.Load() {
		_, _, errno := unix.RawSyscall6(unix.SYS_IO_URING_ENTER, uintptr(r.fd),
			uintptr(r.put.Load()-r.taken.Load()), uintptr(r.put.Load()-r.seen.Load()), enterGetEvents, 0, 0)
		if errno != 0 && errno != unix.EINTR {
			r.put.Store(r.taken.Load())
		}
		seen := r.seen.Load()
		for done := r.done.Load(); seen != done; seen++ {
			c := r.completions[seen%(2*ringSize)]
			r.results[c.index] = c.result
		}
		r.seen.Store(seen)
	}
}

func (r *ring) close() {
	for _, memory := range r.mappings {
		_ = unix.Munmap(memory)
	}
	_ = unix.Close(r.fd)
}
