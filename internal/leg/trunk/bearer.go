package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

// mediumPreferred64k asks for 64 kbit/s, and accepts audio in its place.
const mediumPreferred64k isup.Medium = 6

func bearerOf(iam message) (_ call.Bearer, supported bool) {
	bearer, exact := convert.Bearer(iam)
	medium := iam.Value(isup.ParamTransmissionMedium)
	return bearer, exact || len(medium) > 0 && isup.Medium(medium[0]) == mediumPreferred64k
}

// writeBearer leaves an IAM its own choice between speech and audio, which SIP cannot tell apart.
func (t *Trunk) writeBearer(iam *message, bearer call.Bearer) {
	if was, exact := convert.Bearer(*iam); exact && (was == call.Data) == (bearer == call.Data) {
		return
	}
	iam.Remove(isup.ParamTransmissionMedium, isup.ParamTransmissionMediumPrime, isup.ParamUserServiceInformation, isup.ParamUserServiceInformationPrime)
	t.exchange.dialect.SetBearer(iam, bearer, t.Codec)
}
