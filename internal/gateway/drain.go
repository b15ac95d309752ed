package gateway

import "github.com/tandem-gw/tandem/internal/call"

// Drain starts or stops refusing new calls. Those in progress go on.
func (g *Gateway) Drain(on bool) {
	if g.draining.Swap(on) == on {
		return
	}
	g.keepDrain(on)
	if g.arm(); on {
		g.log.Warn("draining: new calls are refused", "calls", g.calls.Calls())
	} else {
		g.log.Info("no longer draining")
	}
}

// Draining reports whether new calls are refused.
func (g *Gateway) Draining() bool { return g.draining.Load() }

// drain refuses the new calls that their legs have not. It needs the whole number, which may show that
// a call belongs to one in progress.
type drain struct{ *Gateway }

// Detected gives the cause on which every switch tries its next route.
func (g drain) Detected(d call.Detection) {
	sentBack := d.Setup.Return != nil && g.layout.Load().sccp != nil // the token is checked next
	if d.From.Internal || d.Setup.Trigger != nil || sentBack || g.scf.Awaits(d.Setup.Called) {
		d.Answer(call.Instruction{Action: call.Continue})
	} else {
		d.Answer(call.Instruction{Action: call.Clear, Cause: call.NoCircuit.Here()})
	}
}
