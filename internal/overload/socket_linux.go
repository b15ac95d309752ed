package overload

import (
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// stampArrivals has the kernel note when each packet arrives.
func stampArrivals(socket syscall.RawConn) bool {
	var err error
	closed := socket.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) })
	return closed == nil && err == nil
}

// readSocket takes nothing from the socket, whose reader may be at it too.
func readSocket(fd uintptr) reading {
	// The start of what SO_MEMINFO gives. The call is raw since waking Go's monitor thread would cost more.
	var memory struct{ used, room uint32 }
	size := uint32(unsafe.Sizeof(memory))
	_, _, errno := syscall.RawSyscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&memory)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 || memory.used == 0 {
		return reading{}
	}
	arrived, waits := oldestArrival(int(fd))
	if !waits { // TCP's memory also holds what came after a gap
		return reading{}
	}
	return reading{max(time.Since(arrived), 0), memory.used > memory.room/2}
}

func oldestArrival(fd int) (time.Time, bool) {
	var octet [1]byte
	var control [128]byte
	_, size, _, _, err := unix.Recvmsg(fd, octet[:], control[:], unix.MSG_PEEK|unix.MSG_DONTWAIT)
	if err != nil {
		return time.Time{}, false
	}
	messages, _ := unix.ParseSocketControlMessage(control[:size]) // without them there is no stamp
	for _, m := range messages {
		if m.Header.Level == unix.SOL_SOCKET && m.Header.Type == unix.SCM_TIMESTAMPNS && len(m.Data) >= int(unsafe.Sizeof(unix.Timespec{})) {
			return time.Unix((*unix.Timespec)(unsafe.Pointer(&m.Data[0])).Unix()), true
		}
	}
	return time.Time{}, false
}
