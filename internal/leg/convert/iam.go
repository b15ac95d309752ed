package convert

import (
	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Indicators of an IAM.
var (
	Category        = Bits(isup.ParamCallingPartyCategory, 0, 0xff)
	ContinuityCheck = Bits(isup.ParamNatureOfConnection, 0, 0x0c)
	Translated      = Bits(isup.ParamForwardCall, 1, 0x10) // ANSI's M bit

	connectedRequested = Bits(isup.ParamOptionalForwardCall, 0, 0x80)
	redirecting        = Bits(isup.ParamRedirectionInformation, 0, 0x07)
	originalReason     = Bits(isup.ParamRedirectionInformation, 0, 0xf0)
	redirections       = Bits(isup.ParamRedirectionInformation, 1, 0x07)
	lastReason         = Bits(isup.ParamRedirectionInformation, 1, 0xf0)
	originatingLine    = Bits(isup.ParamOriginatingLine, 0, 0xff)
)

// Setup reads what an IAM says of the caller, and of the way that the call has come. The called
// number, the bearer and the hops are left to the leg, since they depend on what it can do.
func (d Dialect) Setup(iam Message) call.Setup {
	return call.Setup{
		Caller: d.Caller(iam, isup.ParamCallingPartyNumber), Presented: d.presented(iam),
		Category: call.Category(iam.Read(Category)), Redirection: d.redirection(iam), Billing: d.billing(iam),
		WantsConnected: iam.Flag(connectedRequested),
	}
}

// Ported returns the dialled number of an ANSI IAM whose called party number is a routing number.
func (d Dialect) Ported(iam Message) (dialled isup.Number, ok bool) {
	dialled = d.Parse(iam.generic(portedNumber))
	return dialled, dialled.Digits != "" && iam.Flag(Translated)
}

func (d Dialect) presented(iam Message) *call.Caller {
	n := d.globalized(iam.generic(d.additionalCaller()))
	if n.Screening == isup.ScreeningFailed {
		return nil
	}
	return Known(Caller(n))
}

func (d Dialect) redirection(iam Message) *call.Redirection {
	original, last := d.globalized(iam.Value(isup.ParamOriginalCalledNumber)), d.globalized(iam.Value(isup.ParamRedirectingNumber))
	return Redirection(original, last, inap.Redirection{
		Indicator: iam.Read(redirecting), OriginalReason: iam.Read(originalReason) >> 4,
		Counter: iam.Read(redirections), Reason: iam.Read(lastReason) >> 4,
	})
}

// chargesCaller reports whether a charge number is the caller's. The natures for that are ISUP's usual
// ones; the others are for the called party's number, or for none.
func chargesCaller(n isup.Number) bool {
	return n.Digits != "" && (n.Nature == isup.NatureSubscriber || n.Nature == isup.NatureNational)
}

func (d Dialect) billing(iam Message) *call.Billing {
	if d.Variant != isup.ANSI {
		return nil
	}
	b := call.Billing{Line: iam.Read(originatingLine), HasLine: len(iam.Value(originatingLine.Code)) > 0}
	if n := d.Parse(iam.Value(isup.ParamChargeNumber)); chargesCaller(n) {
		b.ChargeNumber = d.Global(n)
	}
	if b == (call.Billing{}) {
		return nil
	}
	return &b
}
