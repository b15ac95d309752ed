package load

import (
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// A ticker is the kernel's. Go's own timers are up to a millisecond late in an idle process, which
// would count against the gateway.
type ticker struct {
	file  *os.File
	began time.Time
}

func newTicker() (*ticker, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a timer: %w", err)
	}
	t, period := &ticker{os.NewFile(uintptr(fd), "timer"), time.Now()}, unix.NsecToTimespec(int64(tick))
	if err := unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Interval: period, Value: period}, nil); err != nil {
		t.stop()
		return nil, fmt.Errorf("setting a timer: %w", err)
	}
	return t, nil
}

func (t *ticker) wait() {
	var expiries [8]byte
	_, _ = t.file.Read(expiries[:]) // it fails only once it is stopped
}

func (t *ticker) next() time.Time { return t.began.Add(time.Since(t.began).Truncate(tick) + tick) }
func (t *ticker) stop()           { t.file.Close() }

// readWaiting reads a datagram if one has arrived, and otherwise returns less than 1.
func readWaiting(conn *net.UDPConn, buffer []byte) (n int) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { n, _ = unix.Read(int(fd), buffer) })
	}
	return n
}
