package trunk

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

// mediumPreferred64k asks for 64 kbit/s, and accepts audio in its place.
const mediumPreferred64k isup.Medium = 6

var (
	media        = [...]isup.Medium{call.Speech: isup.MediumSpeech, call.Audio: isup.MediumAudio, call.Data: isup.MediumUnrestricted64k}
	capabilities = [...]byte{call.Speech: capabilitySpeech, call.Audio: capabilityAudio, call.Data: capabilityUnrestricted}
)

// exactBearer reports false for an IAM that asks for none of ours.
func exactBearer(iam message) (call.Bearer, bool) {
	medium, service := iam.value(isup.ParamTransmissionMedium), iam.value(isup.ParamUserServiceInformation)
	for bearer := range media {
		if len(medium) > 0 && isup.Medium(medium[0]) == media[bearer] ||
			len(medium) == 0 && len(service) > 0 && service[0]&0x1f == capabilities[bearer] {
			return call.Bearer(bearer), true
		}
	}
	return call.Audio, false
}

func bearerOf(iam message) (_ call.Bearer, supported bool) {
	bearer, exact := exactBearer(iam)
	medium := iam.value(isup.ParamTransmissionMedium)
	return bearer, exact || len(medium) > 0 && isup.Medium(medium[0]) == mediumPreferred64k
}

// writeBearer leaves an IAM its own choice between speech and audio, which SIP cannot tell apart.
func (t *Trunk) writeBearer(iam *message, bearer call.Bearer) {
	if was, exact := exactBearer(*iam); exact && (was == call.Data) == (bearer == call.Data) {
		return
	}
	iam.remove(isup.ParamTransmissionMedium, isup.ParamTransmissionMediumPrime, isup.ParamUserServiceInformation, isup.ParamUserServiceInformationPrime)
	if t.exchange.Variant == isup.ITU {
		iam.set(isup.ParamTransmissionMedium, media[bearer].Append(nil))
	}
	if t.exchange.Variant == isup.ANSI || bearer == call.Data {
		iam.set(isup.ParamUserServiceInformation, userService(bearer, t.Codec))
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
