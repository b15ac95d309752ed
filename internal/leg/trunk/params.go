package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// Transfer capabilities: the first octet of the user service information, which ANSI has in place
// of the transmission medium requirement.
const (
	capabilitySpeech       = 0x00
	capabilityUnrestricted = 0x08
	capabilityAudio        = 0x10
)

// mediumPreferred64k asks for 64 kbit/s, and accepts audio in its place.
const mediumPreferred64k isup.Medium = 6

var (
	media        = map[call.Bearer]isup.Medium{call.Speech: isup.MediumSpeech, call.Audio: isup.MediumAudio, call.Data: isup.MediumUnrestricted64k}
	capabilities = map[call.Bearer]byte{call.Speech: capabilitySpeech, call.Audio: capabilityAudio, call.Data: capabilityUnrestricted}
)

var (
	// No satellite, no continuity check, no echo control.
	plainConnection = isup.Param{Code: isup.ParamNatureOfConnection, Value: []byte{0}}
	// A national call, ISUP all the way so far but not required further, and no ISDN access.
	forwardCall     = isup.Param{Code: isup.ParamForwardCall, Value: []byte{0x60, 0}}
	ordinaryCaller  = isup.Param{Code: isup.ParamCallingPartyCategory, Value: isup.CategoryOrdinary.Append(nil)}
	inBandAvailable = isup.Param{Code: isup.ParamOptionalBackwardCall, Value: []byte{1}}
)

// readIAM returns the called number as it came, the set-up, and the cause to refuse it with, if any.
func (x *Exchange) readIAM(iam isup.Message) (isup.Number, call.Setup, call.CauseValue) {
	setup := call.Setup{Hops: call.MaxHops}
	if value, ok := iam.Get(isup.ParamCallingPartyNumber); ok {
		// A call goes on without a calling number that cannot be read.
		if calling, err := isup.ParseNumber(value); err != nil {
			x.malformed(iam, "calling party number: "+err.Error())
		} else if len(calling.Digits) <= maxDigits {
			setup.Caller = convert.Caller(x.Plan.Globalize(calling))
		}
	}
	value, _ := iam.Get(isup.ParamCalledPartyNumber)
	called, err := isup.ParseNumber(value)
	if err != nil {
		x.malformed(iam, "called party number: "+err.Error())
	}
	if err != nil || len(called.Digits) > maxDigits {
		return called, setup, call.InvalidNumber
	}
	setup.Called = convert.Number(x.Plan.Globalize(called))
	var supported bool
	if setup.Bearer, supported = bearerOf(iam); !supported {
		return called, setup, call.BearerNotImplemented
	}
	return called, setup, 0
}

func bearerOf(iam isup.Message) (call.Bearer, bool) {
	medium, _ := iam.Get(isup.ParamTransmissionMedium)
	hasMedium := len(medium) > 0
	service, _ := iam.Get(isup.ParamUserServiceInformation)
	for bearer := range media {
		if hasMedium && isup.Medium(medium[0]) == media[bearer] ||
			!hasMedium && len(service) > 0 && service[0]&0x1f == capabilities[bearer] {
			return bearer, true
		}
	}
	return call.Audio, hasMedium && isup.Medium(medium[0]) == mediumPreferred64k
}

// writeIAM sends the whole number at once. ITU marks its end with the stop digit, so that an
// exchange which allows overlap dialling need not wait for more.
func (x *Exchange) writeIAM(setup call.Setup, codec call.Codec) []isup.Param {
	called := x.Plan.Localize(convert.ISUPNumber(setup.Called))
	called.Stop = x.Variant == isup.ITU
	params := append(make([]isup.Param, 0, 7), plainConnection, forwardCall, ordinaryCaller,
		isup.Param{Code: isup.ParamCalledPartyNumber, Value: called.Append(nil)})
	if x.Variant == isup.ITU {
		params = append(params, isup.Param{Code: isup.ParamTransmissionMedium, Value: media[setup.Bearer].Append(nil)})
	}
	if x.Variant == isup.ANSI || setup.Bearer == call.Data {
		params = append(params, userService(setup.Bearer, codec))
	}
	if setup.Caller.Digits != "" {
		calling := x.Plan.Localize(convert.ISUPCaller(setup.Caller))
		params = append(params, isup.Param{Code: isup.ParamCallingPartyNumber, Value: calling.Append(nil)})
	}
	return params
}

func userService(bearer call.Bearer, codec call.Codec) isup.Param {
	const lastOctet, circuitMode64k, muLaw, aLaw = 0x80, 0x90, 0xa2, 0xa3
	value := []byte{lastOctet | capabilities[bearer], circuitMode64k}
	switch {
	case bearer == call.Data:
	case codec == call.PCMU:
		value = append(value, muLaw)
	default:
		value = append(value, aLaw)
	}
	return isup.Param{Code: isup.ParamUserServiceInformation, Value: value}
}

// backwardCall has the values of RFC 3398, 8.2.3.
func backwardCall(status isup.CalledStatus) isup.Param {
	const charge, ordinarySubscriber = 2, 1
	indicators := isup.BackwardCall{Charge: charge, Status: status, Category: ordinarySubscriber, ISUPAllTheWay: true}
	return isup.Param{Code: isup.ParamBackwardCall, Value: indicators.Append(nil)}
}

// eventOf says what an ACM or a CPG reports.
func eventOf(m isup.Message) isup.Event {
	if value, ok := m.Get(isup.ParamEventInformation); ok {
		event, _ := isup.ParseEvent(value) // one that cannot be read counts as progress
		return event
	}
	value, _ := m.Get(isup.ParamBackwardCall)
	if indicators, err := isup.ParseBackwardCall(value); err == nil && indicators.Status == isup.StatusSubscriberFree {
		return isup.EventAlerting
	}
	return isup.EventProgress
}
