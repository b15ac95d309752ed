//go:build linux

package interop

import (
	"context"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// checkingEveryCall has T24 long enough for a loaded machine only where the check is to pass.
func checkingEveryCall(t *testing.T, timers string) (setup, *tandem, *exchange, *phone) {
	s := behindSwitch()
	g := runTandem(t, s.Host, strings.Replace(s.text(), "timers: {", "continuity_check: 1\n    timers: {"+timers+", ", 1))
	return s, g, startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
}

func firstCircuit(host netip.Addr) netip.AddrPort { return netip.AddrPortFrom(host, circuitZero+2) }

// loopBack returns the function that takes the loop away again.
func loopBack(t *testing.T, line *sim.Handset) (remove func()) {
	var echoing sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	echoing.Go(func() { line.Echo(ctx) })
	return func() {
		stop()
		echoing.Wait()
	}
}

// expectWith takes a message on the first circuit, with a parameter of one octet.
func (x *exchange) expectWith(want isup.Type, code isup.Code, octet byte) {
	x.t.Helper()
	m := x.expect(want)
	if value, _ := m.Get(code); m.CIC != 1 || len(value) != 1 || value[0] != octet {
		x.t.Fatalf("the %s on circuit %d has %v %x, want circuit 1 and %02x", want, m.CIC, code, value, octet)
	}
}

const checkRequired, checkFailed, checkPassed = 4, 0, 1

func TestCheckToneComesBackThroughALoop(t *testing.T) {
	t.Parallel()
	s, g, x, p := checkingEveryCall(t, "t24: 10s")
	line := newHandset(t, firstCircuit(s.Circuits))
	d := p.dial(subscriber)
	x.expectWith(isup.IAM, isup.ParamNatureOfConnection, checkRequired)
	if got, want := line.Listen(10), (sim.Sound{Packets: 10, PayloadType: sim.ALaw, Hertz: 2000}); got != want {
		t.Fatalf("the circuit heard %+v, want %+v", got, want)
	}
	if len(x.inbox) > 0 {
		t.Fatalf("the switch got %s before it made the loop", sim.Label(<-x.inbox))
	}
	remove := loopBack(t, line)
	x.expectWith(isup.COT, isup.ParamContinuity, checkPassed)
	remove()

	x.answer(1)
	relay := p.expectAnswer(d)
	expectHeard(t, p.handset, relay, line, sim.ALaw, 880)
	expectHeard(t, line, firstCircuit(s.Host), p.handset, sim.MuLaw, 660)
	x.hangUp(1, 16)
	p.expectBye()

	g.operate("circuits check exchange 1")
	x.expect(isup.CCR)
	remove = loopBack(t, line)
	x.expectRelease(31)
	remove()
	g.finish()
}

func TestCircuitWithNoLoopIsCheckedUntilItHasOne(t *testing.T) {
	t.Parallel()
	s, g, x, p := checkingEveryCall(t, "t24: 1s, t25: 100ms, t26: 100ms")
	g.operate("circuits block exchange 2-15") // so that the call has nowhere else to go
	x.send(isup.Message{CIC: 2, Type: isup.CGBA, Params: x.expect(isup.CGB).Params})
	line := newHandset(t, firstCircuit(s.Circuits))
	d := p.dial(subscriber)
	x.expectWith(isup.IAM, isup.ParamNatureOfConnection, checkRequired)
	x.expectWith(isup.COT, isup.ParamContinuity, checkFailed)
	d.Ack(p.expect("503"), nothing)

	// A far end that sends something else is no loop.
	ctx, stop := context.WithCancel(t.Context())
	go newHandset(t, netip.AddrPortFrom(s.Circuits, 0)).Hum(ctx, firstCircuit(s.Host), sim.ALaw, 1780)
	x.expect(isup.CCR)
	x.expectWith(isup.COT, isup.ParamContinuity, checkFailed)
	stop()
	g.awaitOutput("alarm: continuity-failed")

	defer loopBack(t, line)()
	eventually(t, "REL after a check", func() bool { return len(x.inbox) > 0 && (<-x.inbox).Type == isup.REL })
	x.send(isup.Message{CIC: 1, Type: isup.RLC})
	g.awaitOutput("alarm cleared: continuity-failed")
	g.finish()
}
