//go:build linux

package interop

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
)

const lapsed = "the lease has lapsed: starting again, as the standby"

func TestTheStandbyTakesOverAndHandsBack(t *testing.T) {
	t.Parallel()
	s := newTwins(t)
	s.callerHangsUp(s.call(2))
	first, second := s.call(3), s.call(4)
	s.a.operate("circuits block exchange 9")
	s.expectBlock(9)
	s.awaitCopies(2)
	s.a.expectCensus(2, 1)
	s.talk(first, 400)

	died := time.Now()
	s.a.kill()
	t.Logf("the standby ran %v after SIGKILL", s.b.await("started", 1).Sub(died))
	s.expectBlock(9)
	s.talk(first, 500)
	s.talk(second, 600)
	s.b.expectCensus(2, 1)
	s.calleeHangsUp(first)
	third := s.call(5)

	s.b.await("alarm: standby-away", 1)
	s.a.startTandem() // whose journal has the first call, and not the third
	s.b.await("alarm cleared: standby-away", 1)
	left := time.Now()
	s.b.signal(syscall.SIGUSR2)
	s.b.awaitSuccess()
	t.Logf("the standby ran %v after SIGUSR2", s.a.await("started", 1).Sub(left))
	s.expectBlock(9)
	s.talk(third, 700)
	s.a.expectCensus(2, 1)
	s.callerHangsUp(second)
	s.calleeHangsUp(third)
	s.a.expectCensus(0, 1)
	s.awaitCopies(0)
	s.a.expectRecords("london 2 16 caller", "london 3 16 callee", "london 4 16 caller", "london 5 16 callee")
}

func TestCallsOutlastTheDatabaseAndThenAPartition(t *testing.T) {
	t.Parallel()
	s := newTwins(t)
	kept, ended := s.call(2), s.call(3)
	s.awaitCopies(2)
	s.a.expectCensus(2, 0)
	s.talk(kept, 400)

	s.a.cut(databaseAddress)
	s.b.cut(databaseAddress)
	s.a.await("alarm: database-away", 1) // which takes longer than a term
	s.talk(kept, 500)
	s.callerHangsUp(s.call(4))
	uncopied := s.call(5)
	s.b.mend()
	eventually(t, "database at the standby", func() bool { return s.b.run("curl -s http://%s:8081/lease", s.b.address) == "standby\n" })
	s.talk(uncopied, 600)
	s.a.expectCensus(3, 0)
	if s.a.logged(lapsed)+s.b.logged("the lease is taken") > 0 {
		t.Fatal("the lease was lost while the machines could hear each other")
	}

	// It can still reach the switch and the phone, and for all that VRRP knows it is the master.
	s.a.cut(s.b.address)
	cut := time.Now()
	if stopped, taken := s.a.await(lapsed, 1), s.b.await("the lease is taken", 1); !stopped.Before(taken) {
		t.Errorf("the lease was taken at %v, and its holder stopped only at %v", taken, stopped)
	}
	t.Logf("the standby ran %v after the cut", s.b.await("started", 1).Sub(cut))
	if sockets := s.a.run("ss -Huan"); strings.Contains(sockets, serviceAddress.String()) {
		t.Errorf("the machine that is cut off still has\n%s", sockets)
	}
	eventually(t, "end of the second master", func() bool { return !strings.Contains(s.a.run("ip address"), serviceAddress.String()+"/") })
	s.talk(kept, 700)
	s.b.expectCensus(2, 0)
	s.callerHangsUp(ended)

	s.b.await("alarm: standby-away", 1)
	s.a.mend()
	s.b.await("alarm cleared: standby-away", 1)
	left := time.Now()
	s.b.keepalived.signal(syscall.SIGTERM)
	t.Logf("the standby ran %v after the address had left the other", s.a.await("started", 2).Sub(left))
	s.b.await("standing by", 2)
	s.talk(kept, 800)
	s.a.expectCensus(1, 0)
	s.calleeHangsUp(kept)
	s.a.expectCensus(0, 0)
	s.a.expectRecords("london 2 16 callee", "london 3 16 caller", "london 4 16 caller", "london 5 41 gateway")
}

func TestAFrozenMachineWakesAndTouchesNothing(t *testing.T) {
	t.Parallel()
	s := newTwins(t)
	first, second := s.call(2), s.call(3)
	s.awaitCopies(2)
	s.a.expectCensus(2, 0)
	s.talk(first, 400)
	for _, neighbour := range []string{switchAddress.String(), phoneAddress.String()} { // or its ARP would draw their packets back
		s.a.run("ip neighbour replace %s lladdr %s dev eth0 nud permanent", neighbour, bridgeMAC)
	}

	s.a.freezeKeepalived()
	s.a.freeze()
	frozen := time.Now()
	first.dialog.Request(sipua.BYE, nothing) // these wait in its sockets
	s.x.dial(4, extension)
	t.Logf("the standby ran %v after SIGSTOP", s.b.await("started", 1).Sub(frozen))
	s.b.expectCensus(2, 0)

	s.b.await("alarm: standby-away", 1)
	s.a.signal(syscall.SIGCONT)
	s.a.await(lapsed, 1)
	s.b.await("alarm cleared: standby-away", 1)
	s.talk(first, 500)
	s.b.expectCensus(2, 0)
	s.callerHangsUp(first) // an answer to that BYE, or an INVITE, would come first
	s.calleeHangsUp(second)
	s.b.expectCensus(0, 0)
	s.b.expectRecords("london 2 16 caller", "london 3 16 callee")
}
