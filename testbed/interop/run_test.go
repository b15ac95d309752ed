//go:build linux

package interop

import (
	"net/http"
	"net/netip"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// The causes that these tests meet.
const (
	normalClearing   isup.CauseValue = 16
	userBusy         isup.CauseValue = 17
	temporaryFailure isup.CauseValue = 41
)

func TestAcceptanceCheck(t *testing.T) {
	t.Parallel()
	python := exec.CommandContext(t.Context(), testenv.Program(t, "python3", "python3"), "-B", testenv.Shared(t, "check/isup-calls"))
	python.Dir, python.Env = testenv.Root(t), append(python.Environ(), binaryVariable+"="+tandemPath(t))
	if out, err := python.CombinedOutput(); err != nil {
		t.Fatalf("%v:\n%s", err, out)
	}
}

func TestReadinessFollowsTheLink(t *testing.T) {
	t.Parallel()
	host := ownAddress()
	g := runTandem(t, host, strings.ReplaceAll(read(testenv.Shared(t, "config/isup.yaml")), "127.0.0.1", host.String()))
	p := startPhone(t, netip.AddrPortFrom(host, peerPort), netip.AddrPortFrom(host, sipPort))
	expectProbes := func(readiness, links int) {
		t.Helper()
		g.awaitReadiness(readiness)
		if status, h := g.probe("/healthz"); status != http.StatusOK || h.ActiveLinks != links || h.Ready != (links > 0) {
			t.Fatalf("/healthz: %d, %+v; want 200 and %d links", status, h, links)
		}
	}
	for range 2 {
		expectProbes(http.StatusServiceUnavailable, 0)
		p.dial(subscriber).Ack(p.expect("503"), nothing)

		x := startSwitch(t, host)
		expectProbes(http.StatusOK, 1)
		call := p.dial(subscriber)
		x.hangUp(x.expectIAM(), userBusy)
		call.Ack(p.expect("486"), nothing)
		x.Close()
	}
	expectProbes(http.StatusServiceUnavailable, 0)
	g.finish()
}

func TestASignalReleasesTheCalls(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			s := behindSwitch()
			g, x, p := startTandem(t, s), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
			const incoming = 9
			x.dial(incoming, extension)
			p.pickUp(p.expect("INVITE"))
			x.expect(isup.ACM)
			x.expect(isup.ANM)
			call := p.dial(subscriber)
			outgoing := x.expectIAM()
			x.answer(outgoing)
			p.expectAnswer(call)
			if _, h := g.probe("/healthz"); h.Calls != 2 {
				t.Fatalf("/healthz counts %d calls, want 2", h.Calls)
			}

			g.signal(signal)
			g.awaitReadiness(http.StatusServiceUnavailable)
			released := map[isup.CIC]bool{}
			for range 2 {
				released[x.expectRelease(temporaryFailure)] = true
				p.expectBye()
			}
			if !released[incoming] || !released[outgoing] {
				t.Errorf("released %v, want circuits %d and %d", released, incoming, outgoing)
			}
			g.awaitCleanExit()
			if ended := records(t, g.output(), "call ended"); len(ended) != 2 {
				t.Errorf("the log has %d calls, want 2", len(ended))
			}
		})
	}
}

func TestSilentNeighboursDoNotHoldUpTheExit(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g, x, p := startTandem(t, s), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	call := p.dial(subscriber)
	x.send(sim.ACM(x.expectIAM(), isup.StatusSubscriberFree))
	p.expect("180")

	g.signal(syscall.SIGTERM)
	x.expect(isup.REL)
	if refusal := p.expect("503"); refusal.CallID != call.CallID {
		t.Errorf("the refusal is for call %s", refusal.CallID)
	}
	g.awaitSuccess()
	g.awaitOutput("stopping before every release was confirmed")
}

func TestTheJSONLogHasEachCall(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	g, x, p := startTandem(t, s), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	x.dial(3, extension)
	p.Take(p.expect("INVITE")).Reply(486, nothing)
	x.expectRelease(userBusy)
	g.finish()

	calls := records(t, g.output(), "call ended")
	if len(calls) != 1 {
		t.Fatalf("the log has %d calls, want 1", len(calls))
	}
	if c := calls[0]; c.Caller != e164(subscriber) || c.Called != e164(extension) ||
		c.From.Name != "exchange" || c.To.Name != "peer" || c.Answered || c.Cause != int(userBusy) {
		t.Errorf("the log has %+v", c)
	}
}
