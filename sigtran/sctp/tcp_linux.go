package sctp

import (
	"errors"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// tuneTCP bounds how long data may go unacknowledged: keep-alive probes only an idle connection,
// and a busy one would wait a quarter of an hour for a dead peer. It also lets a fixed local port
// be used again at once.
func tuneTCP(patience time.Duration) func(_, _ string, socket syscall.RawConn) error {
	return func(_, _ string, socket syscall.RawConn) error {
		return control(socket, func(fd int) error {
			return errors.Join(
				unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(patience.Milliseconds())),
				unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
			)
		})
	}
}

func tcpLosses(conn syscall.Conn) (sent, repeated uint64, ok bool) {
	socket, err := conn.SyscallConn()
	ok = err == nil && control(socket, func(fd int) error {
		info, err := unix.GetsockoptTCPInfo(fd, unix.IPPROTO_TCP, unix.TCP_INFO)
		sent, repeated = uint64(info.Data_segs_out), uint64(info.Total_retrans)
		return err
	}) == nil
	return sent, repeated, ok
}

// control runs a system call on a socket, which stays open meanwhile.
func control(socket syscall.RawConn, call func(fd int) error) error {
	var err error
	if closed := socket.Control(func(fd uintptr) { err = call(int(fd)) }); closed != nil {
		return closed
	}
	return err
}
