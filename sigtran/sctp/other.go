//go:build !linux

package sctp

import (
	"context"
	"io"
	"net"
	"net/netip"
	"syscall"
	"time"
)

// Only Linux's SCTP is supported, and only Linux's TCP is tuned.

func kernelHasSCTP() bool { return false }

func dialKernel(context.Context, netip.AddrPort, Options) (Conn, error) { return nil, ErrUnavailable }

func listenKernel(netip.AddrPort, Options) (Listener, error) { return nil, ErrUnavailable }

func tuneTCP(time.Duration) func(_, _ string, _ syscall.RawConn) error { return nil }

func streamOf(socket *net.TCPConn) io.ReadWriter { return socket }

func tcpLosses(syscall.Conn) (sent, repeated uint64, ok bool) { return 0, 0, false }
