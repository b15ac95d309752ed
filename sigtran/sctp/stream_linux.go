package sctp

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// A rawStream reads and writes a TCP socket without telling Go's scheduler of the system calls, which
// cannot block. Telling it wakes its monitor thread whenever the process has been idle, and that costs
// more than the message.
type rawStream struct{ socket syscall.RawConn }

func streamOf(socket *net.TCPConn) io.ReadWriter {
	raw, err := socket.SyscallConn()
	if err != nil {
		return socket
	}
	return rawStream{raw}
}

func (s rawStream) Read(buffer []byte) (int, error) {
	n, err := transfer(s.socket.Read, syscall.SYS_READ, "read", buffer)
	if n == 0 && err == nil && len(buffer) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (s rawStream) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		var n int
		n, err = transfer(s.socket.Write, syscall.SYS_WRITE, "write", data[written:])
		written += n
	}
	return written, err
}

// transfer makes one read or write, once the socket is ready for it.
func transfer(whenReady func(func(fd uintptr) bool) error, call uintptr, name string, octets []byte) (int, error) {
	var (
		n     uintptr
		errno syscall.Errno
	)
	err := whenReady(func(fd uintptr) (done bool) {
		n, _, errno = syscall.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(octets))), uintptr(len(octets)))
		return errno != syscall.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, os.NewSyscallError(name, errno)
	}
	return int(n), nil
}
