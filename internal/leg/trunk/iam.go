package trunk

import (
	"cmp"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

var (
	category           = indicator{isup.ParamCallingPartyCategory, 0, 0xff}
	hopCounter         = indicator{isup.ParamHopCounter, 0, 0x1f}
	connectedRequested = indicator{isup.ParamOptionalForwardCall, 0, 0x80}
	originatingLine    = indicator{isup.ParamOriginatingLine, 0, 0xff}
)

// readIAM returns the set-up, and the cause to refuse it with, if any.
func (t *Trunk) readIAM(iam message) (call.Setup, call.CauseValue) {
	x := t.exchange
	setup := call.Setup{
		Caller: x.readCaller(iam.value(isup.ParamCallingPartyNumber)), Presented: x.readPresented(iam),
		Category: call.Category(iam.read(category)), Redirection: x.readRedirection(iam), Billing: x.readBilling(iam),
		WantsConnected: iam.flag(connectedRequested), Hops: call.MaxHops,
	}
	setup.Called, setup.Portability = t.readCalled(iam)
	var supported bool
	setup.Bearer, supported = bearerOf(iam)
	if len(iam.value(hopCounter.code)) > 0 {
		setup.Hops = max(iam.read(hopCounter), 1) - 1
	}
	// In overlap dialling, all the digits may be yet to come.
	noDigitsYet := t.Overlap != nil && holdsNumber(iam.value(isup.ParamCalledPartyNumber))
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
	if iam.foreign() {
		was, _ = t.readIAM(iam)
	} else {
		t.writeJurisdiction(&iam)
	}
	if !iam.foreign() || setup.Called != was.Called || cmp.Or(setup.Portability, was.Portability) != was.Portability {
		t.writeCalled(&iam, setup.Called, setup.Portability)
	}
	t.writeBearer(&iam, setup.Bearer)
	x.writeCaller(&iam, setup.Caller, was.Caller)
	if setup.Category != call.UnknownCategory {
		iam.write(category, byte(setup.Category))
	}
	if differs(setup.Presented, was.Presented) {
		x.writePresented(&iam, *setup.Presented)
	}
	if differs(setup.Redirection, was.Redirection) {
		x.writeRedirection(&iam, *setup.Redirection)
	}
	if differs(setup.Billing, was.Billing) && x.Variant == isup.ANSI {
		x.writeBilling(&iam, *setup.Billing)
	}
	if setup.WantsConnected && x.Variant == isup.ITU {
		iam.setFlag(connectedRequested, true)
	}
	writeHops(&iam, setup.Hops, was.Hops)
	return iam
}

func (x *Exchange) writeCaller(iam *message, caller, was call.Caller) {
	if caller.Digits == "" {
		caller = call.Caller{Number: was.Number, Withheld: caller.Withheld || was.Withheld, Verified: was.Verified}
	}
	if caller != was && caller.Digits != "" {
		iam.set(isup.ParamCallingPartyNumber, x.localCaller(caller).Append(nil))
	}
}

// writeHops never raises a counter, and gives an IAM that came without one a counter only once that
// would mean something. The last hop is left for the exchange to refuse, if it is not the call's end.
func writeHops(iam *message, hops, carried uint8) {
	if iam.foreign() {
		hops = min(hops, carried)
	}
	if !iam.foreign() || hops <= hopCounter.mask {
		iam.write(hopCounter, max(1, min(hops, hopCounter.mask)))
	}
}

func (x *Exchange) readPresented(iam message) *call.Caller {
	value := iam.generic(additionalCaller[x.Variant])
	if parseNumber(value).Screening == isup.ScreeningFailed {
		return nil
	}
	return known(x.readCaller(value))
}

func (x *Exchange) writePresented(iam *message, presented call.Caller) {
	n := x.localCaller(presented)
	if n.Screening = isup.ScreeningUnverified; presented.Verified && x.Variant == isup.ITU {
		n.Screening = isup.ScreeningPassed
	}
	if n.Digits != "" {
		iam.setGeneric(additionalCaller[x.Variant], n)
	}
}

// chargesCaller reports whether a charge number is the caller's. The natures for that are ISUP's usual
// ones; the others are for the called party's number, or for none.
func chargesCaller(n isup.Number) bool {
	return n.Digits != "" && (n.Nature == isup.NatureSubscriber || n.Nature == isup.NatureNational)
}

func (x *Exchange) readBilling(iam message) *call.Billing {
	if x.Variant != isup.ANSI {
		return nil
	}
	b := call.Billing{Line: iam.read(originatingLine), HasLine: len(iam.value(originatingLine.code)) > 0}
	if n := parseNumber(iam.value(isup.ParamChargeNumber)); chargesCaller(n) {
		b.ChargeNumber = x.global(n)
	}
	if b == (call.Billing{}) {
		return nil
	}
	return &b
}

func (x *Exchange) writeBilling(iam *message, b call.Billing) {
	if n := x.local(b.ChargeNumber); chargesCaller(n) {
		iam.set(isup.ParamChargeNumber, n.Append(nil))
	}
	if b.HasLine {
		iam.set(originatingLine.code, []byte{b.Line})
	}
}
