package sctp

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"slices"
	"time"

	abi "github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

func dialKernel(ctx context.Context, remote netip.AddrPort, o Options) (Conn, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	local, more, err := localAddresses(remote, o)
	if err != nil {
		return nil, err
	}
	o.MoreLocal = more
	socket, err := openKernelSocket(local, o)
	if err != nil {
		return nil, err
	}
	remotes := append([]netip.Addr{remote.Addr()}, o.MoreRemote...)
	err = control(socket.raw, func(fd int) error { return setAddresses(fd, abi.SCTP_SOCKOPT_CONNECTX, remotes, remote.Port()) })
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

// localAddresses returns those given, or else ours on the way to each of the peer's. It is enough
// that one of those has a route.
func localAddresses(remote netip.AddrPort, o Options) (first netip.AddrPort, more []netip.Addr, err error) {
	if isSpecific(o.Local.Addr()) {
		return o.Local, o.MoreLocal, nil
	}
	var found []netip.Addr
	for _, addr := range append([]netip.Addr{remote.Addr()}, o.MoreRemote...) {
		var local netip.AddrPort
		local, err = source(o.Local, netip.AddrPortFrom(addr.Unmap(), remote.Port()))
		if err == nil && !slices.Contains(found, local.Addr()) {
			found = append(found, local.Addr())
		}
	}
	if len(found) == 0 {
		return first, nil, err
	}
	return netip.AddrPortFrom(found[0], o.Local.Port()), found[1:], nil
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
