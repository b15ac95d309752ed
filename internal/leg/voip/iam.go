package voip

import (
	"cmp"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// portabilityParams are ITU's. They are out of date once the called number changes.
var portabilityParams = []isup.Code{isup.ParamCalledDirectoryNumber, isup.ParamNetworkRoutingNumber, isup.ParamNumberPortabilityForward}

// setup reads an IAM.
func (d *draft) setup() call.Setup {
	s := d.dialect.Setup(d.Message)
	s.Called, s.Bearer = d.dialect.Number(d.Message, isup.ParamCalledPartyNumber), d.bearer()
	if d.dialect.Variant != isup.ANSI {
		s.Called = cmp.Or(d.dialect.Number(d.Message, isup.ParamCalledDirectoryNumber), s.Called) // of a ported number
		return s
	}
	s.Portability.Checked = d.Flag(convert.Translated)
	if dialled, ok := d.dialect.Ported(d.Message); ok {
		s.Called, s.Portability.Routing = d.dialect.Global(dialled), s.Called
	}
	return s
}

// bearer goes by the user service information only if that is in ITU's coding.
func (d *draft) bearer() call.Bearer {
	const ituCoding = 0x80
	coding := convert.Bits(isup.ParamUserServiceInformation, 0, 0xe0)
	if len(d.Value(isup.ParamTransmissionMedium)) == 0 && d.Read(coding) != ituCoding {
		return call.Audio
	}
	bearer, _ := convert.Bearer(d.Message)
	return bearer
}

// blankIAM is for a national call that has met interworking, and needs ISUP no further.
func blankIAM() []isup.Param {
	return []isup.Param{
		{Code: isup.ParamNatureOfConnection, Value: []byte{0}},
		{Code: isup.ParamForwardCall, Value: []byte{0x48, 0}},
		{Code: isup.ParamCallingPartyCategory, Value: isup.CategoryOrdinary.Append(nil)},
	}
}

// setSetup changes an IAM wherever it says otherwise than s.
func (d *draft) setSetup(s call.Setup) {
	was := d.setup()
	d.SetFlag(convert.ContinuityCheck, false) // no COT will follow
	if s.WantsConnected {
		d.SetFlag(convert.ConnectedRequested, true)
	}
	if s.Category != call.UnknownCategory {
		d.Write(convert.Category, byte(s.Category))
	}
	if d.dialect.Variant != isup.ANSI {
		s.Portability, s.Billing = call.Portability{}, nil // ITU ISUP leaves these to each country
	}
	if s.Called != was.Called || s.Portability != was.Portability || s.Called.Digits == "" {
		d.setCalled(s.Called, s.Portability)
	}
	if s.Caller != was.Caller {
		d.SetNumber(isup.ParamCallingPartyNumber, d.dialect.LocalCaller(s.Caller))
	}
	if presented := valueOf(s.Presented); presented != valueOf(was.Presented) {
		presented.Verified = false
		d.replaceGeneric(d.dialect.AdditionalCaller(), d.dialect.LocalCaller(presented))
	}
	if s.Redirection != nil && *s.Redirection != valueOf(was.Redirection) {
		d.setRedirection(*s.Redirection)
	}
	if s.Billing != nil && *s.Billing != valueOf(was.Billing) {
		d.SetNumber(isup.ParamChargeNumber, d.dialect.Local(s.Billing.ChargeNumber))
		if s.Billing.HasLine {
			d.Set(isup.ParamOriginatingLine, []byte{s.Billing.Line})
		}
	}
}

// replaceGeneric leaves no other number with the qualifier.
func (d *draft) replaceGeneric(q convert.Qualifier, n isup.Number) {
	if d.RemoveFunc(q.Marks); n.Digits != "" {
		d.SetGeneric(q, n)
	}
}

func (d *draft) setCalled(called call.Number, p call.Portability) {
	if d.dialect.Variant == isup.ANSI {
		var dialled call.Number
		if p.Checked && p.Routing.Digits != "" {
			dialled, called = called, p.Routing
		}
		d.replaceGeneric(convert.PortedNumber, d.dialect.Local(dialled))
		d.SetFlag(convert.Translated, p.Checked)
	}
	d.Remove(portabilityParams...)
	n := d.dialect.Local(called)
	n.Stop = d.dialect.Variant == isup.ITU
	d.Set(isup.ParamCalledPartyNumber, n.Append(nil))
}

func (d *draft) setRedirection(r call.Redirection) {
	const maxCount = 7
	d.dialect.SetDiverter(&d.Message, isup.ParamOriginalCalledNumber, r.Original)
	d.dialect.SetDiverter(&d.Message, isup.ParamRedirectingNumber, r.Last)
	d.Set(isup.ParamRedirectionInformation, []byte{byte(r.Original.Reason)<<4 | convert.Diverted, byte(r.Last.Reason)<<4 | min(max(r.Count, 1), maxCount)})
}

// valueOf gives the zero value for nil.
func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
