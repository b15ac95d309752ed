package trunk

import (
	"cmp"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

var hopCounter = convert.Bits(isup.ParamHopCounter, 0, 0x1f)

// readIAM returns the set-up, and the cause to refuse it with, if any.
func (t *Trunk) readIAM(iam message) (call.Setup, call.CauseValue) {
	setup := t.exchange.dialect.Setup(iam)
	setup.Hops = call.MaxHops
	setup.Called, setup.Portability = t.readCalled(iam)
	var supported bool
	setup.Bearer, supported = bearerOf(iam)
	if len(iam.Value(hopCounter.Code)) > 0 {
		setup.Hops = max(iam.Read(hopCounter), 1) - 1
	}
	// In overlap dialling, all the digits may be yet to come.
	noDigitsYet := t.Overlap != nil && holdsNumber(iam.Value(isup.ParamCalledPartyNumber))
	switch {
	case setup.Called.Digits == "" && !noDigitsYet:
		return setup, call.InvalidNumber
	case !supported:
		return setup, call.BearerNotImplemented
	case setup.Hops == 0:
		return setup, call.RoutingError
	}
	return setup, 0
}

// writeIAM writes each part of the set-up that the draft does not say already. So an IAM that rode
// along keeps all the rest as it was, and where the set-up is silent too.
func (t *Trunk) writeIAM(setup call.Setup) message {
	x := t.exchange
	iam := x.draft(setup.Carried, isup.IAM,
		// No satellite, no continuity check, no echo control.
		param(isup.ParamNatureOfConnection, 0),
		// A national call, ISUP all the way so far but not required further, and no ISDN access.
		param(isup.ParamForwardCall, 0x60, 0),
		param(isup.ParamCallingPartyCategory, byte(call.Ordinary)))
	var was call.Setup
	if iam.Foreign() {
		was, _ = t.readIAM(iam)
	} else {
		t.writeJurisdiction(&iam)
	}
	if !iam.Foreign() || setup.Called != was.Called || cmp.Or(setup.Portability, was.Portability) != was.Portability {
		t.writeCalled(&iam, setup.Called, setup.Portability)
	}
	t.writeBearer(&iam, setup.Bearer)
	x.dialect.SetParties(&iam, setup, was)
	writeHops(&iam, setup.Hops, was.Hops)
	return iam
}

// writeHops never raises a counter, and gives an IAM that came without one a counter only once that
// would mean something. The last hop is left for the exchange to refuse, if it is not the call's end.
func writeHops(iam *message, hops, carried uint8) {
	if iam.Foreign() {
		hops = min(hops, carried)
	}
	if !iam.Foreign() || hops <= hopCounter.Mask {
		iam.Write(hopCounter, max(1, min(hops, hopCounter.Mask)))
	}
}
