package convert

import (
	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Indicators of an IAM.
var (
	Category           = Bits(isup.ParamCallingPartyCategory, 0, 0xff)
	ConnectedRequested = Bits(isup.ParamOptionalForwardCall, 0, 0x80)
	ContinuityCheck    = Bits(isup.ParamNatureOfConnection, 0, 0x0c)
	Translated         = Bits(isup.ParamForwardCall, 1, 0x10) // ANSI's M bit
	Redirecting        = Bits(isup.ParamRedirectionInformation, 0, 0x07)
	OriginalReason     = Bits(isup.ParamRedirectionInformation, 0, 0xf0)

	redirections    = Bits(isup.ParamRedirectionInformation, 1, 0x07)
	lastReason      = Bits(isup.ParamRedirectionInformation, 1, 0xf0)
	originatingLine = Bits(isup.ParamOriginatingLine, 0, 0xff)
)

// Diverted is the value of Redirecting for a call that was diverted.
const Diverted = 3

// Setup reads what an IAM says of the caller, and of the way that the call has come. The called
// number, the bearer and the hops are left to the leg, since they depend on what it can do.
func (d Dialect) Setup(iam Message) call.Setup {
	return call.Setup{
		Caller: d.Caller(iam, isup.ParamCallingPartyNumber), Presented: d.presented(iam),
		Category: call.Category(iam.Read(Category)), Redirection: d.redirection(iam), Billing: d.billing(iam),
		WantsConnected: iam.Flag(ConnectedRequested),
	}
}

// Ported returns the dialled number of an ANSI IAM whose called party number is a routing number.
func (d Dialect) Ported(iam Message) (dialled isup.Number, ok bool) {
	dialled = d.Parse(iam.generic(PortedNumber))
	return dialled, dialled.Digits != "" && iam.Flag(Translated)
}

func (d Dialect) presented(iam Message) *call.Caller {
	n := d.globalized(iam.generic(d.AdditionalCaller()))
	if n.Screening == isup.ScreeningFailed {
		return nil
	}
	return Known(Caller(n))
}

func (d Dialect) redirection(iam Message) *call.Redirection {
	original, last := d.globalized(iam.Value(isup.ParamOriginalCalledNumber)), d.globalized(iam.Value(isup.ParamRedirectingNumber))
	return Redirection(original, last, inap.Redirection{
		Indicator: iam.Read(Redirecting), OriginalReason: iam.Read(OriginalReason) >> 4,
		Counter: iam.Read(redirections), Reason: iam.Read(lastReason) >> 4,
	})
}

// SetDiverter writes the original called or the redirecting number.
func (d Dialect) SetDiverter(iam *Message, code isup.Code, by call.Diversion) {
	iam.SetNumber(code, d.LocalCaller(call.Caller{Number: by.Number, Withheld: by.Withheld}))
}

// ChargesCaller reports whether a charge number is the caller's. The natures for that are ISUP's usual
// ones; the others are for the called party's number, or for none.
func ChargesCaller(n isup.Number) bool {
	return n.Digits != "" && (n.Nature == isup.NatureSubscriber || n.Nature == isup.NatureNational)
}

func (d Dialect) billing(iam Message) *call.Billing {
	if d.Variant != isup.ANSI {
		return nil
	}
	b := call.Billing{Line: iam.Read(originatingLine), HasLine: len(iam.Value(originatingLine.Code)) > 0}
	if n := d.Parse(iam.Value(isup.ParamChargeNumber)); ChargesCaller(n) {
		b.ChargeNumber = d.Global(n)
	}
	if b == (call.Billing{}) {
		return nil
	}
	return &b
}
