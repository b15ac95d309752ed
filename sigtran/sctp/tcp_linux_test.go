package sctp

import (
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestTCPIsTunedAtBothEnds(t *testing.T) {
	o := Options{Transport: TCP, Heartbeat: 2 * time.Second}
	l, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"), o)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	for _, open := range []func() (Conn, error){func() (Conn, error) { return Dial(t.Context(), l.Addr(), o) }, l.Accept} {
		c, err := open()
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		socket, _ := c.(*tcpConn).socket.SyscallConn()
		for option, want := range map[int]int{
			unix.TCP_NODELAY: 1, unix.TCP_KEEPIDLE: 2, unix.TCP_KEEPINTVL: 2, unix.TCP_KEEPCNT: 5, unix.TCP_USER_TIMEOUT: 12000,
		} {
			var got int
			err := control(socket, func(fd int) (err error) {
				got, err = unix.GetsockoptInt(fd, unix.IPPROTO_TCP, option)
				return err
			})
			if err != nil || got != want {
				t.Errorf("TCP option %d is %d, %v; want %d", option, got, err, want)
			}
		}
	}
}
