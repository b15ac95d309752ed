package voip

import (
	"bytes"
	"slices"

	"github.com/tandem-gw/tandem/isup"
)

// circuitSize is the octets of a circuit's number, which ISUP in SIP goes without.
const circuitSize = 2

// A draft is an ISUP message on its way to or from a peer. Unless it is edited, it leaves octet for
// octet as it came.
type draft struct {
	isup.Message
	variant  isup.Variant
	original []byte
	dropped  bool
}

func decodeDraft(v isup.Variant, data []byte) (draft, error) {
	m, err := v.Decode(append(make([]byte, circuitSize, circuitSize+len(data)), data...))
	return draft{Message: m, variant: v, original: data}, err
}

// encode returns nil if the message is dropped, or lacks what its type must have.
func (d *draft) encode() []byte {
	if d.dropped {
		return nil
	}
	if d.original != nil {
		return d.original
	}
	data, err := d.variant.Append(nil, d.Message)
	if err != nil {
		return nil
	}
	return data[circuitSize:]
}

func (d *draft) remove(unwanted func(isup.Param) bool) {
	if slices.ContainsFunc(d.Params, unwanted) {
		d.Params, d.original = slices.DeleteFunc(d.Params, unwanted), nil
	}
}

// set gives a parameter its value, in its place if it has one. No value removes it.
func (d *draft) set(code isup.Code, value ...byte) {
	is := func(p isup.Param) bool { return p.Code == code }
	switch i := slices.IndexFunc(d.Params, is); {
	case len(value) == 0:
		d.remove(is)
	case i < 0:
		d.Params, d.original = append(d.Params, isup.Param{Code: code, Value: value}), nil
	case !bytes.Equal(d.Params[i].Value, value):
		d.Params[i].Value, d.original = value, nil
	}
}

// setBits changes some bits in one octet of a parameter, which it adds if it must.
func (d *draft) setBits(code isup.Code, octet int, mask byte, on bool) {
	if hasBits(d.Message, code, octet, mask) == on {
		return
	}
	old, _ := d.Get(code)
	value := make([]byte, max(len(old), octet+1))
	copy(value, old)
	if value[octet] &^= mask; on {
		value[octet] |= mask
	}
	d.set(code, value...)
}

func hasBits(m isup.Message, code isup.Code, octet int, mask byte) bool {
	value, _ := m.Get(code)
	return len(value) > octet && value[octet]&mask != 0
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
	d.remove(func(p isup.Param) bool { return !slices.Contains(impersonal, p.Code) })
	d.dropped = len(d.Body) > 0 // it has no parameters to tell apart
}
