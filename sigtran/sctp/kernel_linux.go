package sctp

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

func dialKernel(ctx context.Context, remote netip.AddrPort, o Options) (Conn, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	local, err := source(o.Local, remote)
	if err != nil {
		return nil, err
	}
	socket, err := openKernelSocket(local, o)
	if err != nil {
		return nil, err
	}
	err = control(socket.raw, func(fd int) error { return unix.Connect(fd, toSockaddr(remote)) })
	if err != nil && !errors.Is(err, unix.EINPROGRESS) {
		socket.Close()
		return nil, os.NewSyscallError("connect", err)
	}
	stop := context.AfterFunc(ctx, socket.abort)
	conn, err := newKernelConn(socket, remote, o.PPID)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		socket.abort()
		return nil, err
	}
	return conn, nil
}

type kernelListener struct {
	socket  kernelSocket
	local   netip.AddrPort
	options Options
}

func listenKernel(local netip.AddrPort, o Options) (Listener, error) {
	socket, err := openKernelSocket(local, o)
	if err != nil {
		return nil, err
	}
	err = control(socket.raw, func(fd int) error { return os.NewSyscallError("listen", unix.Listen(fd, unix.SOMAXCONN)) })
	if err == nil {
		local, err = socket.localAddr()
	}
	if err != nil {
		socket.Close()
		return nil, err
	}
	return &kernelListener{socket, local, o}, nil
}

func (l *kernelListener) Accept() (Conn, error) {
	for {
		var accepted int
		var remote unix.Sockaddr
		err := await(l.socket.raw.Read, func(fd int) (err error) {
			// An association that was aborted while it waited is no reason to stop.
			for err = unix.ECONNABORTED; errors.Is(err, unix.ECONNABORTED); {
				accepted, remote, err = unix.Accept4(fd, socketFlags)
			}
			return os.NewSyscallError("accept", err)
		})
		if err != nil {
			return nil, err
		}
		socket := pollable(accepted)
		if conn := l.admit(socket, fromSockaddr(remote)); conn != nil {
			return conn, nil
		}
		socket.abort()
	}
}

// admit returns nil for a peer that is not allowed, or has gone already.
func (l *kernelListener) admit(socket kernelSocket, remote netip.AddrPort) Conn {
	if !l.options.Allow(remote.Addr()) {
		return nil
	}
	// The news that the association is up is waiting, unless the kernel was short of memory.
	_ = socket.SetReadDeadline(time.Now().Add(time.Second))
	conn, err := newKernelConn(socket, remote, l.options.PPID)
	if err != nil || socket.SetReadDeadline(time.Time{}) != nil {
		return nil
	}
	return conn
}

func (l *kernelListener) Addr() netip.AddrPort { return l.local }
func (l *kernelListener) Close() error         { return l.socket.Close() }
