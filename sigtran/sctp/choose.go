package sctp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
)

// A carrier is the implementation that serves a transport on this machine.
type carrier uint8

const (
	inKernel carrier = iota
	overRawIP
	overUDP
	overTCP
)

// What the log says of the two carriers between which the machine, and not the user, chooses.
const (
	kernelNotice   = "using the kernel's SCTP"
	fallbackNotice = "the kernel has no SCTP: using user-space SCTP over raw IP, single-homed"
)

const singleHomedNotice = "only the first address of each end is used: multi-homing needs the kernel's SCTP"

// Check says whether this machine can use a transport at all, so that start-up can fail at once.
func Check(t Transport) error {
	_, err := choose(t)
	return err
}

// choose never prefers raw IP to the kernel, which would abort associations that it does not know.
func choose(t Transport) (carrier, error) {
	switch {
	case t == TCP:
		return overTCP, nil
	case t == UDP:
		return overUDP, nil
	case t != Native:
		return 0, fmt.Errorf("%v is unknown: use %v, %v or %v", t, Native, UDP, TCP)
	case kernelHasSCTP():
		return inKernel, nil
	}
	probe, err := net.ListenIP("ip4:"+sctpProtocol, nil)
	if err != nil {
		return 0, fmt.Errorf("%w: the kernel has none, and a raw socket was refused (%w); "+
			"load the sctp module (modprobe sctp) or grant CAP_NET_RAW, or use transport %v or %v if the peer does",
			ErrUnavailable, errors.Unwrap(err), UDP, TCP)
	}
	return overRawIP, probe.Close()
}

func (by carrier) warnOfUnusedAddresses(o Options) {
	if by != inKernel && o.multiHomed() {
		o.Log.Warn(singleHomedNotice, "unused", slices.Concat(o.MoreLocal, o.MoreRemote))
	}
}

func dial(ctx context.Context, remote netip.AddrPort, o Options) (Conn, error) {
	if err := checkEnds(o.Local, remote); err != nil {
		return nil, err
	}
	by, err := choose(o.Transport)
	if err != nil {
		return nil, err
	}
	by.warnOfUnusedAddresses(o)
	switch by {
	case overTCP:
		return dialTCP(ctx, remote, o)
	case overUDP:
		return dialUserSpace(ctx, by, remote, o)
	case inKernel:
		conn, err := dialKernel(ctx, remote, o)
		if err == nil {
			o.Log.Info(kernelNotice, "local", conn.LocalAddr(), "remote", remote)
		}
		return conn, err
	}
	conn, err := dialUserSpace(ctx, by, remote, o)
	if err != nil {
		return nil, fmt.Errorf("%w (%s)", err, fallbackNotice)
	}
	o.Log.Info(fallbackNotice, "local", conn.LocalAddr(), "remote", remote)
	return conn, nil
}

func listen(local netip.AddrPort, o Options) (Listener, error) {
	if !local.IsValid() {
		return nil, errors.New("an address is needed: 0.0.0.0 stands for all of IPv4")
	}
	by, err := choose(o.Transport)
	if err != nil {
		return nil, err
	}
	by.warnOfUnusedAddresses(o)
	switch by {
	case overTCP:
		return listenTCP(local, o)
	case inKernel:
		listener, err := listenKernel(local, o)
		if err == nil {
			o.Log.Info(kernelNotice, "local", listener.Addr())
		}
		return listener, err
	}
	listener, err := listenUserSpace(by, local, o)
	if err == nil && by == overRawIP {
		o.Log.Info(fallbackNotice, "local", listener.Addr())
	}
	return listener, err
}
