package voip

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// A draft is an ISUP message on its way to or from a peer. Unless it is edited, it leaves octet for
// octet as it came.
type draft struct {
	convert.Message
	dialect convert.Dialect
	dropped bool
}

func (l *leg) dialect(v isup.Variant) convert.Dialect {
	return convert.Dialect{Variant: v, Plan: l.shard.Plan}
}

func (l *leg) decode(v isup.Variant, data []byte) (*draft, error) {
	m, err := convert.Decode(v, data)
	return &draft{Message: m, dialect: l.dialect(v)}, err
}

// received is for reading the ISUP in a body.
func (l *leg) received(b body) *draft {
	return &draft{Message: convert.Message{Message: b.message}, dialect: l.dialect(b.variant())}
}

// encode returns nil if the message is dropped, or lacks what its type must have.
func (d *draft) encode() []byte {
	if d.dropped {
		return nil
	}
	if d.Intact() {
		return d.Octets
	}
	data, err := d.dialect.Variant.Append(nil, d.Message.Message)
	if err != nil {
		return nil
	}
	return data[convert.CICSize:]
}

// impersonal are the parameters that are known to name nobody, and to claim no privilege.
var impersonal = []isup.Code{
	isup.ParamNatureOfConnection, isup.ParamForwardCall, isup.ParamOptionalForwardCall, isup.ParamCallingPartyCategory,
	isup.ParamCalledPartyNumber, // these two are mandatory, and what the headers say replaces them
	isup.ParamTransmissionMedium, isup.ParamTransmissionMediumPrime, isup.ParamTransmissionMediumUsed,
	isup.ParamUserServiceInformation, isup.ParamUserServiceInformationPrime, isup.ParamUserTeleservice,
	isup.ParamBackwardCall, isup.ParamOptionalBackwardCall, isup.ParamEventInformation, isup.ParamCauseIndicators,
	isup.ParamSuspendResume, isup.ParamGenericNotification, isup.ParamNotificationIndicator,
	isup.ParamCallDiversion, isup.ParamFacilityIndicator,
	isup.ParamUserToUserInformation, isup.ParamUserToUserIndicators, isup.ParamAccessDelivery,
	isup.ParamEchoControl, isup.ParamPropagationDelay, isup.ParamCallHistory, isup.ParamHopCounter,
	isup.ParamMessageCompatibility,
}

// anonymise keeps what may pass to or from a peer that is not trusted. A parameter that we do not
// know may hold a number, as many national ones do.
func (d *draft) anonymise() {
	d.RemoveFunc(func(p isup.Param) bool { return !slices.Contains(impersonal, p.Code) })
	d.dropped = len(d.Body) > 0 // it has no parameters to tell apart
}
