package media

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestBadOptions(t *testing.T) {
	loopback := netip.MustParseAddr("127.0.0.1")
	for options, want := range map[Options]string{
		{netip.MustParseAddr("203.0.113.77"), 20000, 20010, 0}: "203.0.113.77 is not this machine's",
		{netip.MustParseAddr("233.252.0.1"), 20000, 20010, 0}:  "name one address",
		{netip.IPv4Unspecified(), 20000, 20010, 0}:             "name one address",
		{netip.Addr{}, 20000, 20010, 0}:                        "name one address",
		{loopback, 0, 10, 0}:                                   "ports 0-10",
		{loopback, 20010, 20000, 0}:                            "ports 20010-20000",
		{loopback, 65535, 65535, 0}:                            "hold an even port",
		{loopback, 20000, 20010, 64}:                           "DSCP 64 is above 63",
	} {
		if _, err := NewRelay(options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", options, err, want)
		}
	}
}

func TestAllocateTakesTheEvenPortLongestFree(t *testing.T) {
	lab := newLab(t, 65527, 65535)
	a, b, c := lab.allocate(), lab.allocate(), lab.allocate()
	b.Close()
	b.Close()
	a.Close()
	var got []uint16
	for _, p := range []*Port{a, b, c, lab.allocate(), lab.allocate(), lab.allocate()} {
		got = append(got, p.Local().Port())
	}
	if want := []uint16{65528, 65530, 65532, 65534, 65530, 65528}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if _, err := lab.Allocate(); !errors.Is(err, ErrNoPorts) || lab.Ports() != 4 {
		t.Errorf("with %d ports open: %v", lab.Ports(), err)
	}
}

func TestAllocateSkipsHeldPortsWithinBounds(t *testing.T) {
	lab := newLab(t, 20000, 20200)
	var held []*Port
	for number := uint16(20000); number < 20200; number += 2 {
		port, err := lab.Open(netip.AddrPortFrom(lab.options.Address, number))
		if err != nil {
			t.Fatal(err)
		}
		held = append(held, port)
	}
	clear(lab.fixed) // as if another program had them
	lab.network.binds = 0
	if _, err := lab.Allocate(); !errors.Is(err, ErrNoPorts) || lab.network.binds != maxTries {
		t.Errorf("after %d tries: %v", lab.network.binds, err)
	}
	if got := lab.allocate().Local().Port(); got != 20200 {
		t.Errorf("the next search found %d, want 20200", got)
	}
	held[3].Close()
	if got := lab.allocate().Local().Port(); got != 20006 {
		t.Errorf("got %d, want 20006 now that it is free", got)
	}
}

func TestAllocatePassesAnyNumberOfItsOwnFixedPorts(t *testing.T) {
	lab := newLab(t, 20000, 20200)
	var last *Port
	for number := uint16(20000); number < 20200; number += 2 {
		last = must(lab.Open(netip.AddrPortFrom(lab.options.Address, number)))
	}
	first := lab.allocate().Local().Port()
	last.Close()
	if second := lab.allocate().Local().Port(); first != 20200 || second != 20198 {
		t.Errorf("got %d and %d, want 20200 and 20198", first, second)
	}
}

func TestAllocateNamesOtherFailures(t *testing.T) {
	lab := newLab(t, 20000, 20000)
	lab.network.refusal = os.NewSyscallError("socket", syscall.EMFILE)
	if _, err := lab.Allocate(); !errors.Is(err, syscall.EMFILE) {
		t.Errorf("got %v", err)
	}
	lab.network.refusal = nil
	lab.allocate() // the port was not lost
}

func TestClosedRelayOpensNothing(t *testing.T) {
	lab := newLab(t, 20000, 20010)
	port := lab.allocate()
	_ = lab.Close()
	port.Play(Ringing("1"))
	port.Close()
	_, allocateErr := lab.Allocate()
	_, openErr := lab.Open(port.Local())
	if !errors.Is(allocateErr, net.ErrClosed) || !errors.Is(openErr, net.ErrClosed) || lab.Ports() != 0 {
		t.Errorf("%d ports; %v; %v", lab.Ports(), allocateErr, openErr)
	}
}
