package sipconv

import (
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

const (
	anonymous   = "sip:anonymous@anonymous.invalid"
	unavailable = "sip:unavailable@unknown.invalid"
)

// An Identity is what a SIP request says of its caller.
type Identity struct {
	From     string   // the URI in From
	Asserted []string // the URIs in P-Asserted-Identity
	Privacy  string   // the value of Privacy
}

// Identity presents a calling party number to a SIP peer, as coming from host. Only a trusted peer
// is given an asserted identity, which is the only place where a withheld number appears. A number
// that no network vouches for is not asserted.
func (p Plan) Identity(calling isup.Number, host string, trusted bool) Identity {
	id := Identity{From: unavailable}
	if calling.Digits != "" && calling.Presentation != isup.PresentationUnavailable {
		id.From = p.URI(Subscriber{Number: calling}, host)
		if trusted && (calling.Screening == isup.ScreeningNetwork || calling.Screening == isup.ScreeningPassed) {
			id.Asserted = []string{id.From}
		}
	}
	if calling.Presentation != isup.PresentationAllowed && calling.Presentation != isup.PresentationUnavailable {
		id.From, id.Privacy = anonymous, "id"
	}
	return id
}

// CallingParty is the reverse of Identity. Only a trusted peer's assertion is believed; a number
// that comes from From is marked as not verified. It has no digits if there is none.
func (p Plan) CallingParty(id Identity, trusted bool) isup.Number {
	from, _ := p.ParseURI(id.From)
	calling := from.Number
	for _, uri := range id.Asserted {
		if asserted, ok := p.ParseURI(uri); ok && trusted {
			calling = asserted.Number
			calling.Screening = isup.ScreeningNetwork
			break
		}
	}
	if hasToken(id.Privacy, "id", "user", "header") || strings.EqualFold(userPart(id.From), "anonymous") {
		calling.Presentation = isup.PresentationRestricted
	}
	return calling
}
