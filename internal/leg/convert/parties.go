package convert

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// SetParties is the reverse of Setup, and was is what that gives for the IAM as it stands. Only what
// differs is written, so an IAM that rode along keeps the rest as it was, and where the set-up is silent too.
func (d Dialect) SetParties(iam *Message, setup, was call.Setup) {
	d.setCaller(iam, setup.Caller, was.Caller)
	if setup.Category != call.UnknownCategory {
		iam.Write(Category, byte(setup.Category))
	}
	if Differs(setup.Presented, was.Presented) {
		d.setPresented(iam, *setup.Presented)
	}
	if Differs(setup.Redirection, was.Redirection) {
		d.setRedirection(iam, *setup.Redirection)
	}
	if Differs(setup.Billing, was.Billing) && d.Variant == isup.ANSI {
		d.setBilling(iam, *setup.Billing)
	}
	if setup.WantsConnected && d.Variant == isup.ITU {
		iam.SetFlag(connectedRequested, true)
	}
}

// Differs reports whether an event says something that a message does not. A nil says nothing.
func Differs[T comparable](event, message *T) bool {
	return event != nil && (message == nil || *event != *message)
}

func (d Dialect) setCaller(iam *Message, caller, was call.Caller) {
	if caller.Digits == "" {
		caller = call.Caller{Number: was.Number, Withheld: caller.Withheld || was.Withheld, Verified: was.Verified}
	}
	if caller != was && caller.Digits != "" {
		iam.SetNumber(isup.ParamCallingPartyNumber, d.LocalCaller(caller))
	}
}

func (d Dialect) setPresented(iam *Message, presented call.Caller) {
	n := d.LocalCaller(presented)
	if n.Screening = isup.ScreeningUnverified; presented.Verified && d.Variant == isup.ITU {
		n.Screening = isup.ScreeningPassed
	}
	iam.setGeneric(d.additionalCaller(), n)
}

func (d Dialect) setRedirection(iam *Message, r call.Redirection) {
	const maxCount, diverted = 5, 3
	diverter := func(by call.Diversion) isup.Number {
		return d.LocalCaller(call.Caller{Number: by.Number, Withheld: by.Withheld})
	}
	iam.SetNumber(isup.ParamRedirectingNumber, diverter(r.Last))
	iam.SetNumber(isup.ParamOriginalCalledNumber, diverter(r.Original))
	iam.Set(isup.ParamRedirectionInformation, []byte{0, byte(r.Last.Reason)<<4 | min(max(r.Count, 1), maxCount)})
	if r.Original.Reason <= call.DivertedAlways { // the later reasons have no code in this field
		iam.Write(originalReason, byte(r.Original.Reason)<<4)
	}
	if d.Variant == isup.ITU {
		iam.Write(redirecting, diverted)
	}
}

func (d Dialect) setBilling(iam *Message, b call.Billing) {
	if n := d.Local(b.ChargeNumber); chargesCaller(n) {
		iam.SetNumber(isup.ParamChargeNumber, n)
	}
	if b.HasLine {
		iam.Set(isup.ParamOriginatingLine, []byte{b.Line})
	}
}

// SetPorted writes the outcome of a look-up into an ANSI IAM, and returns its called party number.
func (d Dialect) SetPorted(iam *Message, dialled call.Number, p call.Portability) isup.Number {
	called, routing := d.Local(dialled), d.Local(p.Routing)
	iam.RemoveFunc(portedNumber.marks)
	if iam.SetFlag(Translated, p.Checked || routing.Digits != ""); routing.Digits == "" {
		return called
	}
	iam.setGeneric(portedNumber, called)
	return routing
}
