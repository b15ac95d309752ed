package replay

import (
	"fmt"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// A numberRole says whose a number is.
type numberRole string

const (
	calledNumber  numberRole = "called"
	callingNumber numberRole = "calling"
)

// difference takes two spellings of one E.164 number for the same.
func (r numberRole) difference(captured, sent isup.Number, plan sipconv.Plan) string {
	if r.spell(plan.Globalize(captured)) == r.spell(plan.Globalize(sent)) {
		return ""
	}
	return fmt.Sprintf("the %s number is %s where the capture has %s", r, r.spell(sent), r.spell(captured))
}

var natures = map[isup.Nature]string{
	isup.NatureSubscriber: "subscriber", isup.NatureUnknown: "unknown nature",
	isup.NatureNational: "national", isup.NatureInternational: "international",
}

// spell writes all that is compared of a number.
func (r numberRole) spell(n isup.Number) string {
	if n.Digits == "" || r == callingNumber && n.Presentation == isup.PresentationUnavailable {
		return "absent"
	}
	nature, named := natures[n.Nature]
	if !named {
		nature = fmt.Sprintf("nature %d", n.Nature)
	}
	if r == callingNumber && n.Presentation != isup.PresentationAllowed {
		nature += ", withheld"
	}
	return fmt.Sprintf("%s (%s)", n.Digits, nature)
}
