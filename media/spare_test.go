package media

import (
	"net/netip"
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"
)

var circuitAddress = netip.MustParseAddrPort("192.0.2.1:10000")

func (l *lab) expectBound(want int) {
	l.t.Helper()
	l.network.mu.Lock()
	defer l.network.mu.Unlock()
	if got := len(l.network.receivers); got != want {
		l.t.Fatalf("%d sockets are bound, want %d", got, want)
	}
}

func TestSilentPortsServeTheNextCallAfresh(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		last, circuit := lab.peer(PCMA, 8), must(lab.Open(circuitAddress))
		last.Release()
		circuit.Release()
		lab.pass(quarantine - time.Millisecond)
		listener := lab.peer(PCMA, 8)
		if listener.Local() == last.Local() || lab.Ports() != 1 {
			t.Fatalf("%s was given out in quarantine, with %d ports open", last.Local(), lab.Ports())
		}
		lab.pass(time.Millisecond)
		binds := lab.network.binds
		next := lab.peer(PCMA, 8)
		if must(lab.Open(circuitAddress)); next.Local() != last.Local() || lab.network.binds != binds {
			t.Fatalf("got %s after %d binds, want %s after none", next.Local(), lab.network.binds-binds, last.Local())
		}
		listener.Hear(next.Port)
		last.Close()
		last.talks(1, 1)
		next.talks(2, 2)
		listener.expect(2)
		lab.pass(time.Minute)
		lab.expectBound(3)
	})
}

func TestPortThatAnyoneSendsToIsNotKept(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		talker, late, unanswered := lab.peer(PCMA, 8), lab.peer(PCMA, 8), lab.allocate()
		talker.talks(1, 1)
		lab.inject(talker.far.Remote, unanswered.Local(), voice(8, 1, 1).bytes())
		talker.Release()
		unanswered.Release()
		late.Release()
		lab.expectBound(1)
		late.talks(1, 1)
		lab.expectBound(0)
		lab.pass(quarantine)
		if got := lab.allocate().Local().Port(); got != 20006 {
			t.Errorf("got %d, want 20006, which no call has had", got)
		}
	})
}

func TestIdleSparesAreGivenBack(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		lab.allocate().Release()
		lab.pass(time.Millisecond)
		must(lab.Open(circuitAddress)).Release()
		lab.expectBound(2)
		lab.pass(10 * time.Second)
		lab.expectBound(0)
		if len(lab.free) != 50 || lab.spares.sweeper != nil {
			t.Errorf("%d free ports, want 50; sweeper %v", len(lab.free), lab.spares.sweeper)
		}
	})
}

func TestShortRangeStillGivesThePortLongestFree(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, 20000, 20004)
		a, b, c := lab.allocate(), lab.allocate(), lab.allocate()
		for _, end := range []func(){b.Release, c.Close, a.Release} {
			end()
			lab.pass(time.Millisecond)
		}
		for _, want := range []*Port{b, c, a} {
			if got := lab.allocate().Local(); got != want.Local() {
				t.Errorf("got %s, want %s", got, want.Local())
			}
		}
	})
}

func TestSparesMakeWay(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		kept := lab.allocate()
		kept.Release()
		fixed := must(lab.Open(kept.Local()))
		lab.pass(quarantine)
		if lab.allocate().Local() == fixed.Local() {
			t.Error("one port has two calls")
		}
		fixed.Release()
		lab.expectBound(1)

		lab.spares.budget = 3
		for range 5 {
			lab.allocate().Release()
		}
		lab.expectBound(3)

		lab.network.refusal = os.NewSyscallError("socket", syscall.EMFILE)
		_, _ = lab.Open(circuitAddress)
		lab.expectBound(1)
	})
}

func TestSpareMakesWayForEveryAddress(t *testing.T) {
	relay := startRelay(t, "native", ownLoopback())
	free := must(relay.Open(netip.AddrPortFrom(netip.IPv4Unspecified(), 0)))
	free.Release()
	must(relay.Open(netip.AddrPortFrom(relay.options.Address, free.Local().Port()))).Release()
	if _, err := relay.Open(free.Local()); err != nil {
		t.Error(err)
	}
}

func TestPortIsSmall(t *testing.T) {
	if size := unsafe.Sizeof(Port{}); size > 288 {
		t.Errorf("a port has %d bytes, and every call has two", size)
	}
}
