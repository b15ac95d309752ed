package convert

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// Transfer capabilities: the first octet of the user service information, which ANSI has in place
// of the transmission medium requirement.
const (
	capabilitySpeech       = 0x00
	capabilityUnrestricted = 0x08
	capabilityAudio        = 0x10
)

var (
	media        = [...]isup.Medium{call.Speech: isup.MediumSpeech, call.Audio: isup.MediumAudio, call.Data: isup.MediumUnrestricted64k}
	capabilities = [...]byte{call.Speech: capabilitySpeech, call.Audio: capabilityAudio, call.Data: capabilityUnrestricted}
)

// Bearer gives audio, and reports false, for an IAM that asks for none of ours.
func Bearer(iam Message) (_ call.Bearer, exact bool) {
	medium, service := iam.Value(isup.ParamTransmissionMedium), iam.Value(isup.ParamUserServiceInformation)
	for bearer := range media {
		if len(medium) > 0 && isup.Medium(medium[0]) == media[bearer] ||
			len(medium) == 0 && len(service) > 0 && service[0]&0x1f == capabilities[bearer] {
			return call.Bearer(bearer), true
		}
	}
	return call.Audio, false
}

// SetBearer writes the bearer into an IAM that has none.
func (d Dialect) SetBearer(iam *Message, bearer call.Bearer, codec call.Codec) {
	if d.Variant == isup.ITU {
		iam.Set(isup.ParamTransmissionMedium, media[bearer].Append(nil))
	}
	if d.Variant == isup.ANSI || bearer == call.Data {
		iam.Set(isup.ParamUserServiceInformation, userService(bearer, codec))
	}
}

func userService(bearer call.Bearer, codec call.Codec) []byte {
	const lastOctet, circuitMode64k, muLaw, aLaw = 0x80, 0x90, 0xa2, 0xa3
	value := []byte{lastOctet | capabilities[bearer], circuitMode64k}
	switch {
	case bearer == call.Data:
		return value
	case codec == call.PCMU:
		return append(value, muLaw)
	default:
		return append(value, aLaw)
	}
}
