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
	if d.dialect.Variant != isup.ANSI {
		s.Portability = call.Portability{} // ITU ISUP leaves it to each country
	}
	if s.Called != was.Called || s.Portability != was.Portability || s.Called.Digits == "" {
		d.setCalled(s.Called, s.Portability)
	}
	d.dialect.SetParties(&d.Message, s, was)
}

func (d *draft) setCalled(called call.Number, p call.Portability) {
	var n isup.Number
	if d.Remove(portabilityParams...); d.dialect.Variant == isup.ANSI {
		n = d.dialect.SetPorted(&d.Message, called, p)
	} else {
		n = d.dialect.Local(called)
		n.Stop = true
	}
	d.Set(isup.ParamCalledPartyNumber, n.Append(nil))
}

// valueOf gives the zero value for nil.
func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
